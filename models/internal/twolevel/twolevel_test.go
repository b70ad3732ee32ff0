package twolevel

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/testing/testaid"
	"github.com/isingd/isingd/models/internal/feature"
	"github.com/isingd/isingd/models/internal/plane"
)

const side = 160

// truth is a checkerboard of squares 40 pixels wide.
func truth(i int) int { return (i%side/40 + i/side/40) % 2 }

// draw returns truth in two grays, plus noise.
func draw(dark, light float64, noise func(i int) float64) []float32 {
	pix := make([]float32, side*side)
	for i := range pix {
		pix[i] = float32([]float64{dark, light}[truth(i)] + noise(i))
	}
	return pix
}

func gaussian(seed uint64, sigma float64) func(int) float64 {
	rng := rand.New(rand.NewPCG(seed, 0))
	return func(int) float64 { return sigma * rng.NormFloat64() }
}

// smooth returns noise of that σ which has been blurred by σ = 1.
func smooth(t *testing.T, seed uint64, sigma float64) func(int) float64 {
	const remaining = 70. / 256 // of the σ, after the blur
	var pool plane.Pool
	var blurred plane.Plane
	pool.Start(t.Context(), 1)
	white := plane.Plane{Width: side, Height: side, Pix: draw(0, 0, gaussian(seed, sigma/remaining))}
	pool.Blur(&blurred, &white, plane.Kernel{Taps: binomial, Spacing: 1}, 1)
	return func(i int) float64 { return float64(blurred.Pix[i]) }
}

// flipped inverts that share of the pixels.
func flipped(pix []float32, seed uint64, share float64) []float32 {
	rng := rand.New(rand.NewPCG(seed, 1))
	for i, v := range pix {
		if rng.Float64() < share {
			pix[i] = 1 - v
		}
	}
	return pix
}

func analyze(ctx context.Context, pix []float32, previous any) *analysis {
	in := feature.Input{Picture: &imageio.Gray{Width: side, Height: side, Pix: pix}}
	for _, f := range (Family{}).Features() {
		in.Terms = append(in.Terms, feature.Term{Feature: &f})
	}
	a, _ := Family{}.Analyze(ctx, in, previous) // it fails only if ctx ends
	return a.(*analysis)
}

func wrongShare(a *analysis) (share float64) {
	for i, belief := range a.belief.Pix {
		share += float64(label(belief)^truth(i)) / (side * side)
	}
	return share
}

func within(got, want, share float64) bool { return math.Abs(got-want) <= share*math.Abs(want) }

func TestLevelsAndGaussianNoiseAreMeasured(t *testing.T) {
	const dark, light = 0.3, 0.5
	for snr, mostWrong := range map[float64]float64{4: 0.001, 2: 0.01, 1: 0.04} {
		for seed := range uint64(3) {
			a := analyze(t.Context(), draw(dark, light, gaussian(seed, (light-dark)/snr)), nil)
			// Doubtful pixels side with their own gray, so heavy noise pushes the levels apart.
			slack := 0.15 / snr
			if !within(a.fit.threshold(), 0.4, 0.01) || !within(a.fit.contrast(), light-dark, slack) || !within(a.fit.snr, snr, slack) {
				t.Errorf("SNR %g, seed %d: levels %+v, SNR %g", snr, seed, a.fit.grays, a.fit.snr)
			}
			if a.impulses > 0 || a.steps.found() || wrongShare(a) > mostWrong {
				t.Errorf("SNR %g, seed %d: impulses %g, steps %+v, wrong %g", snr, seed, a.impulses, a.steps, wrongShare(a))
			}
		}
	}
}

func TestWeakNoiseIsThresholded(t *testing.T) {
	for i, belief := range analyze(t.Context(), draw(0.2, 0.8, gaussian(1, 0.02)), nil).belief.Pix {
		if belief != float32(2*truth(i)-1) {
			t.Fatalf("pixel %d of label %d has the estimate %g", i, truth(i), belief)
		}
	}
}

func TestImpulsesAreCountedAndPriced(t *testing.T) {
	for _, share := range []float64{0.01, 0.05, 0.2} {
		for seed := range uint64(3) {
			pix := flipped(draw(0, 1, gaussian(0, 0)), seed, share)
			a := analyze(t.Context(), pix, nil)
			if !within(a.impulses, share, 0.2) || !a.counts || wrongShare(a) > share/10 {
				t.Errorf("share %g, seed %d: impulses %g, counts %t, wrong %g", share, seed, a.impulses, a.counts, wrongShare(a))
			}
			odds := float64(a.evidence.Pix[slices.Index(pix, 1)])
			if want := math.Log((1 - share) / share); !within(odds, want, 0.1) {
				t.Errorf("share %g, seed %d: white has log odds %g, want %g", share, seed, odds, want)
			}
		}
	}
}

func TestStepsAreMeasuredUnderSmoothNoise(t *testing.T) {
	for seed := range uint64(3) {
		a := analyze(t.Context(), draw(0.45, 0.55, smooth(t, seed, 0.05)), nil)
		if !a.steps.distinct() || !within(a.steps.height, 0.1, 0.05) || !within(a.steps.middle, 0.5, 0.03) {
			t.Fatalf("seed %d: steps %+v", seed, a.steps)
		}
		wrong := 0
		for i, peak := range a.spare[0].Pix {
			if isEdge := i%side < side-1 && truth(i) != truth(i+1); isEdge != (peak > 0) {
				wrong++
			}
		}
		if edges := 3 * side; wrong > edges/20 {
			t.Errorf("seed %d: %d wrong peaks for %d edges", seed, wrong, edges)
		}
	}
}

func TestNoiseAloneIsBlank(t *testing.T) {
	for seed := range uint64(3) {
		for name, pix := range map[string][]float32{
			"Gaussian": draw(0.6, 0.6, gaussian(seed, 0.1)),
			"smooth":   draw(0.6, 0.6, smooth(t, seed, 0.1)),
			"impulses": flipped(draw(1, 1, gaussian(0, 0)), seed, 0.1),
		} {
			a := analyze(t.Context(), pix, nil)
			if !a.blank || slices.Min(a.belief.Pix) != 1 {
				t.Errorf("%s, seed %d: not blank and white", name, seed)
			}
			if correlated := name == "smooth"; a.null.rejected != correlated {
				t.Errorf("%s, seed %d: independence rejected: %t", name, seed, a.null.rejected)
			}
		}
	}
}

func TestHotPixelsDoNotMoveTheLevels(t *testing.T) {
	pix := draw(0.01, 0.03, gaussian(1, 0.005))
	pix[1000], pix[9000] = 1, 1
	if a := analyze(t.Context(), pix, nil); !within(a.fit.dark, 0.01, 0.03) || !within(a.fit.light, 0.03, 0.03) {
		t.Errorf("levels %+v, want 0.01 and 0.03", a.fit.grays)
	}
}

func TestSigmaIgnoresOutliers(t *testing.T) {
	var all magnitudes
	for i, v := range draw(0, 0, gaussian(1, 0.1)) {
		if i%20 == 0 {
			v = 5
		}
		all.add(v)
	}
	if sigma := all.sigma(); !within(sigma, 0.1, 0.03) {
		t.Errorf("σ = %g, want 0.1", sigma)
	}
}

func TestLogarithmHasNineDigits(t *testing.T) {
	for x := 1e-12; x < 1e12; x *= 1.37 {
		if got, want := logarithm(x), math.Log(x); math.Abs(got-want) > 1e-9 {
			t.Errorf("logarithm(%g) = %g, want %g", x, got, want)
		}
	}
}

func TestAnalysisRecoversFromCancellationAtAnyStep(t *testing.T) {
	pix := draw(0.45, 0.55, smooth(t, 1, 0.05))
	want := analyze(t.Context(), pix, nil)
	for steps := 0; ; steps++ {
		ctx := &testaid.Countdown{Context: t.Context(), Left: steps}
		cancelled := analyze(ctx, pix, nil)
		if ctx.Left >= 0 {
			break
		}
		if !slices.Equal(analyze(t.Context(), pix, cancelled).belief.Pix, want.belief.Pix) {
			t.Fatalf("the estimate is wrong after an analysis that ended at step %d", steps)
		}
	}
}
