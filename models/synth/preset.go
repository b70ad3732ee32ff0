package synth

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
)

var presets = map[string]func(r *Recipe, rng *rand.Rand){
	"mixed":       mixed,
	"independent": independent,
	"document":    document,
	"archive":     archive,
	"probability": probability,
	"clean": func(r *Recipe, _ *rand.Rand) {
		r.Scene, r.Width, r.Height = Shapes, 160, 160
	},
	"paper": func(r *Recipe, _ *rand.Rand) {
		r.Scene, r.Width, r.Height, r.Pink = Figure, 64, 64, 6
	},
	"boundary": func(r *Recipe, rng *rand.Rand) {
		r.Scene, r.Width, r.Height, r.Pink = Boundary, 100, 100, uniform(rng, 5, 9)
	},
}

// Presets lists the names that [Preset] accepts.
func Presets() []string { return slices.Sorted(maps.Keys(presets)) }

// Preset returns the recipe for picture number index of a family:
//
//	mixed        any scene, polarity and levels, under any kind of noise
//	independent  the same under Gaussian, Poisson or impulse noise alone
//	document     aged pages at 150 to 600 dpi
//	archive      the same with hairlines, soaked ink, dust and heavier faults
//	probability  a classifier's output for vessels, cells and shapes
//	clean        160×160 pixels of shapes, undamaged
//	paper        a 64×64 silhouette under pink noise at 1:6
//	boundary     100×100 pixels that one boundary divides, at 1:5 to 1:9
//
// It depends on nothing but its arguments.
func Preset(name string, seed uint64, index int) (Recipe, error) {
	fill, ok := presets[name]
	if !ok {
		return Recipe{}, fmt.Errorf("unknown preset %q; choose from %s", name, strings.Join(Presets(), ", "))
	}
	r := Recipe{Seed: splitMix64(seed) + uint64(index)}
	fill(&r, r.stream(0))
	return r, nil
}

// anyScene picks a scene, and returns how much noise its objects can bear
// relative to large solid ones.
func anyScene(r *Recipe, rng *rand.Rand) (tolerance float64) {
	r.Width, r.Height = 96+rng.IntN(97), 96+rng.IntN(97)
	r.Invert = withProbability(rng, 0.4)
	r.Scene = pick(rng, Shapes, Shapes, Shapes, Shapes, Figure, Figure, Boundary, Cells, Strokes, Text)
	r.Stroke = logUniform(rng, 2, 7)
	switch r.Scene {
	case Strokes, Text:
		return min(1, r.Stroke/8)
	case Cells:
		return min(1, r.Stroke/4)
	default:
		return 1
	}
}

// setLevels places two grays that lie contrast apart, mostly clear of the ends
// of the range.
func setLevels(r *Recipe, contrast float64, rng *rand.Rand) {
	r.Black = (1 - contrast) * uniform(rng, 0.3, 0.7)
	r.White = r.Black + contrast
}

func independent(r *Recipe, rng *rand.Rand) {
	tolerance := anyScene(r, rng)
	sigma := tolerance * uniform(rng, 0.2, 1.2)
	switch rng.IntN(5) {
	case 0, 1:
		r.Gaussian = sigma
		setLevels(r, uniform(rng, 0.5, 1)/(1+3*sigma), rng)
	case 2:
		r.Black, r.White = uniform(rng, 0.03, 0.2), uniform(rng, 0.35, 0.6)
		noise := sigma * (r.White - r.Black)
		r.Poisson = (r.Black + r.White) / 2 / (noise * noise)
	default:
		r.Impulse = tolerance * uniform(rng, 0.05, 0.6)
		if withProbability(rng, 0.4) {
			setLevels(r, uniform(rng, 0.5, 0.9), rng)
			r.Gaussian = uniform(rng, 0, 0.15)
		}
	}
}

func mixed(r *Recipe, rng *rand.Rand) {
	switch kind := rng.Float64(); {
	case kind < 0.5:
		independent(r, rng)
		if r.Impulse == 0 && withProbability(rng, 0.25) {
			r.Blur = uniform(rng, 0.4, 1.2)
		}
	case kind < 0.78:
		tolerance := anyScene(r, rng)
		r.Pink = uniform(rng, 2, 3+4*tolerance)
		r.PinkBlur = pick(rng, 1, uniform(rng, 0.8, 1.5))
	case kind < 0.88:
		probability(r, rng)
	default:
		anyScene(r, rng)
		setLevels(r, uniform(rng, 0.3, 0.9), rng)
		r.Stroke = logUniform(rng, 1.5, 5)
		r.Blur = r.Stroke * uniform(rng, 0, 0.3)
		r.Gaussian = uniform(rng, 0, 0.15)
		r.Light = uniform(rng, 0, 0.25)
		r.Grain = uniform(rng, 0, 0.08)
	}
}

func document(r *Recipe, rng *rand.Rand) {
	r.Scene, r.Invert = Page, true
	r.Stroke = logUniform(rng, 1.7, 7)
	r.Width, r.Height = 200+int(40*r.Stroke), 140+int(30*r.Stroke)
	r.White = uniform(rng, 0.6, 0.95)
	r.Black = r.White * uniform(rng, 0.05, 0.55)
	r.Blur = 0.3 + r.Stroke*uniform(rng, 0.08, 0.22)
	r.Fade = uniform(rng, 0, 0.65)
	r.Light = uniform(rng, 0, 0.4)
	r.Grain = uniform(rng, 0.005, 0.05)
	r.Gaussian = uniform(rng, 0.005, 0.05)
	if withProbability(rng, 0.5) {
		r.Bleed = uniform(rng, 0.1, 0.55) * (1 - r.Fade/2)
	}
	if withProbability(rng, 0.5) {
		r.Stains = uniform(rng, 0.1, 0.55)
	}
}

// archive draws the pages that the document model learns from. Each has a few
// strong faults and not all of them at once, as real pages do.
func archive(r *Recipe, rng *rand.Rand) {
	sometimes := func(p, low, high float64) float64 {
		if !withProbability(rng, p) {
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
	r.pen = pen{
		rim:      uniform(rng, 0.25, 0.65) * min(1, (r.Stroke-1)/2.5),
		hairline: sometimes(0.7, 0.1, 0.7),
		mottle:   sometimes(0.5, 0.03, 0.18),
		halo:     sometimes(0.4, 0.05, 0.4),
		specks:   sometimes(0.5, 0.2, 0.8),
	}
	if r.Fade == 0 {
		r.pen.secondInk = sometimes(0.5, 0.3, 0.7)
	}
	r.Bleed = sometimes(0.65, 0.2, 0.65) * (1 - 0.6*(r.Fade+r.pen.secondInk))
	r.bleedBlur = uniform(rng, 0.05, 0.3)
	r.pores = sometimes(0.85, 0.1, 0.4)
	r.Stains = sometimes(0.5, 0.15, 0.65)
	r.Grain = logUniform(rng, 0.004, 0.06)
	r.Gaussian = logUniform(rng, 0.005, 0.06)
	r.Gaussian += sometimes(0.1, 0, 0.03*r.Stroke)
	r.Impulse = sometimes(0.06, 0.002, 0.02)
}

func probability(r *Recipe, rng *rand.Rand) {
	r.Width, r.Height = 128+rng.IntN(97), 128+rng.IntN(97)
	r.Scene = pick(rng, Vessels, Vessels, Vessels, Cells, Shapes)
	r.Stroke = uniform(rng, 2.2, 4)
	r.Blur = uniform(rng, 0.7, 1.4)
	r.Fade = uniform(rng, 0.1, 0.45)
	r.Grain = uniform(rng, 0.04, 0.12)
	r.Squash = uniform(rng, 6, 10)
}
