package planar

import (
	"cmp"
	"iter"
	"slices"

	"github.com/isingd/isingd/ising/internal/graph"
)

// Rotation is an embedding: for each dart, the next one clockwise around the
// node that it leaves.
type Rotation []int32

// Face yields the darts around a face, beginning with start.
func (r Rotation) Face(start int32) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		dart := start
		for yield(dart) && r[dart^1] != start {
			dart = r[dart^1]
		}
	}
}

// Faces yields one dart of every face.
func (r Rotation) Faces() iter.Seq[int32] {
	return func(yield func(int32) bool) {
		seen := make([]bool, len(r))
		for start := range int32(len(r)) {
			if seen[start] {
				continue
			}
			for dart := range r.Face(start) {
				seen[dart] = true
			}
			if !yield(start) {
				return
			}
		}
	}
}

// Genus returns the number of handles that the embedding needs, by Euler's
// formula. It is 0 exactly if no edges cross in the plane.
func (r Rotation) Genus(nodes int, edges [][2]int32) int {
	var components graph.Parity
	components.Reset(nodes)
	hasEdge := make([]bool, nodes)
	for _, e := range edges {
		components.Join(e[0], e[1], false)
		hasEdge[e[0]], hasEdge[e[1]] = true, true
	}
	twice := len(edges)
	for range r.Faces() {
		twice--
	}
	for v := range int32(nodes) {
		if hasEdge[v] {
			twice--
			if root, _ := components.Find(v); root == v {
				twice += 2
			}
		}
	}
	return twice / 2
}

// Ranks numbers the edges around each node in clockwise order: each edge has a
// rank at either end. Unlike a rotation, ranks stay valid for any subgraph.
type Ranks [][2]int32

// Select returns the ranks of the given edges.
func (r Ranks) Select(edges []int32) Ranks { return graph.Gather(nil, r, edges) }

// Rotation returns the embedding that the ranks describe.
func (r Ranks) Rotation(nodes int, edges [][2]int32) Rotation {
	var adjacency graph.Adjacency
	adjacency.Reset(nodes, edges)
	next := make(Rotation, 2*len(edges))
	for v := range int32(nodes) {
		darts := adjacency.Darts(v)
		slices.SortFunc(darts, func(a, b int32) int { return cmp.Compare(r[a>>1][a&1], r[b>>1][b&1]) })
		for i, dart := range darts {
			next[dart] = darts[(i+1)%len(darts)]
		}
	}
	return next
}

// HeaviestFace returns a dart of the face whose nodes weigh the most in all,
// and that total. A node counts once however often the face passes it.
func (r Rotation) HeaviestFace(edges [][2]int32, weights []float64) (best int32, most float64) {
	most = -1
	countedFor := graph.Filled[int32](nil, len(weights), none)
	for face := range r.Faces() {
		var total float64
		for dart := range r.Face(face) {
			if v := graph.Tail(edges, dart); countedFor[v] != face {
				countedFor[v] = face
				total += weights[v]
			}
		}
		if total > most {
			best, most = face, total
		}
	}
	return best, most
}

// patchFaces is how many faces Dual numbers before it starts another patch.
const patchFaces = 256

// Dual returns the dual of a connected plane graph: the number of faces and,
// for each edge, the faces on its two sides. Faces are numbered in compact
// patches, so that a search through the dual stays in the cache.
func (r Rotation) Dual() (faces int, edges [][2]int32) {
	edges = graph.Filled(nil, len(r)/2, [2]int32{none, none})
	var patch []int32 // darts whose faces are next in line
	for seeds := []int32{0}; len(seeds) > 0; {
		patch, seeds = append(patch[:0], seeds[0]), seeds[1:]
		for i, limit := 0, faces+patchFaces; i < len(patch); i++ {
			if graph.Tail(edges, patch[i]) != none {
				continue
			}
			if faces == limit {
				seeds = append(seeds, patch[i])
				continue
			}
			for dart := range r.Face(patch[i]) {
				edges[dart>>1][dart&1] = int32(faces)
				if graph.Head(edges, dart) == none {
					patch = append(patch, dart^1)
				}
			}
			faces++
		}
	}
	return faces, edges
}
