package blockwise

import (
	"context"
	"math"
	"slices"

	"github.com/isingd/isingd/ising/internal/graph"
)

// OffBestFace returns the bias edges to drop so that every block which is
// planar without its biases is planar with them (section 2.2 of the paper).
// Each such block keeps those of the face whose biases are the largest in all.
func (p *Plan) OffBestFace(ctx context.Context, weights []float64) (dropped []int32, err error) {
	for _, b := range p.blocks {
		if b.isPlanar || !b.Biased {
			continue
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		edges, err := b.offBestFace(ctx, graph.Gather(nil, weights, b.outerEdges))
		if err != nil {
			return nil, err
		}
		dropped = append(dropped, graph.Gather(nil, b.outerEdges, edges)...)
	}
	return dropped, nil
}

func (b *block) offBestFace(ctx context.Context, weights []float64) (dropped []int32, err error) {
	if slices.Contains(weights, 0) {
		s, err := b.findSupport(ctx, weights)
		if err != nil {
			return nil, err
		}
		dropped, err = s.OffBestFace(ctx, graph.Gather(nil, weights, s.edges))
		return graph.Gather(nil, s.edges, dropped), err
	}
	rest, _ := b.withoutBias()
	rotation, isPlanar := b.work.embed(rest)
	if !isPlanar {
		return nil, nil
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
			dropped = append(dropped, int32(i))
		}
	}
	return dropped, nil
}
