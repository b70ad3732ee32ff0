package blockwise

import (
	"context"
	"math"

	"github.com/isingd/isingd/ising/internal/graph"
)

// OffBestFace returns the bias edges to drop so that every block which is
// planar without its biases is planar with them (section 2.2 of the paper).
// Each such block keeps those of the face whose biases are the largest in all.
func (p *Plan) OffBestFace(ctx context.Context, weights []float64) (dropped []int32, err error) {
	for _, b := range p.blocks {
		if b.rotation != nil || !b.Biased {
			continue
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		edges, err := p.engines.offBestFace(ctx, b, graph.Gather(nil, weights, b.outerEdges))
		if err != nil {
			return nil, err
		}
		dropped = append(dropped, graph.Gather(nil, b.outerEdges, edges)...)
	}
	return dropped, nil
}

func (e *engines) offBestFace(ctx context.Context, b *block, weights []float64) (dropped []int32, err error) {
	support, numbers, err := e.supportPlan(ctx, b, weights)
	if err != nil {
		return nil, err
	}
	if support != nil {
		dropped, err = support.OffBestFace(ctx, graph.Gather(nil, weights, numbers))
		return graph.Gather(nil, numbers, dropped), err
	}
	rest, _ := b.withoutBias()
	rotation := e.embed(rest)
	if rotation == nil {
		return nil, nil
	}
	sizes := make([]float64, b.Nodes)
	for i, ends := range b.Edges {
		if b.isBias(i) {
			sizes[max(ends[0], ends[1])] = math.Abs(weights[i])
		}
	}
	face, _ := rotation.HeaviestFace(rest.Edges, sizes)
	onFace := make([]bool, b.Nodes)
	for dart := range rotation.Face(face) {
		onFace[graph.Tail(rest.Edges, dart)] = true
	}
	for i, ends := range b.Edges {
		if b.isBias(i) && !onFace[max(ends[0], ends[1])] {
			dropped = append(dropped, int32(i))
		}
	}
	return dropped, nil
}
