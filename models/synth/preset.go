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
	r := Recipe{Seed: scramble(seed) + uint64(index)}
	fill(&r, r.stream(0))
	return r, nil
}

// anyScene picks a scene, and returns how much noise its objects can bear
// relative to large solid ones.
func anyScene(r *Recipe, rng *rand.Rand) (tolerance float64) {
	r.Width, r.Height = 96+rng.IntN(97), 96+rng.IntN(97)
	r.Invert = chance(rng, 0.4)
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
		if chance(rng, 0.4) {
			setLevels(r, uniform(rng, 0.5, 0.9), rng)
			r.Gaussian = uniform(rng, 0, 0.15)
		}
	}
}

func mixed(r *Recipe, rng *rand.Rand) {
	switch kind := rng.Float64(); {
	case kind < 0.5:
		independent(r, rng)
		if r.Impulse == 0 && chance(rng, 0.25) {
			r.Blur = uniform(rng, 0.4, 1.2)
		}
	case kind < 0.78:
		r.Pink = uniform(rng, 2, 3+4*anyScene(r, rng))
		r.PinkBlur = pick(rng, 1, uniform(rng, 0.8, 1.5))
	case kind < 0.88:
		probability(r, rng)
	default:
		anyScene(r, rng)
		setLevels(r, uniform(rng, 0.3, 0.9), rng)
		r.Stroke = logUniform(rng, 1.5, 5)
		r.Blur, r.Gaussian = r.Stroke*uniform(rng, 0, 0.3), uniform(rng, 0, 0.15)
		r.Light, r.Grain = uniform(rng, 0, 0.25), uniform(rng, 0, 0.08)
	}
}

func document(r *Recipe, rng *rand.Rand) {
	r.Scene, r.Invert = Page, true
	r.Stroke = logUniform(rng, 1.7, 7)
	r.Width, r.Height = 200+int(40*r.Stroke), 140+int(30*r.Stroke)
	r.White = uniform(rng, 0.6, 0.95)
	r.Black = r.White * uniform(rng, 0.05, 0.55)
	r.Blur = 0.3 + r.Stroke*uniform(rng, 0.08, 0.22)
	r.Fade, r.Light = uniform(rng, 0, 0.65), uniform(rng, 0, 0.4)
	r.Grain, r.Gaussian = uniform(rng, 0.005, 0.05), uniform(rng, 0.005, 0.05)
	if chance(rng, 0.5) {
		r.Bleed = uniform(rng, 0.1, 0.55) * (1 - r.Fade/2)
	}
	if chance(rng, 0.5) {
		r.Stains = uniform(rng, 0.1, 0.55)
	}
}

func probability(r *Recipe, rng *rand.Rand) {
	r.Width, r.Height = 128+rng.IntN(97), 128+rng.IntN(97)
	r.Scene = pick(rng, Vessels, Vessels, Vessels, Cells, Shapes)
	r.Stroke = uniform(rng, 2.2, 4)
	r.Blur, r.Fade = uniform(rng, 0.7, 1.4), uniform(rng, 0.1, 0.45)
	r.Grain, r.Squash = uniform(rng, 0.04, 0.12), uniform(rng, 6, 10)
}
