package ising

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/isingd/isingd/ising/internal/blockwise"
	"github.com/isingd/isingd/ising/internal/graph"
)

// Solution is a labeling of least energy.
type Solution struct {
	Labels []uint8
	Energy float64 // of Labels, in the model's own weights

	// Rounding bounds how much lower the energy of any other labeling can be.
	// It is 0 if no weight had to be rounded, as with integers of moderate size.
	Rounding float64
}

// Prepare does ahead of time the part of [Model.GroundState] that depends only
// on the graph. Calling it is optional.
func (m *Model) Prepare(ctx context.Context) error { return m.prepare(ctx, blockwise.GroundState) }

// PrepareMarginals does the same for [Model.LogPartition] and [Model.Marginals].
func (m *Model) PrepareMarginals(ctx context.Context) error {
	return m.prepare(ctx, blockwise.LogPartition)
}

func (m *Model) prepare(ctx context.Context, task blockwise.Task) error {
	s, err := m.analyze(ctx)
	if err != nil {
		return err
	}
	return s.plan.Prepare(ctx, task)
}

// GroundState returns a labeling of least energy. In a component without
// biases, the lowest node gets label 0.
//
// Each biconnected block must be planar, counting biases as edges to one extra
// node, or have edges that all attract once some labels are flipped. Edges of
// weight zero never stand in the way. For any other block the error is a
// [*BlockError].
//
// A block's weights are scaled by a power of two and rounded once to 64-bit
// integers, which moves none by more than 2⁻⁵⁸ of the sum of their magnitudes,
// and the labeling is exactly optimal for those. Huge weights that stand for
// hard constraints do not count toward that sum, provided that they are all of
// one size or do not contradict each other.
func (m *Model) GroundState(ctx context.Context) (Solution, error) {
	w, err := m.mergeWeights(ctx)
	if err != nil {
		return Solution{}, err
	}
	cut := make([]bool, len(w.Edges))
	rounding, err := w.plan.MinCut(ctx, w.weights, cut)
	if err != nil {
		return Solution{}, publicError(err)
	}
	labels := blockwise.Labels(w.Nodes, w.Edges, cut)[1:]
	return Solution{Labels: labels, Energy: m.energy(labels), Rounding: rounding + w.rounding}, nil
}

// LogPartition returns ln Z, where Z sums exp(−energy/temperature) over all
// labelings. Each biconnected block must be planar, or the error is a
// [*BlockError]. The result is right to within 1e-6, relative, or the error
// wraps [ErrAccuracy].
func (m *Model) LogPartition(ctx context.Context) (float64, error) {
	logZ, _, err := m.sum(ctx, false)
	return logZ, err
}

// Marginals returns ln Z, as [Model.LogPartition] does, and a probability for
// each of m.Edges: that its ends differ or, for a bias, that its node has label
// 1. Each is right to within 1e-6, with one exception that is marked by NaN: an
// edge of weight zero does not keep a block from being planar, but where it
// would, its own probability may be out of reach.
func (m *Model) Marginals(ctx context.Context) (logZ float64, marginals []float64, err error) {
	return m.sum(ctx, true)
}

func (m *Model) sum(ctx context.Context, wantMarginals bool) (logZ float64, marginals []float64, err error) {
	temperature := cmp.Or(m.Temperature, 1)
	if !(temperature > 0) || math.IsInf(temperature, 0) {
		return 0, nil, fmt.Errorf("the temperature is %v, want a finite number above 0", temperature)
	}
	w, err := m.mergeWeights(ctx)
	if err != nil {
		return 0, nil, err
	}
	magnitude := math.Abs(m.Constant / temperature)
	for i := range w.weights {
		w.weights[i] /= temperature
		magnitude += math.Abs(w.weights[i])
	}
	if magnitude > blockwise.MaxMagnitude {
		return 0, nil, fmt.Errorf("%w: at a temperature of %g the weights overflow; raise it", ErrAccuracy, temperature)
	}
	if wantMarginals {
		marginals = make([]float64, len(w.Edges))
	}
	logZ, err = w.plan.Sum(ctx, w.weights, marginals)
	if err != nil {
		return 0, nil, publicError(err)
	}
	if wantMarginals {
		marginals = graph.Gather(nil, marginals, w.places)
	}
	return logZ - m.Constant/temperature, marginals, nil
}

// M3P returns the labeling of maximal minimum marginal posterior (section 6.1.3
// of Schraudolph and Kamenetsky): the one whose least probable edge is as
// probable as can be. It takes the result of [Model.Marginals] and passes over
// any NaN. In a component without biases, the lowest node gets label 0.
func (m *Model) M3P(ctx context.Context, marginals []float64) ([]uint8, error) {
	if err := m.checkShape(); err != nil {
		return nil, err
	}
	if len(marginals) != len(m.Edges) {
		return nil, fmt.Errorf("%d marginals for a model of %d edges", len(marginals), len(m.Edges))
	}
	if k := slices.IndexFunc(marginals, func(p float64) bool { return p < 0 || p > 1 }); k >= 0 {
		return nil, fmt.Errorf("marginal %d is %v, want a probability", k, marginals[k])
	}
	var forest graph.Forest
	labels, err := forest.Label(ctx, m.Nodes+1, len(m.Edges), func(k uint32) graph.Constraint {
		if math.IsNaN(marginals[k]) {
			return graph.Constraint{}
		}
		ends := m.Edges[k].ends()
		return likelierCase(ends[0], ends[1], marginals[k])
	})
	if err != nil {
		return nil, err
	}
	return labels[1:], nil
}

// BestFace makes a planar graph with biases anywhere into a planar model, by
// dropping biases (section 2.2 of Schraudolph and Kamenetsky). Each block that
// its biases keep from being planar retains those of one face: the face of its
// embedding whose biases have the greatest total magnitude. Other blocks lose
// nothing.
//
// It returns a copy of m in which the dropped biases have weight zero, and the
// sum of their magnitudes. No labeling's energy changes by more than that, nor
// does the gap between any two.
func (m *Model) BestFace(ctx context.Context) (reduced *Model, dropped float64, err error) {
	w, err := m.mergeWeights(ctx)
	if err != nil {
		return nil, 0, err
	}
	isDropped := make([]bool, len(w.Edges))
	err = w.plan.OffBestFace(ctx, w.weights, func(e int32) {
		isDropped[e] = true
		dropped += math.Abs(w.weights[e])
	})
	if err != nil {
		return nil, 0, err
	}
	reduced = &Model{Nodes: m.Nodes, Edges: slices.Clone(m.Edges), Constant: m.Constant, Temperature: m.Temperature, Embedding: m.Embedding}
	for k, place := range w.places {
		if isDropped[place] {
			reduced.Edges[k].Weight = 0
		}
	}
	return reduced, dropped, nil
}
