package blockwise

import (
	"context"
	"slices"

	"github.com/isingd/isingd/ising/internal/graph"
	"github.com/isingd/isingd/ising/internal/matching"
)

// matchingEngine finds the ground state of a planar block by matching in its dual.
type matchingEngine struct{ dual *matching.Graph }

func (e matchingEngine) solve(ctx context.Context, b *block, q query) (float64, error) {
	rounded, moved := b.round(q.weights)
	return moved, b.work.matcher.Join(ctx, e.dual, rounded, q.cut)
}

// flowEngine finds a ground state as a minimum cut (section 1.2 of the paper). It
// applies if, with one node held at label 0, flipping some labels makes all other
// edges attract.
type flowEngine struct{}

func (flowEngine) solve(ctx context.Context, b *block, q query) (float64, error) {
	apex := b.findApex(q.weights)
	if apex == graph.None {
		return 0, errNotApplicable
	}
	flips := slices.Clone(b.work.parity.Labels()) // Rounding uses the parity too.
	rounded, moved := b.round(q.weights)
	surplus := make([]int64, b.Nodes)
	edges, capacities := make([][2]int32, 0, len(b.Edges)), make([]int64, 0, len(b.Edges))
	for i, ends := range b.Edges {
		w := rounded[i]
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
	if err := b.work.network.ResetGraph(ctx, surplus, edges, capacities); err != nil {
		return 0, err
	}
	labels := make([]uint8, b.Nodes)
	if err := b.work.network.Cut(ctx, labels); err != nil {
		return 0, err
	}
	for v, flip := range flips {
		labels[v] ^= flip
	}
	setCut(q.cut, b.Edges, labels)
	return moved, nil
}

// findApex returns a node without which b has no frustrated cycle, or None. It
// leaves in the workspace's parity the flips of labels that make the other edges
// attract. The bias node is the usual apex, but any node will do.
func (b *block) findApex(weights []float64) int32 {
	g, parity := b.Graph, &b.work.parity
	balanced := func(without int32) bool {
		parity.Reset(g.Nodes)
		attractive := true // as in most models, which then need no joins
		for i := 0; i < len(weights) && attractive; i++ {
			attractive = g.Edges[i][0] == without || g.Edges[i][1] == without || weights[i] >= 0
		}
		if attractive {
			return true
		}
		for i, ends := range g.Edges {
			if weights[i] != 0 && ends[0] != without && ends[1] != without && !parity.Join(ends[0], ends[1], weights[i] < 0) {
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
