package blockwise

import (
	"context"
	"math"
	"slices"

	"github.com/isingd/isingd/ising/internal/graph"
)

// OffBestFace calls drop with the bias edges that must go so that every block which
// is planar without its biases is planar with them (section 2.2 of the paper).
// Each such block keeps those of the face whose biases are the largest in all.
func (p *Plan) OffBestFace(ctx context.Context, weights []float64, drop func(e int32)) error {
	for _, b := range p.blocks {
		if b.isPlanar || !b.Biased {
			continue
		}
		err := b.offBestFace(ctx, graph.Gather(nil, weights, b.outerEdges), func(e int32) { drop(b.outerEdges[e]) })
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *block) offBestFace(ctx context.Context, weights []float64, drop func(e int32)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if slices.Contains(weights, 0) {
		s, err := b.findSupport(ctx, weights)
		if err != nil {
			return err
		}
		return s.OffBestFace(ctx, graph.Gather(nil, weights, s.edges), func(e int32) { drop(s.edges[e]) })
	}
	rest, _ := b.withoutBias()
	rotation, isPlanar := b.work.embed(rest)
	if !isPlanar {
		return nil
	}
	sizes := make([]float64, b.Nodes)
	for i := range b.Edges {
		if b.isBias(i) {
			sizes[b.biasedNode(i)] = math.Abs(weights[i])
		}
	}
	face, _ := rotation.HeaviestFace(rest.Edges, sizes)
	onFace := make([]bool, b.Nodes)
	for dart := range rotation.Face(face) {
		onFace[graph.Tail(rest.Edges, dart)] = true
	}
	for i := range b.Edges {
		if b.isBias(i) && !onFace[b.biasedNode(i)] {
			drop(int32(i))
		}
	}
	return nil
}
