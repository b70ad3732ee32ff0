// Package maxflow finds minimum cuts in undirected networks.
//
// Every node has a surplus of either sign and every edge a capacity. A set of
// nodes costs the sum of its surpluses plus the capacity of the edges that
// leave it, and [Network.Cut] finds the smallest set of least cost. That set is
// unique, so it does not depend on how the flow was routed.
//
// The method is push-relabel (Goldberg and Tarjan, 1988) with labels that are
// kept exact by incremental breadth-first search, as in Goldberg, Hed, Kaplan,
// Tarjan and Werneck (2011), but grown from the deficits alone. Surplus moves
// in bulk rather than path by path, which matters when many small surpluses
// have far to go. It takes O(n²m) time at worst and close to linear time on
// images. It starts from a flow that is guessed by relaxation, which on most
// pictures leaves almost nothing to search for.
package maxflow

import (
	"context"
	"math"

	"github.com/isingd/isingd/internal/buffer"
)

// Network is a flow network together with the memory to solve it. The zero
// value is ready for [Network.ResetGrid] or [Network.ResetGraph].
//
// Each edge is two opposite arcs. Moving flow along an arc changes the
// surpluses and residuals but not the cost of any set, where an edge now costs
// the residual of the arc that enters the set.
type Network struct {
	Surplus []int64 // per node

	residual []int64 // per arc
	open     []uint8 // per arc: outward and inward bits; all that a search reads
	nodes    []node

	// A grid has arcs 4v to 4v+3 at node v and needs no tables.
	width, height int
	step          [4]int

	// Any other graph has arcs first[v] to first[v+1]-1 at node v.
	first, heads, mates []uint32
	flows               []int64 // per edge, before the search

	workers []*tileWorker
	search  search
}

const (
	outward = 1 << iota // the arc has residual capacity
	inward              // its mate has
)

type node struct {
	distance int32  // arcs to the nearest deficit, or unreached
	parent   uint32 // an open arc that leads one step closer, or noArc
}

const (
	unreached = math.MaxInt32
	noArc     = math.MaxUint32
)

func (n *Network) arcs(v int) (from, to int) {
	if n.width > 0 {
		return 4 * v, 4*v + 4
	}
	return int(n.first[v]), int(n.first[v+1])
}

func (n *Network) head(arc int) int {
	if n.width > 0 {
		return arc>>2 + n.step[arc&3]
	}
	return int(n.heads[arc])
}

// mate returns the opposite of an arc that ends at head.
func (n *Network) mate(arc, head int) int {
	if n.width > 0 {
		return 4*head + (arc&3 ^ 1)
	}
	return int(n.mates[arc])
}

// push moves a positive amount from v to w along an arc with room for it.
func (n *Network) push(v, arc, w int, amount int64) {
	mate := n.mate(arc, w)
	n.Surplus[v] -= amount
	n.Surplus[w] += amount
	n.residual[arc] -= amount
	n.residual[mate] += amount
	if n.residual[arc] == 0 {
		n.open[arc], n.open[mate] = inward, outward
	} else {
		n.open[arc], n.open[mate] = inward|outward, inward|outward
	}
}

// setEdge gives an edge its capacity and the flow along arc.
func (n *Network) setEdge(arc, mate int, capacity, flow int64) {
	forth, back := positive(capacity-flow), positive(capacity+flow)
	n.residual[arc], n.open[arc] = capacity-flow, forth*outward|back*inward
	n.residual[mate], n.open[mate] = capacity+flow, back*outward|forth*inward
}

func (n *Network) resize(nodes, arcs int) {
	n.Surplus = buffer.Resize(n.Surplus, nodes)
	n.nodes = buffer.Resize(n.nodes, nodes)
	n.residual = buffer.Resize(n.residual, arcs)
	n.open = buffer.Resize(n.open, arcs)
}

// ResetGraph makes n a graph with the given surpluses, edges and capacities. No
// edge may be a loop, and the magnitudes must add up to less than 2⁶⁰.
func (n *Network) ResetGraph(ctx context.Context, surplus []int64, edges [][2]int32, capacities []int64) error {
	nodes := len(surplus)
	n.width, n.height = 0, 0
	n.resize(nodes, 2*len(edges))
	copy(n.Surplus, surplus)
	n.flows = buffer.Resize(n.flows, len(edges))
	if err := relaxGraph(ctx, n.Surplus, edges, capacities, n.flows); err != nil {
		return err
	}
	n.heads = buffer.Resize(n.heads, 2*len(edges))
	n.mates = buffer.Resize(n.mates, 2*len(edges))
	n.first = buffer.Zeroed(n.first, nodes+1)
	for _, e := range edges {
		n.first[e[0]]++
		n.first[e[1]]++
	}
	for v := range nodes {
		n.first[v+1] += n.first[v]
	}
	for i, e := range edges {
		n.first[e[0]]--
		n.first[e[1]]--
		a, b := n.first[e[0]], n.first[e[1]]
		n.heads[a], n.heads[b] = uint32(e[1]), uint32(e[0])
		n.mates[a], n.mates[b] = b, a
		n.setEdge(int(a), int(b), capacities[i], n.flows[i])
	}
	return nil
}

// Cut sets inside[v] to 1 for the nodes of the smallest set of least cost and
// to 0 for the rest. It uses up the surpluses and capacities.
func (n *Network) Cut(ctx context.Context, inside []uint8) error {
	s := &n.search
	s.reset(n)
	if n.width > 0 {
		s.startGrid()
	} else {
		s.startGraph()
	}
	if err := s.run(ctx); err != nil {
		return err
	}
	for v, state := range n.nodes {
		inside[v] = uint8(uint32(state.distance-unreached) >> 31)
	}
	return nil
}
