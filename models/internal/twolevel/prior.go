package twolevel

import (
	"math"

	"github.com/isingd/isingd/models/internal/plane"
)

const priorRadius = 3

// prior says how the beliefs around a pixel bear on its own.
type prior struct {
	kernel   plane.Kernel // averages the beliefs
	around   float32      // the log odds that an average of 1 adds
	own      float32      // negative: takes the pixel's own belief back out of that
	evidence float32      // the factor on the log odds from the pixel's gray
}

// linear is a number that varies with the picture: its value at SNR √2 and
// usualThinness, and its change for each doubling of either.
type linear struct{ usual, perSNR, perThinness float64 }

// priorRule gives the prior for any picture. The kernel's tap at distance j is
// falloff to the power j², so a greater falloff is a wider Gaussian.
type priorRule struct{ falloff, around, own, evidence linear }

// These values are empirical, and fixed because saved models depend on them. They
// widen the kernel as the noise grows. The early rounds weigh the neighbours
// lightly, so that the evidence can move boundaries, and the last one smooths.
var (
	earlyGaussian = priorRule{
		falloff:  linear{0.72, -0.2, 0},
		around:   linear{9.5, 2.8, -0.7},
		own:      linear{-1.8, -1.5, -0.3},
		evidence: linear{3, -1, 0.1},
	}
	lastGaussian = priorRule{
		falloff:  linear{0.6, -0.16, -0.02},
		around:   linear{26, 0, 1.5},
		own:      linear{-3.3, -0.7, -0.5},
		evidence: linear{2, -0.7, 0.3},
	}
	earlyImpulses = priorRule{
		falloff:  linear{0.67, -0.23, 0.02},
		around:   linear{9.5, 3.4, -1},
		own:      linear{-1.8, -0.2, 0.3},
		evidence: linear{2, -0.56, 0.1},
	}
	lastImpulses = priorRule{
		falloff:  linear{0.55, -0.16, 0.02},
		around:   linear{29, 4, 1.5},
		own:      linear{-3.3, -0.7, 0.5},
		evidence: linear{2, -0.56, 0.3},
	}
)

// choosePrior returns the prior for the current fit, with its taps in a.taps.
func (a *analysis) choosePrior(last bool) prior {
	const (
		// The rules are not extrapolated beyond these ranges.
		lowSNR, highSNR                          = 0.4, 4
		lowThinness, usualThinness, highThinness = 0.04, 0.15, 1.4
		// These bounds keep the kernel a bell, and the evidence in play.
		minFalloff, maxFalloff, minEvidence = 0.05, 0.92, 0.3
		// Whatever looks thinner than the squared SNR over this is noise.
		thinnessDivisor = 3
	)
	rule, lastRule := &earlyGaussian, &lastGaussian
	if a.impulses > 0 {
		rule, lastRule = &earlyImpulses, &lastImpulses
	}
	if last {
		rule = lastRule
	}
	thinness := min(a.fit.thinness, square(a.fit.snr)/thinnessDivisor)
	snrOctaves := logarithm(clamp(a.fit.snr, lowSNR, highSNR)/math.Sqrt2) / math.Ln2
	thinnessOctaves := logarithm(clamp(thinness, lowThinness, highThinness)/usualThinness) / math.Ln2
	at := func(l linear) float64 {
		return l.usual + product(l.perSNR, snrOctaves) + product(l.perThinness, thinnessOctaves)
	}
	heights := make([]float64, priorRadius+1)
	sum := bellCurve(heights, clamp(at(rule.falloff), minFalloff, maxFalloff))
	for j, height := range heights {
		a.taps[priorRadius-j], a.taps[priorRadius+j] = float32(height/sum), float32(height/sum)
	}
	kernel := plane.Kernel{Taps: a.taps[:], Spacing: 1}
	return prior{kernel, float32(at(rule.around)), float32(at(rule.own)), float32(max(at(rule.evidence), minEvidence))}
}
