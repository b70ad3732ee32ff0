// Package planar tests graphs for planarity and works with their embeddings.
//
// [Embedder.Embed] is the left-right test of de Fraysseix and Rosenstiehl, as
// Brandes presents it in "The Left-Right Planarity Test" (2009). A depth-first
// search splits the edges into a tree and back edges. The graph is planar
// exactly if each back edge can return on the left or the right of the tree
// without crossing another, and these choices then give the embedding. Time
// and memory are linear, and every search keeps its own stack.
package planar

import "github.com/isingd/isingd/ising/internal/graph"

const none = graph.None

// Embedder holds the memory of a planarity test, for reuse by the next. The
// zero value is ready.
type Embedder struct {
	edges     [][2]int32
	adjacency graph.Adjacency
	nodes     []node
	arcs      []arc   // one per edge
	outgoing  []int32 // edges, by the node that they leave and then by nesting
	conflicts []conflict

	counts, byNesting, previous, chain []int32
}

type node struct {
	height      int32 // depth in the tree
	parent      int32 // the tree edge that enters it
	first, last int32 // its part of outgoing is [first, last)
	cursor      int32 // how far the present search has come through its edges
}

// arc is an edge, directed down the tree or, if it is a back edge, up.
type arc struct {
	from, to int32
	// The two lowest heights that back edges reach from here on down. Neither
	// is more than the height of from.
	low, secondLow int32
	lowest         int32 // a back edge that reaches low
	stackBottom    int32 // how many conflicts there were before it was followed
	// The arc returns on the same side as ref, or on the other if flipped.
	// With no ref, flipped means left.
	ref     int32
	flipped bool
}

// Embed returns a plane embedding of a connected graph without loops or
// repeated edges, or nil if it has none. The graph must have an edge.
func (p *Embedder) Embed(nodes int, edges [][2]int32) Rotation {
	if nodes > 2 && len(edges) > 3*nodes-6 { // Euler's bound
		return nil
	}
	p.edges = edges
	p.adjacency.Reset(nodes, edges)
	p.nodes = graph.Filled(p.nodes, nodes, node{height: none, parent: none})
	p.arcs = graph.Filled(p.arcs, len(edges), arc{from: none, lowest: none, ref: none})
	// Any node that has an edge will do; those without are never visited.
	root := edges[0][0]
	p.orient(root)
	p.sortByNesting()
	if !p.chooseSides(root) {
		return nil
	}
	p.sortBySide()
	return p.rotation(root)
}

// orient builds the tree, directs the edges and finds their low points.
func (p *Embedder) orient(root int32) {
	p.nodes[root].height = 0
	for v := root; ; {
		at := &p.nodes[v]
		darts := p.adjacency.Darts(v)
		if int(at.cursor) == len(darts) {
			if v == root {
				return
			}
			v = p.arcs[at.parent].from
			p.passLowPointsUp(&p.arcs[at.parent])
			continue
		}
		dart := darts[at.cursor]
		at.cursor++
		a := &p.arcs[dart>>1]
		if a.from != none {
			continue
		}
		a.from, a.to, a.low, a.secondLow = v, graph.Head(p.edges, dart), at.height, at.height
		at.last++
		if to := &p.nodes[a.to]; to.height == none {
			to.height, to.parent = at.height+1, dart>>1
			v = a.to
		} else {
			a.low = to.height
			p.passLowPointsUp(a)
		}
	}
}

func (p *Embedder) passLowPointsUp(a *arc) {
	parent := p.nodes[a.from].parent
	if parent == none {
		return
	}
	switch up := &p.arcs[parent]; {
	case a.low < up.low:
		up.low, up.secondLow = a.low, min(up.low, a.secondLow)
	case a.low > up.low:
		up.secondLow = min(up.secondLow, a.low)
	default:
		up.secondLow = min(up.secondLow, a.secondLow)
	}
}

// nesting ranks the arcs that leave a node from the outside in: one that
// returns lower must enclose the others, and of two that return equally low,
// one with a second return must lie inside.
func (p *Embedder) nesting(a *arc) int32 {
	if a.secondLow < p.nodes[a.from].height {
		return 2*a.low + 1
	}
	return 2 * a.low
}

// sortByNesting fills outgoing by two counting sorts. On entry, each node's
// last is the number of arcs that leave it.
func (p *Embedder) sortByNesting() {
	p.counts = graph.Filled(p.counts, 2*len(p.nodes)+1, 0)
	for e := range p.arcs {
		p.counts[p.nesting(&p.arcs[e])+1]++
	}
	for i := 1; i < len(p.counts); i++ {
		p.counts[i] += p.counts[i-1]
	}
	p.byNesting = graph.Filled(p.byNesting, len(p.arcs), 0)
	for e := range p.arcs {
		place := &p.counts[p.nesting(&p.arcs[e])]
		p.byNesting[*place] = int32(e)
		*place++
	}
	var total int32
	for v := range p.nodes {
		at := &p.nodes[v]
		count := at.last
		at.first, at.cursor, at.last = total, total, total
		total += count
	}
	p.outgoing = graph.Filled(p.outgoing, len(p.arcs), 0)
	for _, e := range p.byNesting {
		at := &p.nodes[p.arcs[e].from]
		p.outgoing[at.last] = e
		at.last++
	}
}

// sortBySide reorders the arcs that leave each node from left to right: the
// left ones from the inside out, then the right ones from the outside in.
func (p *Embedder) sortBySide() {
	sorted := p.byNesting[:0]
	for v := range p.nodes {
		at := &p.nodes[v]
		at.cursor = at.first
		for i := at.last - 1; i >= at.first; i-- {
			if p.isLeft(p.outgoing[i]) {
				sorted = append(sorted, p.outgoing[i])
			}
		}
		for _, e := range p.outgoing[at.first:at.last] {
			if !p.arcs[e].flipped {
				sorted = append(sorted, e)
			}
		}
	}
	p.outgoing, p.byNesting = sorted, p.outgoing
}

// isLeft makes the side of e, and of the arcs it refers to, absolute.
func (p *Embedder) isLeft(e int32) bool {
	chain := p.chain[:0]
	for link := e; p.arcs[link].ref != none; link = p.arcs[link].ref {
		chain = append(chain, link)
	}
	for i := len(chain) - 1; i >= 0; i-- {
		a := &p.arcs[chain[i]]
		a.flipped, a.ref = a.flipped != p.arcs[a.ref].flipped, none
	}
	p.chain = chain
	return p.arcs[e].flipped
}

// dart returns the dart of e that has the direction of its arc.
func (p *Embedder) dart(e int32) int32 {
	if p.edges[e][0] == p.arcs[e].from {
		return 2 * e
	}
	return 2*e + 1
}

// rotation puts its parent and its outgoing arcs around each node, then walks
// the tree to put each back edge beside the tree edge that it returns along.
func (p *Embedder) rotation(root int32) Rotation {
	next := make(Rotation, 2*len(p.edges))
	previous := graph.Filled(p.previous, len(next), 0)
	p.previous = previous
	insertAfter := func(place, dart int32) {
		next[dart], previous[dart] = next[place], place
		previous[next[place]], next[place] = dart, dart
	}
	for _, at := range p.nodes {
		var last int32
		switch rest := p.outgoing[at.first:at.last]; {
		case at.parent != none:
			last = p.dart(at.parent) ^ 1
		case len(rest) > 0:
			last, at.first = p.dart(rest[0]), at.first+1
		default:
			continue
		}
		next[last], previous[last] = last, last
		for _, e := range p.outgoing[at.first:at.last] {
			insertAfter(last, p.dart(e))
			last = next[last]
		}
	}
	leftmost := p.counts // per node: the leftmost dart around the tree edge being followed
	for v := root; ; {
		at := &p.nodes[v]
		if at.cursor == at.last {
			if v == root {
				return next
			}
			v = p.arcs[at.parent].from
			continue
		}
		e := p.outgoing[at.cursor]
		at.cursor++
		a, dart := &p.arcs[e], p.dart(e)
		switch to := &p.nodes[a.to]; {
		case to.parent == e:
			leftmost[v], v = dart, a.to
		case a.flipped:
			insertAfter(previous[leftmost[a.to]], dart^1)
			leftmost[a.to] = dart ^ 1
		default:
			insertAfter(p.dart(p.outgoing[to.cursor-1]), dart^1)
		}
	}
}
