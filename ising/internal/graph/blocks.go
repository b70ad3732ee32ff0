package graph

import "github.com/isingd/isingd/internal/buffer"

// Subgraph is part of a larger graph, with nodes and edges numbered afresh.
// Its edges keep their direction.
type Subgraph struct {
	Nodes []int32    // each node's number in the larger graph
	Edges []int32    // each edge's number in the larger graph
	Ends  [][2]int32 // the edges, in the new numbers
}

// Blocks yields the biconnected blocks of a graph without loops, by the method
// of Hopcroft and Tarjan (1973). A bridge is a block of one edge.
//
// The search starts at node start. A block's node 0 is the one that the search
// entered it by, and every block that hangs from its other nodes comes before
// it. Numbers follow the search, which keeps neighbours close in memory. The
// slices of a block are overwritten by the next.
func Blocks(nodes int, edges [][2]int32, start int32) func(yield func(Subgraph) bool) {
	return func(yield func(Subgraph) bool) {
		s := blockSearch{
			edges:   edges,
			depth:   Filled[int32](nil, nodes, None),
			local:   Filled[int32](nil, nodes, None),
			pending: make([]int32, 0, len(edges)),
			path:    make([]visit, 0, nodes),
		}
		s.adjacency.Reset(nodes, edges)
		for i := range nodes {
			root := int32((int(start) + i) % nodes)
			if s.depth[root] == None && !s.explore(root, yield) {
				return
			}
		}
	}
}

type blockSearch struct {
	edges     [][2]int32
	adjacency Adjacency
	depth     []int32
	local     []int32 // None, except while a block is being renumbered
	pending   []int32 // edges seen and not yet in a block
	path      []visit
	block     Subgraph
}

// visit is a node on the path from the root; its index is the node's depth.
type visit struct {
	node  int32
	tried int32 // darts looked at
	low   int32 // least depth that an edge from its subtree reaches
	entry int32 // place in pending of the edge from its parent
}

func (s *blockSearch) explore(root int32, yield func(Subgraph) bool) bool {
	s.depth[root] = 0
	path := append(s.path[:0], visit{node: root})
	for {
		depth := int32(len(path) - 1)
		at := &path[depth]
		if darts := s.adjacency.Darts(at.node); int(at.tried) < len(darts) {
			dart := darts[at.tried]
			at.tried++
			switch w := Head(s.edges, dart); {
			case s.depth[w] == None:
				s.depth[w] = depth + 1
				path = append(path, visit{node: w, low: depth, entry: int32(len(s.pending))})
				s.pending = append(s.pending, dart>>1)
			case s.depth[w] < depth && dart>>1 != s.pending[at.entry]:
				at.low = min(at.low, s.depth[w])
				s.pending = append(s.pending, dart>>1)
			}
			continue
		}
		if depth == 0 {
			return true
		}
		parent := &path[depth-1]
		parent.low = min(parent.low, at.low)
		if at.low == depth-1 {
			if !yield(s.renumber(parent.node, s.pending[at.entry:])) {
				return false
			}
			s.pending = s.pending[:at.entry]
		}
		path = path[:depth]
	}
}

func (s *blockSearch) renumber(top int32, edges []int32) Subgraph {
	b := &s.block
	b.Edges, b.Ends = edges, buffer.Resize(b.Ends, len(edges))
	b.Nodes = append(buffer.Resize(b.Nodes, min(len(edges)+1, len(s.local)))[:0], top)
	s.local[top] = 0
	for i, e := range edges {
		for side, v := range s.edges[e] {
			if s.local[v] == None {
				s.local[v] = int32(len(b.Nodes))
				b.Nodes = append(b.Nodes, v)
			}
			b.Ends[i][side] = s.local[v]
		}
	}
	for _, v := range b.Nodes {
		s.local[v] = None
	}
	return *b
}

// Select returns the edges for which keep holds, and their numbers.
func Select(edges [][2]int32, keep func(e int) bool) (selected [][2]int32, numbers []int32) {
	for e, ends := range edges {
		if keep(e) {
			selected, numbers = append(selected, ends), append(numbers, int32(e))
		}
	}
	return selected, numbers
}

// Gather returns the values at the given places, in the memory of into if that
// is enough.
func Gather[T any](into, values []T, places []int32) []T {
	into = buffer.Resize(into, len(places))
	for i, place := range places {
		into[i] = values[place]
	}
	return into
}
