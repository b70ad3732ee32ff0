package twolevel

import (
	"github.com/isingd/isingd/models/internal/plane"
	"github.com/isingd/isingd/models/internal/vec"
)

// guessLabels sets the beliefs by thresholding a level, enlarged bilinearly.
func (a *analysis) guessLabels(l pyramidLevel, g grays) {
	const steepness = 6 // a belief is sure a sixth of the contrast from the threshold
	a.chooseShift(g)
	threshold, gain := a.boundary(g), float32(steepness/g.contrast())
	a.pool.EachRow(&a.belief, func(s *plane.Scratch, y int) {
		out, shrink := a.belief.Row(y), l.shrink
		if shrink == 1 {
			vec.Ramp(out, l.Row(y), threshold, gain, -1, 1)
			return
		}
		interpolate := func(dst, from, to []float32, phase int) {
			share := float32(phase) / float32(shrink)
			s.Add(from, 1-share)
			s.Add(to, share)
			s.Sum(dst)
		}
		coarse, between := s.Buffer(0, l.Width+1), s.Buffer(1, l.Width)
		interpolate(coarse[:l.Width], l.Row(y/shrink), l.Row(y/shrink+1), y%shrink)
		coarse[l.Width] = coarse[l.Width-1]
		for phase := range min(shrink, len(out)) {
			interpolate(between, coarse, coarse[1:], phase)
			for i, x := 0, phase; x < len(out); i, x = i+1, x+shrink {
				out[x] = between[i]
			}
		}
		vec.Ramp(out, out, threshold, gain, -1, 1)
	})
}

// inferLabels turns the first guess into the estimate, in six rounds. The noise is
// measured before the first, and again when two have cleaned the labels.
func (a *analysis) inferLabels() {
	a.refit()
	for range 2 {
		a.updateBeliefs(false)
	}
	a.refit()
	if a.impulses == 0 && !a.steps.found() {
		// A blurred edge is as hard to place as a sharp one under more noise.
		const fullySharp, leastFactor = 0.9, 0.3
		a.fit.snr *= square(clamp(a.sharpness()/fullySharp, leastFactor, 1))
	}
	for range 3 {
		a.updateBeliefs(false)
	}
	a.updateBeliefs(true)
}

// updateBeliefs does one round of mean-field inference: each pixel's log odds
// become its evidence plus the pull of the beliefs around it. A belief is the tanh
// of half the log odds. The last round leaves the estimate instead, which is linear
// in the log odds.
func (a *analysis) updateBeliefs(last bool) {
	const (
		maxEstimateOdds = 8 // the log odds at which the estimate reaches ±1
		// The prior has weighed thin lines down already. Without a gain that grows with
		// the thinness, a model's own smoothing would do so again and break them.
		gainPerThinness, maxThinness = 4, 1.5
	)
	finalGain := float32(max(1, gainPerThinness*min(a.fit.thinness, maxThinness)) * 2 / maxEstimateOdds)
	p := a.choosePrior(last)
	next := &a.spare[0]
	next.Resize(a.belief.Width, a.belief.Height)
	a.pool.EachRow(next, func(s *plane.Scratch, y int) {
		around := s.FilterColumns(&a.belief, p.kernel, y)
		evidence := s.Buffer(2, next.Width)
		a.logOdds(evidence, y)
		s.Add(evidence, p.evidence/2)
		s.Add(a.belief.Row(y), p.own/2)
		s.AddFiltered(around, p.kernel, p.around/2)
		out := next.Row(y)
		s.Sum(out)
		if last {
			vec.Ramp(out, out, 0, finalGain, -1, 1)
		} else {
			vec.Tanh(out, out)
		}
	})
	a.belief, *next = *next, a.belief
}
