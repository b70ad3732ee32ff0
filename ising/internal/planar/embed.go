// Package planar tests graphs for planarity and works with their embeddings.
//
// [Embedder.Embed] is the left-right test of de Fraysseix and Rosenstiehl, as
// Brandes presents it in "The Left-Right Planarity Test" (2009). A depth-first
// search splits the edges into a tree and back edges. The graph is planar
// exactly if each back edge can return on the left or the right of the tree
// without crossing another, and these choices then give the embedding. Time
// and memory are linear, and every search keeps its own stack.
package planar

import (
	"slices"

	"github.com/isingd/isingd/ising/internal/graph"
)

const none = graph.None

// Embedder holds the memory of a planarity test, for reuse by the next. The
// zero value is ready.
type Embedder struct {
	edges     [][2]int32
	adjacency graph.Adjacency
	nodes     []node
	arcs      []arc // one per edge
	conflicts []conflict
	buckets   []int32 // the first arc of each nesting
	chain     []int32
}

type node struct {
	height int32 // depth in the tree
	parent int32 // the tree edge that enters it
	tried  int32 // darts that orient has looked at
	first  int32 // in the list of the arcs that leave it
	cursor int32 // the arc of that list that a later search has come to

	// The dart of the tree edge that rotation follows from here, and the last one
	// that was listed before it.
	followed, before int32
}

// arc is an edge, directed down the tree or, if it is a back edge, up.
type arc struct {
	from, to int32
	next     int32 // in the list that it is in, or none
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
	p.nodes = graph.Filled(p.nodes, nodes, node{height: none, parent: none, first: none, cursor: none})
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
		if int(at.tried) == len(darts) {
			if v == root {
				return
			}
			v = p.arcs[at.parent].from
			p.passLowPointsUp(&p.arcs[at.parent])
			continue
		}
		dart := darts[at.tried]
		at.tried++
		a := &p.arcs[dart>>1]
		if a.from != none {
			continue
		}
		a.from, a.to, a.low, a.secondLow = v, graph.Head(p.edges, dart), at.height, at.height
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

// sortByNesting lists the arcs that leave each node, by a bucket sort.
func (p *Embedder) sortByNesting() {
	p.buckets = graph.Filled(p.buckets, 2*len(p.nodes), none)
	for e := range int32(len(p.arcs)) {
		bucket := &p.buckets[p.nesting(&p.arcs[e])]
		p.arcs[e].next, *bucket = *bucket, e
	}
	for _, bucket := range slices.Backward(p.buckets) {
		for bucket != none {
			at := &p.nodes[p.arcs[bucket].from]
			p.moveArc(&bucket, &at.first)
			at.cursor = at.first
		}
	}
}

// moveArc moves the first arc of one list to the front of another.
func (p *Embedder) moveArc(from, to *int32) {
	e := *from
	*from = p.arcs[e].next
	p.arcs[e].next, *to = *to, e
}

// sortBySide reorders the arcs that leave each node from left to right: the
// left ones from the inside out, then the right ones from the outside in.
func (p *Embedder) sortBySide() {
	for v := range p.nodes {
		at := &p.nodes[v]
		for rest := &at.first; *rest != none; {
			if p.isLeft(*rest) && *rest != at.first {
				p.moveArc(rest, &at.first)
			} else {
				rest = &p.arcs[*rest].next
			}
		}
		at.cursor = at.first
	}
}

// isLeft makes the side of e, and of the arcs it refers to, absolute.
func (p *Embedder) isLeft(e int32) bool {
	chain := p.chain[:0]
	for link := e; p.arcs[link].ref != none; link = p.arcs[link].ref {
		chain = append(chain, link)
	}
	for _, link := range slices.Backward(chain) {
		a := &p.arcs[link]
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

// rotation walks the tree. Around each node it lists the edge to its parent, then
// the arcs that leave it, with each back edge beside the tree edge that it returns
// along. A list is closed into a ring when the walk leaves its node for good.
func (p *Embedder) rotation(root int32) Rotation {
	standIn := int32(2 * len(p.edges)) // for the parent that the root lacks
	next := make(Rotation, standIn+1)
	insertAfter := func(place, dart int32) { next[dart], next[place] = next[place], dart }
	p.nodes[root].before, next[standIn] = standIn, none
	for v := root; ; {
		at := &p.nodes[v]
		for next[at.before] != none {
			at.before = next[at.before]
		}
		e := at.cursor
		if e == none {
			if v == root {
				next[at.before] = next[standIn]
				return next[:standIn]
			}
			next[at.before] = p.dart(at.parent) ^ 1
			v = p.arcs[at.parent].from
			continue
		}
		a, dart := &p.arcs[e], p.dart(e)
		at.cursor = a.next
		insertAfter(at.before, dart)
		switch to := &p.nodes[a.to]; {
		case to.parent == e:
			to.before, next[dart^1] = dart^1, none
			at.followed = dart
			v = a.to
		case a.flipped:
			insertAfter(to.before, dart^1)
		default:
			insertAfter(to.followed, dart^1)
		}
	}
}
