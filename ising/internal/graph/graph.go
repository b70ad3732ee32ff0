// Package graph holds linear-time tools for undirected graphs. None of them
// recurses, so a path of millions of nodes is as safe as any other graph.
//
// A graph is a number of nodes and a list of edges. Edge e has two darts: 2e
// leaves edges[e][0] and 2e+1 leaves edges[e][1].
package graph

import "github.com/isingd/isingd/internal/buffer"

// None stands for a missing node, edge or dart.
const None = -1

// Tail returns the node that a dart leaves.
func Tail(edges [][2]int32, dart int32) int32 { return edges[dart>>1][dart&1] }

// Head returns the node that a dart enters.
func Head(edges [][2]int32, dart int32) int32 { return edges[dart>>1][^dart&1] }

// Filled returns n copies of value, in the memory of s if that is enough.
func Filled[T any](s []T, n int, value T) []T {
	s = buffer.Resize(s, n)
	for i := range s {
		s[i] = value
	}
	return s
}

// Adjacency lists the darts that leave each node, in increasing order.
type Adjacency struct {
	first, darts []int32
}

// Reset makes a describe the given graph, reusing its memory.
func (a *Adjacency) Reset(nodes int, edges [][2]int32) {
	a.first = buffer.Zeroed(a.first, nodes+1)
	a.darts = buffer.Resize(a.darts, 2*len(edges))
	for _, e := range edges {
		a.first[e[0]]++
		a.first[e[1]]++
	}
	for v := range nodes {
		a.first[v+1] += a.first[v]
	}
	for dart := int32(len(a.darts)) - 1; dart >= 0; dart-- {
		place := &a.first[Tail(edges, dart)]
		*place--
		a.darts[*place] = dart
	}
}

// Darts returns the darts that leave v.
func (a *Adjacency) Darts(v int32) []int32 { return a.darts[a.first[v]:a.first[v+1]] }

// Simplify merges repeated edges of a graph without loops. It returns the
// distinct edges in order of first appearance, in the memory of edges, and the
// place among them of each given edge.
func Simplify(nodes int, edges [][2]int32) (distinct [][2]int32, places []int32) {
	var adjacency Adjacency
	adjacency.Reset(nodes, edges)
	places = make([]int32, len(edges))
	firstDartTo := Filled[int32](nil, nodes, None)
	for v := range int32(nodes) {
		for _, dart := range adjacency.Darts(v) {
			w := Head(edges, dart)
			if w < v {
				continue
			}
			if first := firstDartTo[w]; first == None || Tail(edges, first) != v {
				firstDartTo[w] = dart
			}
			places[dart>>1] = firstDartTo[w] >> 1
		}
	}
	distinct = edges[:0]
	for e, first := range places {
		if int(first) == e {
			places[e] = int32(len(distinct))
			distinct = append(distinct, edges[e])
		} else {
			places[e] = places[first]
		}
	}
	return distinct, places
}
