package blockwise

import (
	"context"
	"math"

	"github.com/isingd/isingd/ising/internal/decimate"
	"github.com/isingd/isingd/ising/internal/graph"
	"github.com/isingd/isingd/ising/internal/kasteleyn"
	"github.com/isingd/isingd/ising/internal/planar"
	"github.com/isingd/isingd/ising/internal/total"
)

// Sum returns the logarithm of the sum of exp(−energy) over the labelings that
// give node 0 the label 0. Unless marginals is nil, it gets each edge's
// probability of being cut. That is NaN for an edge of weight zero that had to
// be left out to make its block planar, unless its ends are independent.
func (p *Plan) Sum(ctx context.Context, weights, marginals []float64) (float64, error) {
	var logSum total.Sum
	logSum.Add(float64(float64(p.components-1) * math.Ln2))
	for _, e := range p.bridges {
		logSum.Add(decimate.Bridge(weights[e]))
		if marginals != nil {
			marginals[e] = decimate.Chance(weights[e])
		}
	}
	var blockWeights, blockMarginals []float64
	for _, b := range p.blocks {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		blockWeights = graph.Gather(blockWeights, weights, b.outerEdges)
		if marginals != nil {
			blockMarginals = graph.Filled(blockMarginals, len(b.Edges), 0)
		}
		blockSum, err := p.engines.sumBlock(ctx, b, blockWeights, blockMarginals)
		if err != nil {
			return 0, renumber(err, b.outerNodes)
		}
		if marginals != nil {
			scatter(marginals, blockMarginals, b.outerEdges)
		}
		logSum.Add(blockSum)
	}
	return logSum.Value(), nil
}

func (e *engines) sumBlock(ctx context.Context, b *block, weights, marginals []float64) (float64, error) {
	if b.rotation != nil {
		return e.sumPlanar(ctx, b, weights, marginals)
	}
	support, numbers, err := e.supportPlan(ctx, b, weights)
	if err != nil {
		return 0, err
	}
	if support == nil {
		return 0, e.unfit(b, ": ln Z, marginals and M3P need planar blocks")
	}
	if marginals == nil {
		return support.Sum(ctx, graph.Gather(nil, weights, numbers), nil)
	}
	e.parity.Reset(b.Nodes)
	for i, ends := range b.Edges {
		if weights[i] != 0 {
			e.parity.Join(ends[0], ends[1], false)
		}
	}
	for i, ends := range b.Edges {
		u, _ := e.parity.Find(ends[0])
		v, _ := e.parity.Find(ends[1])
		marginals[i] = 0.5
		if u == v {
			marginals[i] = math.NaN()
		}
	}
	known := make([]float64, len(numbers))
	logSum, err := support.Sum(ctx, graph.Gather(nil, weights, numbers), known)
	scatter(marginals, known, numbers)
	return logSum, err
}

func (e *engines) sumPlanar(ctx context.Context, b *block, weights, marginals []float64) (float64, error) {
	if err := e.prepareSums(ctx, b); err != nil {
		return 0, err
	}
	if b.stars == nil || !b.stars.Fold(&e.folded, weights) {
		if err := b.prepareKasteleyn(ctx); err != nil {
			return 0, err
		}
		return e.summer.Solve(ctx, b.sums, weights, marginals)
	}
	var (
		coreSum       float64
		coreMarginals []float64
	)
	if b.core != nil {
		if marginals != nil {
			coreMarginals = make([]float64, len(e.folded.CoreWeights))
		}
		var err error
		if coreSum, err = e.summer.Solve(ctx, b.core, e.folded.CoreWeights, coreMarginals); err != nil {
			return 0, err
		}
	}
	if marginals != nil {
		e.folded.Unfold(coreMarginals, marginals)
	}
	return e.folded.LogFactor + coreSum, nil
}

// prepareSums decimates a planar block if that removes more than the rim of a
// grid, which would not pay for embedding the rest again.
func (e *engines) prepareSums(ctx context.Context, b *block) (err error) {
	if b.stars != nil || b.sums != nil {
		return nil
	}
	stars := decimate.New(b.Nodes, b.Edges)
	if float64(stars.Eliminated()) < min(float64(b.Nodes)/2, 8*math.Sqrt(float64(b.Nodes))) {
		return b.prepareKasteleyn(ctx)
	}
	if nodes, edges := len(stars.Core.Nodes), stars.Core.Ends; len(edges) > 0 {
		if b.core, err = kasteleyn.Prepare(ctx, nodes, edges, new(planar.Embedder).Embed(nodes, edges)); err != nil {
			return err
		}
	}
	b.stars = stars
	return nil
}

func (b *block) prepareKasteleyn(ctx context.Context) (err error) {
	if b.sums == nil {
		b.sums, err = kasteleyn.Prepare(ctx, b.Nodes, b.Edges, b.rotation)
	}
	return err
}
