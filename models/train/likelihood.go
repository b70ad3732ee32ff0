package train

// Maximum-likelihood estimation: Schraudolph and Kamenetsky, section 5.1.

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/isingd/isingd/ising"
)

// addSurprise adds the sample's negative log likelihood to sum's offset, and
// its gradient (the paper's equation 30) to sum's slope.
func (b *bench) addSurprise(ctx context.Context, s *sample, theta []float64, sum *plane) error {
	b.weigh(s, theta)
	logZ, err := b.summer.Exact(ctx, &b.grid, &b.marginals)
	if err != nil {
		return err
	}
	truth := s.truth.Pix
	sum.offset += s.weight * (b.grid.Energy(truth) + logZ)
	s.eachEdge(func(e, i, j int) {
		probability := b.marginals.Right[i]
		if e != i {
			probability = b.marginals.Down[i]
		}
		s.addFeatures(sum.slope, edge, e, s.weight*(float64(truth[i]^truth[j])-probability))
	})
	for at, i := range s.rim[:len(b.grid.Bias)] {
		s.addFeatures(sum.slope, bias, i, s.weight*(float64(truth[i])-b.marginals.Bias[at]))
	}
	return nil
}

// surprise returns the regularized negative log likelihood and its gradient.
func (p *problem) surprise(ctx context.Context, theta []float64, lambda float64) (float64, []float64, error) {
	sums := make([]plane, len(p.batches))
	for i := range sums {
		sums[i].slope = make([]float64, len(theta))
	}
	err := p.each(func(b *bench, batch int, s *sample) error { return b.addSurprise(ctx, s, theta, &sums[batch]) })
	value, gradient := lambda/2*floats.Dot(theta, theta), scaled(lambda, theta)
	for _, sum := range sums {
		value += sum.offset
		floats.Add(gradient, sum.slope)
	}
	return value, gradient, err
}

// maximizeLikelihood is an [optimizer].
func (p *problem) maximizeLikelihood(ctx context.Context, start []float64, o *Options) ([]float64, Fit, error) {
	// Any start will do for a convex objective, and a mild one keeps the
	// marginals of large patches within the reach of float64.
	moments := p.moments()
	f := newFrame(scaled(1/max(1, magnitude(start, moments)), start), moments, 1e-6)

	best, fit := start, Fit{}
	var (
		failure        error
		last, gradient []float64
		value          float64
	)
	evaluate := func(position []float64) {
		if failure != nil || slices.Equal(position, last) {
			return
		}
		theta := f.theta(position)
		last = slices.Clone(position)
		if value, gradient, failure = p.surprise(ctx, theta, o.Lambda); failure != nil {
			return
		}
		if fit.Passes++; fit.Passes == 1 || value < fit.Objective {
			// The regularizer makes the objective λ-strongly convex.
			best, fit.Objective = theta, value
			fit.Gap = relativeGap(value, value-floats.Dot(gradient, gradient)/(2*o.Lambda))
		}
		o.report(Progress{Stage: StageLikelihood, Step: fit.Passes, Steps: o.Passes, Value: fit.Objective, Gap: fit.Gap})
	}
	// L-BFGS cannot fail without having reached the limit of precision, and the
	// gap says how close that is.
	_, _ = optimize.Minimize(optimize.Problem{
		Func: func(position []float64) float64 { evaluate(position); return value },
		Grad: func(dst, position []float64) { evaluate(position); f.pullBack(dst, gradient) },
		Status: func() (optimize.Status, error) {
			if failure != nil || fit.Passes >= o.Passes || (fit.Passes > 0 && fit.Gap <= o.Gap) {
				return optimize.Success, nil
			}
			return optimize.NotTerminated, nil
		},
	}, make([]float64, len(start)), &optimize.Settings{Converger: &optimize.FunctionConverge{Relative: 1e-9, Iterations: 3}}, &optimize.LBFGS{})
	if errors.Is(failure, ising.ErrAccuracy) {
		failure = errors.New("these patches are too large for accurate marginals; train on smaller ones, such as --patch 8")
	}
	return best, fit, failure
}

// temperature returns the divisor of theta under which the truth is likeliest,
// to within a few percent. The likelihood is concave in the divisor's inverse,
// so the sign of its slope tells on which side that lies.
func (p *problem) temperature(ctx context.Context, theta []float64) (float64, error) {
	size := magnitude(theta, p.moments())
	if size == 0 {
		return 1, nil
	}
	// These limit the typical weight, which clean data would drive to infinity.
	weak, strong := 0.1, 30.0
	for strong > 1.03*weak {
		middle := math.Sqrt(weak * strong)
		_, gradient, err := p.surprise(ctx, scaled(middle/size, theta), 0)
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
