package synth

import (
	"math"
	"math/rand/v2"
	"slices"
)

// pen says how ink departs from the figure that it draws.
type pen struct {
	// rim is the share of each outermost pixel that stays bare. The truth of a
	// scan counts every pixel that the ink touches.
	rim float64
	// hairline is the share of their contrast that the thinnest lines lose.
	hairline float64
	// mottle is the σ of the ink's texture, relative to the contrast.
	mottle float64
	// secondInk is the share of their contrast that some lines lose, as if written
	// with another ink.
	secondInk float64
	// halo is the contrast of ink that has soaked into the paper around it.
	halo float64
	// specks is the largest contrast of dust and fibres.
	specks float64
}

// penInk returns the ink that the recipe's pen leaves for a figure.
func (r Recipe) penInk(figure plane) plane {
	// A stroke is a hairline to the degree that its thickness, as the blurred figure
	// shows it, falls below solid. The values are empirical.
	const solid, hairlineRange = 0.8, 0.45
	rng, pen := r.stream(streamPen), r.pen
	thickness := figure.blurred(0.4 * r.stroke())
	texture := smoothField(figure.Width, figure.Height, r.stroke()*logUniform(rng, 0.25, 1), rng)
	ink := newPlane(figure.Width, figure.Height)
	ink.apply(func(i int, _ float64) float64 {
		if figure.Pix[i] == 0 {
			return 0
		}
		density := 1 - pen.hairline*min(max((solid-float64(thickness.Pix[i]))/hairlineRange, 0), 1)
		density *= min(1, 1-pen.mottle*(1+float64(texture.Pix[i])))
		if figure.neighbour(i, 1, 0)*figure.neighbour(i, -1, 0)*figure.neighbour(i, 0, 1)*figure.neighbour(i, 0, -1) == 0 {
			density *= 1 - pen.rim
		}
		return max(density, 0)
	})
	if pen.secondInk > 0 {
		top := rng.IntN(ink.Height)
		for i := top * ink.Width; i < min(top+ink.Height/3, ink.Height)*ink.Width; i++ {
			ink.Pix[i] *= float32(1 - pen.secondInk)
		}
	}
	if pen.halo > 0 {
		ink.overlay(ink.blurred(r.stroke()*uniform(rng, 0.4, 1.2)), pen.halo)
	}
	if pen.specks > 0 {
		ink.overlay(r.specks(ink.Width, ink.Height, rng), pen.specks)
	}
	return ink
}

// normalizeInk scales the ink so that the darkest twentieth of the strokes is solid.
// A page then has the contrast that its recipe names, however its ink was weakened.
func (p plane) normalizeInk() {
	const faintestStroke = 0.15 // empirical: below it lie the skirts of the blur
	inked := slices.DeleteFunc(slices.Clone(p.Pix), func(v float32) bool { return v < faintestStroke })
	if len(inked) == 0 {
		return
	}
	slices.Sort(inked)
	solid := float64(inked[len(inked)*19/20])
	p.apply(func(_ int, v float64) float64 { return v / solid })
}

// throughPores returns a layer of ink as it comes through the paper's pores.
func (r Recipe) throughPores(layer plane) plane {
	if r.pores == 0 {
		return layer
	}
	rng := r.stream(streamPores)
	texture := smoothField(layer.Width, layer.Height, r.stroke()*logUniform(rng, 0.5, 1.5), rng)
	layer.apply(func(i int, v float64) float64 { return v * max(0, 1+r.pores*float64(texture.Pix[i])) })
	return layer
}

// specks returns scattered dots and short fibres, most of them faint.
func (r Recipe) specks(width, height int, rng *rand.Rand) plane {
	c, stroke := newCanvas(width, height), r.stroke()
	for range int(float64(width*height) / (stroke * stroke) * logUniform(rng, 0.002, 0.02)) {
		at := c.randomPoint(0, rng)
		c.line(at, at.step(uniform(rng, 0, 2*math.Pi), stroke*logUniform(rng, 0.1, 2)), stroke*logUniform(rng, 0.2, 0.7))
	}
	p := smoothField(width, height, 2*stroke, rng)
	p.apply(func(i int, v float64) float64 { return float64(c.Pix[i]) * logistic(1.5*v) })
	return p
}
