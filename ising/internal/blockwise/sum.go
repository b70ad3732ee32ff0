package blockwise

import (
	"context"
	"math"

	"github.com/isingd/isingd/ising/internal/decimate"
	"github.com/isingd/isingd/ising/internal/kasteleyn"
	"github.com/isingd/isingd/ising/internal/planar"
)

// pfaffianEngine sums over a planar block with a Kasteleyn matrix. Where it pays,
// nodes with few neighbours are first summed over in closed form.
type pfaffianEngine struct {
	stars *decimate.Plan  // nil unless it is worth using
	core  *kasteleyn.Plan // for what stars leaves, if that has edges
	whole *kasteleyn.Plan // made when stars is nil or meets weights too large for it
}

// newPfaffianEngine decimates a block only if that removes half its nodes, or
// twice the rim of a square grid. Less would not pay for embedding the rest again.
func newPfaffianEngine(ctx context.Context, b *block) (e *pfaffianEngine, err error) {
	e = new(pfaffianEngine)
	stars, rim := decimate.New(b.Nodes, b.Edges), 4*math.Sqrt(float64(b.Nodes))
	if float64(stars.Eliminated()) < min(float64(b.Nodes)/2, 2*rim) {
		return e, e.planWhole(ctx, b)
	}
	e.stars = stars
	if nodes, edges := len(stars.Core.Nodes), stars.Core.Ends; len(edges) > 0 {
		e.core, err = kasteleyn.Prepare(ctx, nodes, edges, new(planar.Embedder).Embed(nodes, edges))
	}
	return e, err
}

func (e *pfaffianEngine) solve(ctx context.Context, b *block, q query) (logSum float64, err error) {
	folded := &b.work.folded
	if e.stars == nil || !e.stars.Fold(folded, q.weights) {
		if err := e.planWhole(ctx, b); err != nil {
			return 0, err
		}
		return b.work.pfaffian.Solve(ctx, e.whole, q.weights, q.marginals)
	}
	var coreMarginals []float64
	if e.core != nil {
		if q.marginals != nil {
			coreMarginals = make([]float64, len(folded.CoreWeights))
		}
		logSum, err = b.work.pfaffian.Solve(ctx, e.core, folded.CoreWeights, coreMarginals)
	}
	if err == nil && q.marginals != nil {
		folded.Unfold(coreMarginals, q.marginals)
	}
	return folded.LogFactor + logSum, err
}

func (e *pfaffianEngine) planWhole(ctx context.Context, b *block) (err error) {
	if e.whole == nil {
		e.whole, err = kasteleyn.Prepare(ctx, b.Nodes, b.Edges, b.rotation)
	}
	return err
}
