package blockwise

import (
	"context"
	"math"
	"slices"

	"github.com/isingd/isingd/ising/internal/graph"
	"github.com/isingd/isingd/ising/internal/total"
)

// piecesEngine finds the ground state of a block that only its biases hold together.
//
// The bias node fuses all the blocks that it touches into one, which may fit no
// engine although each of them does. Such a block is solved piece by piece, from
// the leaves in. A piece meets the rest only at its top node, so it is solved for
// both labels of that node, and the difference becomes a bias on it.
type piecesEngine struct{}

// piece is a block of what remains of a block without its bias node.
type piece struct {
	graph.Subgraph            // node 0 is the top
	best           [2][]uint8 // its labels, for each label of the top
}

// split lists the pieces of a biased block so that each comes after those that
// hang from it. The top of the last has a bias of its own.
func split(b *block) []piece {
	if !b.Biased {
		return nil
	}
	rest, numbers := b.withoutBias()
	firstBias := slices.IndexFunc(b.Edges, func(e [2]int32) bool { return e[0] == 0 || e[1] == 0 })
	var pieces []piece
	for part := range graph.Blocks(rest.Nodes, rest.Edges, b.biasedNode(firstBias)) {
		pieces = append(pieces, piece{Subgraph: graph.Subgraph{
			Nodes: slices.Clone(part.Nodes),
			Edges: graph.Gather(nil, numbers, part.Edges),
			Ends:  slices.Clone(part.Ends),
		}})
	}
	return pieces
}

func (piecesEngine) solve(ctx context.Context, b *block, q query) (rounding float64, err error) {
	pieces := split(b)
	if len(pieces) < 2 {
		return 0, errNotApplicable
	}
	biases := make([]total.Sum, b.Nodes)
	for i, w := range q.weights {
		if b.isBias(i) {
			biases[b.biasedNode(i)].Add(w)
		}
	}
	for i := range pieces {
		pieceRounding, err := pieces[i].eliminate(ctx, b.work, q.weights, biases)
		if err != nil {
			return 0, err
		}
		rounding += pieceRounding
	}
	labels := make([]uint8, b.Nodes)
	if root := pieces[len(pieces)-1].Nodes[0]; biases[root].Value() < 0 {
		labels[root] = 1
	}
	for _, p := range slices.Backward(pieces) {
		scatter(labels, p.best[labels[p.Nodes[0]]], p.Nodes)
	}
	setCut(q.cut, b.Edges, labels)
	return rounding, nil
}

// eliminate finds p.best and adds to the bias of its top. It solves a graph in
// which the bias node is 0 and the nodes of p follow.
func (p *piece) eliminate(ctx context.Context, work *workspace, blockWeights []float64, biases []total.Sum) (rounding float64, err error) {
	g := Graph{Nodes: len(p.Nodes) + 1, Biased: true}
	weights := graph.Gather(nil, blockWeights, p.Edges)
	for _, ends := range p.Ends {
		g.Edges = append(g.Edges, [2]int32{ends[0] + 1, ends[1] + 1})
	}
	for i, v := range p.Nodes[1:] {
		if bias := biases[v].Value(); bias != 0 {
			g.Edges, weights = append(g.Edges, [2]int32{0, int32(i + 2)}), append(weights, bias)
		}
		rounding += 2 * biases[v].Lost()
	}
	// The last edge outweighs all the others, and so holds the top at a label.
	_, exponent := math.Frexp(magnitude(weights))
	pin := len(weights)
	g.Edges, weights = append(g.Edges, [2]int32{0, 1}), append(weights, 0)
	plan, err := work.newPlan(ctx, g)
	if err != nil {
		return 0, err
	}
	var cuts [2][]bool
	for label, sign := range []float64{1, -1} {
		weights[pin] = math.Ldexp(sign, exponent+1)
		cuts[label] = make([]bool, len(weights))
		cutRounding, err := plan.MinCut(ctx, weights, cuts[label])
		if err != nil {
			return 0, renumber(err, append([]int32{0}, p.Nodes...))
		}
		p.best[label] = Labels(g.Nodes, g.Edges, cuts[label])[1:]
		rounding += cutRounding
	}
	for i, w := range weights[:pin] {
		if cuts[0][i] && !cuts[1][i] {
			biases[p.Nodes[0]].Add(-w)
		} else if cuts[1][i] && !cuts[0][i] {
			biases[p.Nodes[0]].Add(w)
		}
	}
	return rounding, nil
}
