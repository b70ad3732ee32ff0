package blockwise

import (
	"context"
	"math"
	"slices"

	"github.com/isingd/isingd/ising/internal/graph"
)

// support is a block without edges of weight zero. It may be planar, or fall
// apart into blocks that fit an engine, where the whole block does not.
type support struct {
	*Plan
	edges []int32 // their numbers in the block
}

// findSupport returns the support of b, or errNotApplicable if there is nothing
// to leave out. Zero biases go first and alone: if that is enough, the other
// edges of weight zero keep their marginals.
func (b *block) findSupport(ctx context.Context, weights []float64) (*support, error) {
	if !slices.Contains(weights, 0) {
		return nil, errNotApplicable
	}
	g, edges := b.subset(func(e int) bool { return weights[e] != 0 || !b.isBias(e) })
	if len(edges) == len(weights) {
		g, edges = b.subset(func(e int) bool { return weights[e] != 0 })
	}
	if b.support == nil || !slices.Equal(edges, b.support.edges) {
		plan, err := b.work.newPlan(ctx, g)
		if err != nil {
			return nil, err
		}
		b.support = &support{plan, edges}
	}
	return b.support, nil
}

// supportEngine solves the support of a block in its place.
type supportEngine struct{}

func (supportEngine) solve(ctx context.Context, b *block, q query) (float64, error) {
	s, err := b.findSupport(ctx, q.weights)
	if err != nil {
		return 0, err
	}
	weights := graph.Gather(nil, q.weights, s.edges)
	if q.task == GroundState {
		cut := make([]bool, len(weights))
		rounding, err := s.MinCut(ctx, weights, cut)
		setCut(q.cut, b.Edges, Labels(b.Nodes, graph.Gather(nil, b.Edges, s.edges), cut))
		return rounding, err
	}
	var known []float64
	if q.marginals != nil {
		known = make([]float64, len(weights))
		b.setDefaultMarginals(q)
	}
	logSum, err := s.Sum(ctx, weights, known)
	scatter(q.marginals, known, s.edges)
	return logSum, err
}

// setDefaultMarginals gives each edge the marginal that it has if it is left out:
// one half if no path of weights joins its ends, and otherwise NaN for unknown.
func (b *block) setDefaultMarginals(q query) {
	components := &b.work.parity
	components.Reset(b.Nodes)
	for i, ends := range b.Edges {
		if q.weights[i] != 0 {
			components.Join(ends[0], ends[1], false)
		}
	}
	for i, ends := range b.Edges {
		u, _ := components.Find(ends[0])
		v, _ := components.Find(ends[1])
		q.marginals[i] = 0.5
		if u == v {
			q.marginals[i] = math.NaN()
		}
	}
}
