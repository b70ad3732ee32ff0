package train

// Maximum-margin estimation: Schraudolph and Kamenetsky, section 5.2.
//
// The objective is λ/2·‖θ‖² plus, for each sample, the most by which any
// labeling's loss exceeds its energy's lead over the truth's. That labeling, the
// worst violator, is a ground state under shifted weights, so each pass gives
// the exact objective and one cutting plane per batch. The planes' model gives a
// lower bound, and with it the gap. Where the paper uses the BT trust region,
// the next θ here lies part of the way from the best θ to the model's minimizer.

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// addViolation adds the sample's cutting plane at theta to sum.
func (ws *workspace) addViolation(ctx context.Context, s *sample, theta []float64, loss Loss, sum *plane) error {
	ws.weigh(s, theta)
	ws.rectify()
	truth := s.truth.Pix
	// These are indexed by whether the truth has the term in its energy.
	sign := [2]float64{-1, 1}
	edgeLoss := [2]float64{loss.Edge, loss.Boundary}
	pixelShift := [2]float32{-float32(loss.Pixel), float32(loss.Pixel)}
	graphCut := len(ws.grid.Field) > 0
	if graphCut {
		edgeLoss = [2]float64{}
		for i, label := range truth {
			ws.grid.Field[i] += pixelShift[label]
		}
	} else {
		edgeShift := [2]float32{-float32(loss.Edge), float32(loss.Boundary)}
		s.eachEdge(func(e, i, j int) { ws.edges[e] += edgeShift[truth[i]^truth[j]] })
		for at := range ws.grid.Bias {
			ws.grid.Bias[at] += pixelShift[truth[s.perimeter[at]]]
		}
	}
	if err := ws.solve(ctx); err != nil {
		return err
	}

	labels := ws.mask.Pix
	s.eachEdge(func(e, i, j int) {
		if cut := truth[i] ^ truth[j]; cut != labels[i]^labels[j] {
			s.addFeatures(sum.slope, edge, e, s.weight*sign[cut])
			sum.offset += s.weight * edgeLoss[cut]
		}
	})
	for _, i := range s.perimeter[:len(ws.grid.Bias)] {
		if truth[i] != labels[i] {
			s.addFeatures(sum.slope, bias, i, s.weight*sign[truth[i]])
			if !graphCut {
				sum.offset += s.weight * loss.Pixel
			}
		}
	}
	for i := range ws.grid.Field {
		if truth[i] != labels[i] {
			s.addFeatures(sum.slope, field, i, s.weight*sign[truth[i]])
			sum.offset += s.weight * loss.Pixel
		}
	}
	return nil
}

// violations returns each batch's cutting plane at theta, and the objective.
func (p *problem) violations(ctx context.Context, theta []float64, o *Options) ([]plane, float64, error) {
	planes, err := p.sumPlanes(func(ws *workspace, s *sample, sum *plane) error {
		return ws.addViolation(ctx, s, theta, o.Loss, sum)
	})
	objective := o.Lambda / 2 * floats.Dot(theta, theta)
	for _, cut := range planes {
		objective += cut.at(theta)
	}
	return planes, objective, err
}

// violatedConstraints returns, for each batch that has an edge with a weight
// below zero, the constraint that keeps its lowest edge attractive.
func (p *problem) violatedConstraints(theta []float64) []plane {
	const rounding = 1e-5 // of a float32 sum, relative to the largest weight
	if !p.layout.has(field) {
		return nil
	}
	constraints, lowest := make([]plane, len(p.batches)), make([]float32, len(p.batches))
	_ = p.each(p.allBatches, func(ws *workspace, batch int, s *sample) error { // never fails
		ws.weigh(s, theta)
		worst, largest := 0, float32(0)
		for e, w := range ws.edges {
			if w < ws.edges[worst] {
				worst = e
			} else if w > largest {
				largest = w
			}
		}
		if ws.edges[worst] < min(lowest[batch], -rounding*(1+largest)) {
			lowest[batch] = ws.edges[worst]
			constraints[batch].slope = make([]float64, len(theta))
			s.addFeatures(constraints[batch].slope, edge, worst, -1)
		}
		return nil
	})
	return slices.DeleteFunc(constraints, func(c plane) bool { return c.slope == nil })
}

// attractiveMinimum minimizes the model over the θ that a graph cut can solve.
// Every edge is a constraint, but few of them bind, so they join as needed.
func (p *problem) attractiveMinimum(ctx context.Context, model *bundle) (theta []float64, bound float64) {
	for {
		theta, bound = model.minimize()
		known := len(model.rows)
		for _, c := range p.violatedConstraints(theta) {
			model.add(constraint, c)
		}
		if len(model.rows) == known || ctx.Err() != nil {
			return theta, bound
		}
	}
}

// maximizeMargin returns the best θ that it has seen, even with an error.
func (p *problem) maximizeMargin(ctx context.Context, start []float64, o *Options) ([]float64, fitRecord, error) {
	model := newBundle(o.Lambda, len(start), len(p.batches))
	best, theta, fit := start, start, fitRecord{}
	if len(p.violatedConstraints(start)) > 0 {
		theta = make([]float64, len(start))
	}
	// The stride is the share of the way to the model's minimizer. It grows after
	// a gain and shrinks after a loss, like a trust region; the rates are empirical.
	const firstStride, leastStride, growth, shrinkage = 0.5, 0.1, 1.5, 0.5
	lower, stride := 0.0, firstStride
	for {
		planes, objective, err := p.violations(ctx, theta, o)
		if err != nil {
			return best, fit, err
		}
		fit.Passes++
		if fit.Passes == 1 || objective < fit.Objective {
			best, fit.Objective = theta, objective
			stride = min(1, growth*stride)
		} else {
			stride = max(leastStride, shrinkage*stride)
		}
		for batch, cut := range planes {
			model.add(1+batch, cut)
		}
		minimizer, bound := p.attractiveMinimum(ctx, model)
		lower = max(lower, bound)
		fit.Gap = relativeGap(fit.Objective, lower)
		o.report(fit.progress(StageMargin, o))
		if fit.Gap <= o.Gap || fit.Passes >= o.Passes {
			return best, fit, nil
		}
		theta = scaled(1-stride, best)
		floats.AddScaled(theta, stride, minimizer)
	}
}

func relativeGap(objective, lowerBound float64) float64 {
	if objective <= max(lowerBound, 0) {
		return 0
	}
	return min(1, 1-lowerBound/objective)
}
