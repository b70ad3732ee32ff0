package synth

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/isingd/isingd/imageio"
)

// Damage returns truth under the recipe's effects, rounded to 8 bits. The
// recipe's size and scene play no part.
func (r Recipe) Damage(truth *imageio.Mask) *imageio.Gray {
	p := r.ink(truth)
	black, white := r.levels()
	p.apply(func(_ int, ink float64) float64 {
		if r.Invert {
			ink = 1 - ink
		}
		return black + (white-black)*ink
	})
	if r.Light > 0 {
		r.shade(p)
	}
	r.addNoise(p, white-black)
	p.apply(func(_ int, v float64) float64 { return math.Round(255*min(max(v, 0), 1)) / 255 })
	return (*imageio.Gray)(&p)
}

// ink returns how strongly each pixel looks like an object: 0 for clean
// background and 1 for a solid object, whatever their colours.
func (r Recipe) ink(truth *imageio.Mask) plane {
	p := maskPlane(truth)
	if r.Invert {
		p.apply(func(_ int, v float64) float64 { return 1 - v })
	}
	if r.pen != (pen{}) {
		p = r.penInk(p)
	}
	if r.Fade > 0 {
		rng := r.stream(streamFade)
		pressure := smoothField(p.Width, p.Height, r.stroke()*logUniform(rng, 4, 30), rng)
		p.apply(func(i int, v float64) float64 { return v * (1 - r.Fade*logistic(2*float64(pressure.Pix[i]))) })
	}
	if r.Blur > 0 {
		p = p.blurred(r.Blur)
	}
	if r.pen != (pen{}) {
		p.normalizeInk()
	}
	if r.Bleed > 0 {
		p.overlay(r.throughPores(r.backOfPage(p.Width, p.Height)), r.Bleed)
	}
	if r.Stains > 0 {
		p.overlay(r.throughPores(r.blotches(p.Width, p.Height)), r.Stains)
	}
	if r.Grain > 0 {
		rng := r.stream(streamGrain)
		grain := smoothField(p.Width, p.Height, r.stroke()*logUniform(rng, 0.4, 1.5), rng)
		p.apply(func(i int, v float64) float64 { return v + r.Grain*float64(grain.Pix[i]) })
	}
	if r.Squash > 0 {
		p.apply(func(_ int, v float64) float64 { return logistic(r.Squash * (v - 0.5)) })
	}
	return p
}

func maskPlane(m *imageio.Mask) plane {
	p := newPlane(m.Width, m.Height)
	for i, label := range m.Pix {
		p.Pix[i] = float32(label)
	}
	return p
}

// overlay adds a translucent layer of ink, which cannot darken solid ink.
func (p plane) overlay(layer plane, strength float64) {
	p.apply(func(i int, v float64) float64 { return v + (1-v)*strength*float64(layer.Pix[i]) })
}

// backOfPage returns other writing, mirrored and diffused by the paper.
func (r Recipe) backOfPage(width, height int) plane {
	rng := r.stream(streamBleed)
	back := newCanvas(width, height)
	back.draw(pick(rng, Text, Handwriting), r.stroke()*uniform(rng, 1, 1.3), rng)
	translucency := smoothField(width, height, 15*r.stroke(), rng)
	p := newPlane(width, height)
	p.apply(func(i int, _ float64) float64 {
		mirrored := i + width - 1 - 2*(i%width)
		return float64(back.Pix[mirrored]) * logistic(1.5+float64(translucency.Pix[i]))
	})
	return p.blurred(r.Blur + r.stroke()*cmp.Or(r.bleedBlur, uniform(rng, 0.25, 0.6)))
}

// blotches returns stains with ragged outlines and a darker tide line.
func (r Recipe) blotches(width, height int) plane {
	rng := r.stream(streamStains)
	size := r.stroke() * logUniform(rng, 10, 50)
	p := smoothField(width, height, size, rng)
	ragged := smoothField(width, height, size/6, rng)
	level := uniform(rng, 0.4, 1.3)
	sharpness := logUniform(rng, 2, 14)
	tide := uniform(rng, 0, 0.35)
	p.apply(func(i int, v float64) float64 {
		inside := logistic(sharpness * (v + 0.15*float64(ragged.Pix[i]) - level))
		return (1-tide)*inside + 4*tide*inside*(1-inside)
	})
	return p
}

// shade dims p by a slope and broad shadows.
func (r Recipe) shade(p plane) {
	rng := r.stream(streamLight)
	side := float64(max(p.Width, p.Height))
	shadow := smoothField(p.Width, p.Height, side*uniform(rng, 0.4, 1), rng)
	sin, cos := math.Sincos(uniform(rng, 0, 2*math.Pi))
	p.apply(func(i int, v float64) float64 {
		slope := (cos*float64(i%p.Width-p.Width/2) + sin*float64(i/p.Width-p.Height/2)) / side
		return v * (1 - r.Light*logistic(4*slope+float64(shadow.Pix[i])))
	})
}

func (r Recipe) addNoise(p plane, contrast float64) {
	if r.Pink > 0 {
		rng, noise := r.stream(streamPink), newPlane(p.Width, p.Height)
		noise.apply(func(int, float64) float64 { return rng.Float64() })
		noise = noise.blurred(cmp.Or(r.PinkBlur, 1))
		p.apply(func(i int, v float64) float64 { return (v + r.Pink*float64(noise.Pix[i])) / (r.Pink + 1) })
		contrast /= r.Pink + 1
	}
	if r.Poisson > 0 {
		photons := distuv.Poisson{Src: r.stream(streamPoisson)}
		p.apply(func(_ int, v float64) float64 {
			if v <= 0 {
				return 0
			}
			photons.Lambda = v * r.Poisson
			return photons.Rand() / r.Poisson
		})
	}
	if r.Gaussian > 0 {
		rng := r.stream(streamGaussian)
		p.apply(func(_ int, v float64) float64 { return v + r.Gaussian*contrast*rng.NormFloat64() })
	}
	if r.Impulse > 0 {
		rng := r.stream(streamImpulse)
		p.apply(func(_ int, v float64) float64 {
			if withProbability(rng, r.Impulse) {
				return float64(rng.IntN(2))
			}
			return v
		})
	}
}
