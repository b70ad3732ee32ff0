// Package decimate sums over the labels of nodes with at most three neighbours,
// in closed form.
//
// Such a node can be replaced by a constant and by edges between its
// neighbours (the star-triangle transformation), which keeps a graph planar and
// biconnected and may expose more such nodes. Trees with biases, rings, wheels
// and ladders vanish entirely, in linear time. Only positive terms are added,
// so hubs and long faces, where a Pfaffian cancels worst, lose no accuracy.
package decimate

import "github.com/isingd/isingd/ising/internal/graph"

// Plan is an order of elimination for a connected graph without loops or
// repeated edges.
type Plan struct {
	// Core is what remains: at least one node. Its Edges are slots.
	Core graph.Subgraph

	// A slot holds the weight of an edge: the graph's own come first, then those
	// that the stars add.
	slots int
	stars []star
}

// star is an eliminated node. Side k joins the ends of the two spokes other
// than k. Both are graph.None where the node has fewer than three neighbours.
type star struct{ spokes, sides [3]int32 }

// Eliminated returns how many nodes the plan removes.
func (p *Plan) Eliminated() int { return len(p.stars) }

// New eliminates every node that it can.
func New(nodes int, edges [][2]int32) *Plan {
	g := shrinking{
		edges:    make([][2]int32, 0, len(edges)),
		next:     make([]int32, 0, 2*len(edges)),
		first:    graph.Filled[int32](nil, nodes, graph.None),
		degree:   make([]int32, nodes),
		gone:     make([]bool, nodes),
		hubEdges: make(map[[2]int32]int32),
	}
	for _, e := range edges {
		g.add(e[0], e[1])
	}
	p := new(Plan)
	var candidates []int32
	for v := range int32(nodes) {
		candidates = append(candidates, v)
		for len(candidates) > 0 {
			u := candidates[len(candidates)-1]
			candidates = candidates[:len(candidates)-1]
			if !g.gone[u] && g.degree[u] >= 1 && g.degree[u] <= 3 {
				s, neighbours := g.eliminate(u)
				p.stars = append(p.stars, s)
				candidates = append(candidates, neighbours[:g.degree[u]]...)
			}
		}
	}
	p.slots, p.Core = len(g.edges), g.remainder()
	return p
}

// shrinking is a graph that loses nodes and gains edges.
type shrinking struct {
	edges       [][2]int32
	first, next []int32 // each node's list of darts, some of them to nodes that are gone
	degree      []int32
	gone        []bool
	hubEdges    map[[2]int32]int32 // saves searching a long list twice for one edge
}

func (g *shrinking) add(u, v int32) (edge int32) {
	edge = int32(len(g.edges))
	g.edges, g.next = append(g.edges, [2]int32{u, v}), append(g.next, g.first[u], g.first[v])
	g.first[u], g.first[v] = 2*edge, 2*edge+1
	g.degree[u]++
	g.degree[v]++
	return edge
}

// darts yields the darts from v to nodes that remain, and unlinks the others.
func (g *shrinking) darts(v int32) func(yield func(int32) bool) {
	return func(yield func(int32) bool) {
		for link := &g.first[v]; *link != graph.None; {
			dart := *link
			if g.gone[graph.Head(g.edges, dart)] {
				*link = g.next[dart]
				continue
			}
			link = &g.next[dart]
			if !yield(dart) {
				return
			}
		}
	}
}

// join returns the edge between u and v, which it adds if there is none.
func (g *shrinking) join(u, v int32) int32 {
	const hubDegree = 16 // below it, searching the list costs about as much as the map
	if g.degree[u] > g.degree[v] {
		u, v = v, u
	}
	if g.degree[u] < hubDegree {
		return g.findOrAdd(u, v)
	}
	pair := [2]int32{min(u, v), max(u, v)}
	edge, known := g.hubEdges[pair]
	if !known {
		edge = g.findOrAdd(u, v)
		g.hubEdges[pair] = edge
	}
	return edge
}

func (g *shrinking) findOrAdd(u, v int32) int32 {
	for dart := range g.darts(u) {
		if graph.Head(g.edges, dart) == v {
			return dart >> 1
		}
	}
	return g.add(u, v)
}

func (g *shrinking) eliminate(v int32) (s star, neighbours [3]int32) {
	none := [3]int32{graph.None, graph.None, graph.None}
	s, neighbours = star{none, none}, none
	k := 0
	for dart := range g.darts(v) {
		s.spokes[k], neighbours[k] = dart>>1, graph.Head(g.edges, dart)
		g.degree[neighbours[k]]--
		k++
	}
	g.gone[v] = true
	for k := range 3 {
		if a, b := neighbours[(k+1)%3], neighbours[(k+2)%3]; a != graph.None && b != graph.None {
			s.sides[k] = g.join(a, b)
		}
	}
	return s, neighbours
}

func (g *shrinking) remainder() (core graph.Subgraph) {
	numbers := make([]int32, len(g.gone))
	for v, gone := range g.gone {
		if !gone {
			numbers[v] = int32(len(core.Nodes))
			core.Nodes = append(core.Nodes, int32(v))
		}
	}
	core.Ends, core.Edges = graph.Select(g.edges, func(e int) bool { return !g.gone[g.edges[e][0]] && !g.gone[g.edges[e][1]] })
	for i, ends := range core.Ends {
		core.Ends[i] = [2]int32{numbers[ends[0]], numbers[ends[1]]}
	}
	return core
}
