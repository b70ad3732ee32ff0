package blockwise

import (
	"context"

	"github.com/isingd/isingd/ising/internal/graph"
	"github.com/isingd/isingd/ising/internal/matching"
)

// MinCut sets cut to the edges of a cut of least weight. The engines work on
// rounded weights; no cut is lighter than this one by more than rounding.
func (p *Plan) MinCut(ctx context.Context, weights []float64, cut []bool) (rounding float64, err error) {
	for _, e := range p.bridges {
		cut[e] = weights[e] < 0
	}
	var (
		blockWeights []float64
		blockCut     []bool
	)
	for _, b := range p.blocks {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		blockWeights = graph.Gather(blockWeights, weights, b.outerEdges)
		blockCut = graph.Filled(blockCut, len(b.Edges), false)
		blockRounding, err := p.engines.cutBlock(ctx, b, blockWeights, blockCut)
		if err != nil {
			return 0, renumber(err, b.outerNodes)
		}
		scatter(cut, blockCut, b.outerEdges)
		rounding += blockRounding
	}
	return rounding, nil
}

// cutBlock tries each way to solve a block in turn.
func (e *engines) cutBlock(ctx context.Context, b *block, weights []float64, cut []bool) (rounding float64, err error) {
	if b.rotation != nil {
		b.prepareDual()
		rounding = e.round(b.Graph, weights)
		return rounding, e.matcher.Join(ctx, b.dual, e.rounded, cut)
	}
	if apex := e.findApex(b.Graph, weights); apex != graph.None {
		return e.cutByFlow(ctx, b.Graph, apex, weights, cut)
	}
	support, numbers, err := e.supportPlan(ctx, b, weights)
	if err != nil {
		return 0, err
	}
	if support != nil {
		supportCut := make([]bool, len(numbers))
		if rounding, err = support.MinCut(ctx, graph.Gather(nil, weights, numbers), supportCut); err != nil {
			return 0, err
		}
		setCut(cut, b.Edges, Labels(b.Nodes, graph.Gather(nil, b.Edges, numbers), supportCut))
		return rounding, nil
	}
	if b.Biased {
		if pieces := split(b); len(pieces) > 1 {
			return e.cutInPieces(ctx, b, pieces, weights, cut)
		}
	}
	return 0, e.unfit(b, ", and no flipping of labels makes all its edges attract: neither matching nor a graph cut can solve it")
}

func (b *block) prepareDual() {
	if b.dual == nil {
		b.dual = matching.NewGraph(b.rotation.Dual())
	}
}

// findApex returns a node without which g has no frustrated cycle, or None. It
// leaves in e.parity the flips of labels that make the other edges attract.
// The bias node is the usual apex, but any node can play its part.
func (e *engines) findApex(g Graph, weights []float64) int32 {
	balanced := func(without int32) bool {
		e.parity.Reset(g.Nodes)
		attractive := true
		for i := 0; i < len(weights) && attractive; i++ {
			attractive = g.Edges[i][0] == without || g.Edges[i][1] == without || weights[i] >= 0
		}
		if attractive {
			return true
		}
		for i, ends := range g.Edges {
			if weights[i] != 0 && ends[0] != without && ends[1] != without && !e.parity.Join(ends[0], ends[1], weights[i] < 0) {
				return false
			}
		}
		return true
	}
	if balanced(0) {
		return 0
	}
	apex := graph.Apex(g.Nodes, g.Edges, func(e int32) bool { return weights[e] < 0 })
	if apex == graph.None || !balanced(apex) {
		return graph.None
	}
	return apex
}

// cutByFlow holds the apex at label 0, flips labels as findApex left them, and
// solves the attractive model that remains (section 1.2 of the paper).
func (e *engines) cutByFlow(ctx context.Context, g Graph, apex int32, weights []float64, cut []bool) (rounding float64, err error) {
	flips := e.parity.Labels()
	rounding = e.round(g, weights)
	surplus := make([]int64, g.Nodes)
	edges, capacities := make([][2]int32, 0, len(g.Edges)), make([]int64, 0, len(g.Edges))
	for i, ends := range g.Edges {
		w := e.rounded[i]
		if flips[ends[0]] != flips[ends[1]] {
			w = -w
		}
		switch {
		case ends[0] == apex:
			surplus[ends[1]] = w
		case ends[1] == apex:
			surplus[ends[0]] = w
		case w > 0:
			edges, capacities = append(edges, ends), append(capacities, w)
		}
	}
	if err := e.network.ResetGraph(ctx, surplus, edges, capacities); err != nil {
		return 0, err
	}
	labels := make([]uint8, g.Nodes)
	if err := e.network.Cut(ctx, labels); err != nil {
		return 0, err
	}
	for v, flip := range flips {
		labels[v] ^= flip
	}
	setCut(cut, g.Edges, labels)
	return rounding, nil
}

// Labels returns the labeling whose cut is given (algorithm 1 of the paper).
// The lowest node of each component gets 0.
func Labels(nodes int, edges [][2]int32, cut []bool) []uint8 {
	var parity graph.Parity
	parity.Reset(nodes)
	for e, ends := range edges {
		parity.Join(ends[0], ends[1], cut[e])
	}
	return parity.Labels()
}

func setCut(cut []bool, edges [][2]int32, labels []uint8) {
	for e, ends := range edges {
		cut[e] = labels[ends[0]] != labels[ends[1]]
	}
}
