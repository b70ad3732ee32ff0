package synth

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/isingd/isingd/internal/integer"
)

// archive draws the pages that the document model learns from. Each has a few
// strong faults and not all of them at once, as real pages do.
func archive(r *Recipe, rng *rand.Rand) {
	sometimes := func(p, low, high float64) float64 {
		if !chance(rng, p) {
			return 0
		}
		return uniform(rng, low, high)
	}
	r.Scene, r.Invert = Manuscript, true
	r.Stroke = pick(rng, logUniform(rng, 1.7, 12), logUniform(rng, 3, 7))
	r.Width, r.Height = 100+int(40*r.Stroke), 60+int(30*r.Stroke)
	r.White = uniform(rng, 0.6, 0.95)
	r.Black = r.White * uniform(rng, 0, 0.6)
	r.Light = sometimes(0.5, 0, 0.4)
	r.Blur = 0.3 + r.Stroke*uniform(rng, 0.03, 0.18)
	r.Fade = sometimes(0.5, 0.1, 0.7)
	r.Pen = Pen{
		Rim:      uniform(rng, 0.25, 0.65) * min(1, (r.Stroke-1)/2.5),
		Hairline: sometimes(0.7, 0.1, 0.7),
		Mottle:   sometimes(0.5, 0.03, 0.18),
		Halo:     sometimes(0.4, 0.05, 0.4),
		Specks:   sometimes(0.5, 0.2, 0.8),
	}
	if r.Fade == 0 {
		r.Pen.Second = sometimes(0.5, 0.3, 0.7)
	}
	r.Bleed = sometimes(0.65, 0.2, 0.65) * (1 - 0.6*(r.Fade+r.Pen.Second))
	r.BleedBlur = uniform(rng, 0.05, 0.3)
	r.Pores = sometimes(0.85, 0.1, 0.4)
	r.Stains = sometimes(0.5, 0.15, 0.65)
	r.Grain, r.Gaussian = logUniform(rng, 0.004, 0.06), logUniform(rng, 0.005, 0.06)
	r.Gaussian += sometimes(0.1, 0, 0.03*r.Stroke)
	r.Impulse = sometimes(0.06, 0.002, 0.02)
}

// manuscript draws a page with a nib, which leaves some strokes thin.
func (c *canvas) manuscript(stroke float64, rng *rand.Rand) {
	c.page(stroke, rng)
	if stroke < 3.5 || chance(rng, 0.3) {
		return
	}
	// Shaving the figure along one direction thins the strokes that cross it.
	reach := point{}.step(uniform(rng, 0, math.Pi), (stroke-2)*uniform(rng, 0.3, 0.6))
	dx, dy := int(math.Round(reach.x)), int(math.Round(reach.y))
	whole := maskPlane(&c.Mask)
	for i := range c.Pix {
		c.Pix[i] &= uint8(whole.near(i, dx, dy))
	}
}

// near returns the value at an offset from pixel i, mirrored at the borders.
func (p plane) near(i, dx, dy int) float32 {
	return p.pix[integer.Mirror(i/p.width+dy, p.height)*p.width+integer.Mirror(i%p.width+dx, p.width)]
}

// Pen says how ink departs from the figure that it draws.
type Pen struct {
	// Rim is the share of each outermost pixel that stays bare. The truth of a
	// scan counts every pixel that the ink touches.
	Rim float64
	// Hairline is the share of their contrast that the thinnest lines lose.
	Hairline float64
	// Mottle is the σ of the ink's texture, relative to the contrast.
	Mottle float64
	// Second is the share of their contrast that some lines lose, as if written
	// with another ink.
	Second float64
	// Halo is the contrast of ink that has soaked into the paper around it.
	Halo float64
	// Specks is the largest contrast of dust and fibres.
	Specks float64
}

// penned returns the ink that the recipe's pen leaves for a figure.
func (r Recipe) penned(figure plane) plane {
	rng, pen := r.stream(streamPen), r.Pen
	bulk := figure.blurred(0.4 * r.stroke())
	texture := smoothField(figure.width, figure.height, r.stroke()*logUniform(rng, 0.25, 1), rng)
	ink := newPlane(figure.width, figure.height)
	ink.apply(func(i int, _ float64) float64 {
		if figure.pix[i] == 0 {
			return 0
		}
		density := 1 - pen.Hairline*min(max((0.8-float64(bulk.pix[i]))/0.45, 0), 1)
		density *= min(1, 1-pen.Mottle*(1+float64(texture.pix[i])))
		if figure.near(i, 1, 0)*figure.near(i, -1, 0)*figure.near(i, 0, 1)*figure.near(i, 0, -1) == 0 {
			density *= 1 - pen.Rim
		}
		return max(density, 0)
	})
	if pen.Second > 0 {
		top := rng.IntN(ink.height)
		for i := top * ink.width; i < min(top+ink.height/3, ink.height)*ink.width; i++ {
			ink.pix[i] *= float32(1 - pen.Second)
		}
	}
	if pen.Halo > 0 {
		ink.overlay(ink.blurred(r.stroke()*uniform(rng, 0.4, 1.2)), pen.Halo)
	}
	if pen.Specks > 0 {
		ink.overlay(r.specks(ink.width, ink.height, rng), pen.Specks)
	}
	return ink
}

// deepen scales the ink so that the darkest twentieth of the strokes is solid. A page
// then has the contrast that its recipe names, however its ink was weakened.
func (p plane) deepen() {
	inked := slices.DeleteFunc(slices.Clone(p.pix), func(v float32) bool { return v < 0.15 })
	if len(inked) == 0 {
		return
	}
	slices.Sort(inked)
	solid := float64(inked[len(inked)*19/20])
	p.apply(func(_ int, v float64) float64 { return v / solid })
}

// roughened returns a layer of ink as it comes through the paper's pores.
func (r Recipe) roughened(layer plane) plane {
	if r.Pores == 0 {
		return layer
	}
	rng := r.stream(streamPores)
	pores := smoothField(layer.width, layer.height, r.stroke()*logUniform(rng, 0.5, 1.5), rng)
	layer.apply(func(i int, v float64) float64 { return v * max(0, 1+r.Pores*float64(pores.pix[i])) })
	return layer
}

// specks returns scattered dots and short fibres, most of them faint.
func (r Recipe) specks(width, height int, rng *rand.Rand) plane {
	c, stroke := newCanvas(width, height), r.stroke()
	for range int(float64(width*height) / (stroke * stroke) * logUniform(rng, 0.002, 0.02)) {
		at := c.anywhere(0, rng)
		c.line(at, at.step(uniform(rng, 0, 2*math.Pi), stroke*logUniform(rng, 0.1, 2)), stroke*logUniform(rng, 0.2, 0.7))
	}
	p := smoothField(width, height, 2*stroke, rng)
	p.apply(func(i int, v float64) float64 { return float64(c.Pix[i]) * logistic(1.5*v) })
	return p
}
