package graph

import "math"

// Apex returns a node of a connected graph that lies on every frustrated
// cycle, which is one with an odd number of negative edges, or None if there
// is no such node.
//
// Label a depth-first tree so that it satisfies its own edges, and call a back
// edge odd if those labels break it. Without node v, the subtree of each child
// of v may be flipped at will. So v will do exactly if every odd edge spans or
// touches it, and no child's subtree reaches above v by both an odd edge and
// an even one.
func Apex(nodes int, edges [][2]int32, negative func(e int32) bool) int32 {
	type state struct {
		depth, tried int32
		low          [2]int32 // least depth that the subtree reaches by even and by odd edges
		leaving      int32    // odd edges that start in the subtree and end above this node
		spanning     int32    // odd edges that span or touch this node
		label        uint8
		mixed        bool // some child's subtree reaches above by both kinds of edge
	}
	var adjacency Adjacency
	adjacency.Reset(nodes, edges)
	states := Filled(nil, nodes, state{depth: None, low: [2]int32{math.MaxInt32, math.MaxInt32}})
	states[0].depth = 0
	var odd int32
	for path := []int32{0}; len(path) > 0; {
		v := path[len(path)-1]
		at := &states[v]
		if darts := adjacency.Darts(v); int(at.tried) < len(darts) {
			dart := darts[at.tried]
			at.tried++
			w, wanted := Head(edges, dart), at.label
			if negative(dart >> 1) {
				wanted ^= 1
			}
			if to := &states[w]; to.depth == None {
				to.depth, to.label = at.depth+1, wanted
				path = append(path, w)
			} else if to.depth < at.depth {
				broken := wanted ^ to.label
				at.low[broken] = min(at.low[broken], to.depth)
				odd += int32(broken)
				at.spanning += int32(broken)
				at.leaving += int32(broken)
				to.leaving -= int32(broken)
			}
			continue
		}
		path = path[:len(path)-1]
		if len(path) > 0 {
			parent := &states[path[len(path)-1]]
			parent.low = [2]int32{min(parent.low[0], at.low[0]), min(parent.low[1], at.low[1])}
			parent.leaving += at.leaving
			parent.spanning += at.leaving
			parent.mixed = parent.mixed || max(at.low[0], at.low[1]) < parent.depth
		}
	}
	for v, s := range states {
		if s.spanning == odd && !s.mixed {
			return int32(v)
		}
	}
	return None
}
