package train

// Maximum-likelihood estimation: Schraudolph and Kamenetsky, section 5.1.

import (
	"context"
	"errors"
	"image"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/isingd/isingd/ising"
)

// addNegLogLikelihood adds the sample's negative log likelihood to sum's offset, and
// its gradient (the paper's equation 30) to sum's slope.
func (ws *workspace) addNegLogLikelihood(ctx context.Context, s *sample, theta []float64, sum *plane) error {
	ws.weigh(s, theta)
	logZ, err := ws.marginalizer.Exact(ctx, &ws.grid, &ws.marginals)
	if err != nil {
		return err
	}
	truth := s.truth.Pix
	sum.offset += s.weight * (ws.grid.Energy(truth) + logZ)
	s.eachEdge(func(e, i, j int) {
		probability := ws.marginals.Right[i]
		if e != i {
			probability = ws.marginals.Down[i]
		}
		s.addFeatures(sum.slope, edge, e, s.weight*(float64(truth[i]^truth[j])-probability))
	})
	for at, i := range s.perimeter[:len(ws.grid.Bias)] {
		s.addFeatures(sum.slope, bias, i, s.weight*(float64(truth[i])-ws.marginals.Bias[at]))
	}
	return nil
}

// negLogLikelihood returns the regularized negative log likelihood and its gradient.
func (p *problem) negLogLikelihood(ctx context.Context, theta []float64, lambda float64) (float64, []float64, error) {
	sums, err := p.sumPlanes(func(ws *workspace, s *sample, sum *plane) error {
		return ws.addNegLogLikelihood(ctx, s, theta, sum)
	})
	value, gradient := lambda/2*floats.Dot(theta, theta), scaled(lambda, theta)
	for _, sum := range sums {
		value += sum.offset
		floats.Add(gradient, sum.slope)
	}
	return value, gradient, err
}

// maximizeLikelihood returns the best θ that it has seen, even with an error.
func (p *problem) maximizeLikelihood(ctx context.Context, start []float64, o *Options) ([]float64, fitRecord, error) {
	const (
		ridge = 1e-6 // just enough to whiten features that repeat each other
		// L-BFGS also stops after so many steps that gain no more than rounding.
		stalledSteps, stalledGain = 3, 1e-9
	)
	// Any start will do for a convex objective, and a mild one keeps the
	// marginals of large patches within the reach of float64.
	moments := p.moments()
	white := newWhitening(scaled(1/max(1, magnitude(start, moments)), start), moments, ridge)

	best, fit := start, fitRecord{}
	var (
		failure        error
		last, gradient []float64
		value          float64
	)
	evaluate := func(position []float64) {
		if failure != nil || slices.Equal(position, last) {
			return
		}
		theta := white.theta(position)
		last = slices.Clone(position)
		value, gradient, failure = p.negLogLikelihood(ctx, theta, o.Lambda)
		if failure != nil {
			return
		}
		fit.Passes++
		if fit.Passes == 1 || value < fit.Objective {
			// The regularizer makes the objective λ-strongly convex.
			best, fit.Objective = theta, value
			fit.Gap = relativeGap(value, value-floats.Dot(gradient, gradient)/(2*o.Lambda))
		}
		o.report(fit.progress(StageLikelihood, o))
	}
	objective := optimize.Problem{
		Func: func(position []float64) float64 {
			evaluate(position)
			return value
		},
		Grad: func(dst, position []float64) {
			evaluate(position)
			white.pullBack(dst, gradient)
		},
		Status: func() (optimize.Status, error) {
			if failure != nil || fit.Passes >= o.Passes || (fit.Passes > 0 && fit.Gap <= o.Gap) {
				return optimize.Success, nil
			}
			return optimize.NotTerminated, nil
		},
	}
	settings := &optimize.Settings{Converger: &optimize.FunctionConverge{Relative: stalledGain, Iterations: stalledSteps}}
	// L-BFGS cannot fail without having reached the limit of precision, and the
	// gap says how close that is.
	_, _ = optimize.Minimize(objective, make([]float64, len(start)), settings, &optimize.LBFGS{})
	if errors.Is(failure, ising.ErrAccuracy) {
		failure = errors.New("these patches are too large for accurate marginals; train on smaller ones, such as --patch 8")
	}
	return best, fit, failure
}

// temperature returns the divisor of theta under which the truth is likeliest,
// to within 3%. The likelihood is concave in the divisor's inverse,
// so the sign of its slope tells on which side that lies.
func (p *problem) temperature(ctx context.Context, theta []float64) (float64, error) {
	size := magnitude(theta, p.moments())
	if size == 0 {
		return 1, nil
	}
	// These limit the typical weight, which clean data would drive to infinity.
	weak, strong := 0.1, 30.0
	const resolution = 1.03
	for strong > resolution*weak {
		middle := math.Sqrt(weak * strong)
		_, gradient, err := p.negLogLikelihood(ctx, scaled(middle/size, theta), 0)
		if err != nil {
			return 0, err
		}
		if floats.Dot(gradient, theta) < 0 {
			weak = middle
		} else {
			strong = middle
		}
	}
	return size / weak, nil
}

// windows returns a random choice of small patches like those on which marginals
// are computed for M3P and confidence.
func windows(samples []*sample, o *Options) *problem {
	const (
		side = 8    // the default window of M3P
		most = 1500 // bounds the time; one number needs few patches
	)
	count := min(most, max(len(samples), totalPixels(samples)/(side*side)))
	rng := rand.New(rand.NewPCG(o.Seed, streamTemperature))
	chosen := make([]*sample, count)
	for i := range chosen {
		s := samples[i*len(samples)/count]
		w, h := min(side, s.truth.Width), min(side, s.truth.Height)
		corner := image.Pt(rng.IntN(s.truth.Width-w+1), rng.IntN(s.truth.Height-h+1))
		chosen[i] = s.part(image.Rect(0, 0, w, h).Add(corner))
		chosen[i].pins, chosen[i].perimeter = nil, nil
	}
	return newProblem(chosen, o.Workers)
}
