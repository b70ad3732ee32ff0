// Package twolevel is the family of features for pictures that show two gray
// levels under noise. It finds the levels, measures the noise and estimates each
// pixel's label:
//
//  1. Count the impulses: single pixels that were replaced (impulse.go).
//  2. Blur the picture more and more until its histogram splits into two classes
//     well clear of the noise (pyramid.go, split.go). If it never does, or if noise
//     alone could have made the picture (null.go), the picture is blank.
//  3. If the noise varies smoothly, look for sharp steps under it (steps.go).
//  4. If the noise is weak, threshold. Otherwise take the split as a first guess
//     at the labels, measure the levels and the noise from the labels (noise.go),
//     and improve the labels by mean-field inference (meanfield.go, prior.go).
//
// A threshold is empirical unless its comment derives it. None may change, since
// saved models depend on the results: a better method needs new feature names.
package twolevel

import (
	"github.com/isingd/isingd/models/internal/plane"
	"github.com/isingd/isingd/models/internal/vec"
)

// thresholdSNR is the contrast, in σ of the noise, that needs no inference.
const thresholdSNR = 8

// analysis holds what was found in one picture, and memory for the next.
type analysis struct {
	pool      plane.Pool
	picture   plane.Plane // the input, or clipped
	low, high float32     // its least and greatest gray

	sensitivity float64
	shift       float64 // of the boundary between the labels towards white, in contrasts

	impulses float64 // their share of the pixels
	counts   bool    // the impulses are the signal too, as single photons are
	null     nullModel
	blank    bool
	fit      fit
	steps    steps

	belief   plane.Plane    // from −1 for black to 1 for white; in the end, the estimate
	evidence plane.Plane    // the log odds of white, given only a pixel's own gray
	clipped  plane.Plane    // the input without its hot pixels
	spare    [2]plane.Plane // for any stage; in the end, the peaks to the right and down

	taps      [2*priorRadius + 1]float32
	histogram histogram
	splits    []split
	lines     [][3]float32
	peaks     []float32
}

func (a *analysis) run() {
	const stepShare = 0.6 // a split with less of the steps' height has divided the noise
	a.belief.Resize(a.picture.Width, a.picture.Height)
	a.low, a.high = a.pool.Extremes(&a.picture, plane.Margins{})
	a.clipHotPixels()
	a.impulses, a.counts = a.measureImpulses()
	a.null = newNullModel(&a.picture, a.low, a.high)
	best := a.searchPyramid()
	a.fit = fit{grays: best.grays, snr: maxSNR}
	a.steps = a.findSteps(best)
	a.blank = !best.genuine && !a.steps.found()

	// Any two of these make the steps a better guide to the levels than the split.
	doubtful, tooLow, distinct := !best.genuine, best.contrast() < stepShare*a.steps.height, a.steps.distinct()
	if doubtful && tooLow || distinct && (doubtful || tooLow) {
		a.guessLabels(a.nextLevel(a.nextLevel(a.baseLevel())), a.steps.grays())
	}
	switch {
	case a.blank:
		a.fillBlank()
	case a.noiseIsWeak(best):
		a.threshold()
	default:
		a.inferLabels()
		if !distinct {
			// Only the highest of such steps were seen.
			a.steps.height = min(a.steps.height, a.fit.contrast())
		}
	}
}

// noiseIsWeak reports whether the noise is too weak to change a label.
func (a *analysis) noiseIsWeak(c candidate) bool {
	if c.level > 0 || c.snr <= thresholdSNR || a.impulses > 0 || a.steps.found() {
		return false
	}
	return c.clean() || c.contrast() > thresholdSNR*independentNoise(&a.picture, float32(c.threshold()))
}

// threshold makes the estimate from each pixel's own gray. It jumps from −½ to ½
// at the threshold: a planar model weighs an object by its outline alone, and
// would erase one whose soft edge left that outline in doubt.
func (a *analysis) threshold() {
	const jumpGain = 1e30 // so steep that only the sign remains
	origin, gain := a.boundary(a.fit.grays), float32(thresholdSNR/2/a.fit.contrast())
	a.pool.EachRow(&a.belief, func(s *plane.Scratch, y int) {
		ramp, jump := a.belief.Row(y), s.Buffer(0, a.belief.Width)
		vec.Ramp(ramp, a.picture.Row(y), origin, gain, -0.5, 0.5)
		vec.Ramp(jump, ramp, 0, jumpGain, -0.5, 0.5)
		vec.AddScaled(ramp, jump, 1)
	})
}

// fillBlank gives the whole estimate the colour nearer to the mean gray.
func (a *analysis) fillBlank() {
	colour := float32(-1)
	if a.null.mean >= midGray {
		colour = 1
	}
	a.pool.EachRow(&a.belief, func(_ *plane.Scratch, y int) {
		clear(a.belief.Row(y))
		vec.AddConstant(a.belief.Row(y), colour)
	})
}
