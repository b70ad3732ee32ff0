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
	"math"

	"gonum.org/v1/gonum/floats"
)

// Loss holds the weights v of the paper's equation 33.
type Loss struct {
	// Edge is the cost of a boundary where the truth has none, and Boundary that
	// of missing one. A graph cut can use neither.
	Edge     float64 `json:"edge"`
	Boundary float64 `json:"boundary"`
	// Pixel is the cost of a wrong label on a pixel that has a bias or a field.
	Pixel float64 `json:"pixel"`
}

// Fit describes where an estimation ended.
type Fit struct {
	Passes    int     `json:"passes"`
	Objective float64 `json:"objective"`
	// Gap bounds how far Objective is above the least possible, as a share of it.
	Gap float64 `json:"gap"`
}

// addViolation adds the sample's cutting plane at theta to sum.
func (b *bench) addViolation(ctx context.Context, s *sample, theta []float64, loss Loss, sum *plane) error {
	b.weigh(s, theta)
	b.rectify()
	truth, labels := s.truth.Pix, b.mask.Pix
	// These are indexed by whether the truth has the term in its energy.
	sign := [2]float64{-1, 1}
	edgeLoss := [2]float64{loss.Edge, loss.Boundary}
	pixelShift := [2]float32{-float32(loss.Pixel), float32(loss.Pixel)}
	graphCut := len(b.grid.Field) > 0
	if graphCut {
		edgeLoss = [2]float64{}
		for i, label := range truth {
			b.grid.Field[i] += pixelShift[label]
		}
	} else {
		edgeShift := [2]float32{-float32(loss.Edge), float32(loss.Boundary)}
		s.eachEdge(func(e, i, j int) { b.edges[e] += edgeShift[truth[i]^truth[j]] })
		for at := range b.grid.Bias {
			b.grid.Bias[at] += pixelShift[truth[s.rim[at]]]
		}
	}
	if _, err := b.solver.GroundState(ctx, &b.grid, labels); err != nil {
		return err
	}

	s.eachEdge(func(e, i, j int) {
		if cut := truth[i] ^ truth[j]; cut != labels[i]^labels[j] {
			s.addFeatures(sum.slope, edge, e, s.weight*sign[cut])
			sum.offset += s.weight * edgeLoss[cut]
		}
	})
	for _, i := range s.rim[:len(b.grid.Bias)] {
		if truth[i] != labels[i] {
			s.addFeatures(sum.slope, bias, i, s.weight*sign[truth[i]])
			if !graphCut {
				sum.offset += s.weight * loss.Pixel
			}
		}
	}
	for i := range b.grid.Field {
		if truth[i] != labels[i] {
			s.addFeatures(sum.slope, field, i, s.weight*sign[truth[i]])
			sum.offset += s.weight * loss.Pixel
		}
	}
	return nil
}

// violations returns each batch's cutting plane at theta, and the objective.
func (p *problem) violations(ctx context.Context, theta []float64, o *Options) ([]plane, float64, error) {
	planes := make([]plane, len(p.batches))
	for i := range planes {
		planes[i].slope = make([]float64, len(theta))
	}
	err := p.each(func(b *bench, batch int, s *sample) error {
		return b.addViolation(ctx, s, theta, o.Loss, &planes[batch])
	})
	objective := o.Lambda / 2 * floats.Dot(theta, theta)
	for _, cut := range planes {
		objective += cut.at(theta)
	}
	return planes, objective, err
}

// repulsions returns, for each batch that has an edge with a weight below zero,
// a wall that keeps its lowest edge attractive. Rounding is allowed for.
func (p *problem) repulsions(theta []float64) []plane {
	if !p.layout.has(field) {
		return nil
	}
	walls, lowest := make([]plane, len(p.batches)), make([]float32, len(p.batches))
	_ = p.each(func(b *bench, batch int, s *sample) error { // never fails
		b.weigh(s, theta)
		worst, largest := 0, float32(0)
		for e, w := range b.edges {
			if w < b.edges[worst] {
				worst = e
			} else if w > largest {
				largest = w
			}
		}
		if b.edges[worst] < min(lowest[batch], -1e-5*(1+largest)) {
			lowest[batch], walls[batch].slope = b.edges[worst], make([]float64, len(theta))
			s.addFeatures(walls[batch].slope, edge, worst, -1)
		}
		return nil
	})
	var found []plane
	for batch, w := range lowest {
		if w < 0 {
			found = append(found, walls[batch])
		}
	}
	return found
}

// attractiveMinimum minimizes the model over the θ that a graph cut can solve.
// Every edge is a constraint, but few of them bind, so they join as needed.
func (p *problem) attractiveMinimum(ctx context.Context, model *bundle) (theta []float64, bound float64) {
	for {
		theta, bound = model.minimize()
		known := len(model.rows)
		for _, w := range p.repulsions(theta) {
			model.add(wall, w)
		}
		if len(model.rows) == known || ctx.Err() != nil {
			return theta, bound
		}
	}
}

// maximizeMargin is an [optimizer].
func (p *problem) maximizeMargin(ctx context.Context, start []float64, o *Options) ([]float64, Fit, error) {
	model := newBundle(o.Lambda, len(start), len(p.batches))
	best, theta, fit := start, start, Fit{}
	if len(p.repulsions(start)) > 0 {
		theta = make([]float64, len(start))
	}
	lower, stride := 0.0, 0.5
	for {
		planes, objective, err := p.violations(ctx, theta, o)
		if err != nil {
			return best, fit, err
		}
		if fit.Passes++; fit.Passes == 1 || objective < fit.Objective {
			best, fit.Objective, stride = theta, objective, math.Min(1, 1.5*stride)
		} else {
			stride = math.Max(0.1, stride/2)
		}
		for batch, cut := range planes {
			model.add(batch, cut)
		}
		goal, bound := p.attractiveMinimum(ctx, model)
		lower = max(lower, bound)
		fit.Gap = relativeGap(fit.Objective, lower)
		o.report(Progress{Stage: StageMargin, Step: fit.Passes, Steps: o.Passes, Value: fit.Objective, Gap: fit.Gap})
		if fit.Gap <= o.Gap || fit.Passes >= o.Passes {
			return best, fit, nil
		}
		theta = scaled(1-stride, best)
		floats.AddScaled(theta, stride, goal)
	}
}

func relativeGap(objective, lowerBound float64) float64 {
	if objective <= max(lowerBound, 0) {
		return 0
	}
	return min(1, 1-lowerBound/objective)
}
