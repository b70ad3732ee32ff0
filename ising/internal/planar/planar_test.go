package planar

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/isingd/isingd/ising/internal/graph"
	"github.com/isingd/isingd/ising/internal/testing/graphtest"
)

// checkPlane fails unless r rings each node once and satisfies Euler's formula.
func checkPlane(t *testing.T, seed uint64, nodes int, edges [][2]int32, r Rotation) {
	t.Helper()
	if r == nil {
		t.Fatalf("seed %d: a planar graph was refused", seed)
	}
	var adjacency graph.Adjacency
	adjacency.Reset(nodes, edges)
	for v := range int32(nodes) {
		darts := adjacency.Darts(v)
		ring := slices.Clone(darts)
		for i := range ring {
			ring[(i+1)%len(ring)] = r[ring[i]]
		}
		slices.Sort(ring)
		if !slices.Equal(ring, darts) {
			t.Fatalf("seed %d: the ring of node %d is %v, want %v", seed, v, ring, darts)
		}
	}
	if genus := r.Genus(nodes, edges); genus != 0 {
		t.Fatalf("seed %d: genus = %d", seed, genus)
	}
}

// component keeps the edges that are connected to the first.
func component(nodes int, edges [][2]int32) [][2]int32 {
	var sets graph.Parity
	sets.Reset(nodes)
	for _, e := range edges {
		sets.Join(e[0], e[1], false)
	}
	kept, _ := graph.Select(edges, func(e int) bool {
		a, _ := sets.Find(edges[e][0])
		b, _ := sets.Find(edges[0][0])
		return a == b
	})
	return kept
}

func TestEmbedsPlanarGraphs(t *testing.T) {
	var embedder Embedder
	for seed := range uint64(3000) {
		random := rand.New(rand.NewPCG(seed, 0))
		nodes := 3 + random.IntN(1+int(seed%80))
		edges := component(nodes, graphtest.Planar(random, nodes))
		if len(edges) == 0 {
			continue
		}
		r := embedder.Embed(nodes, edges)
		checkPlane(t, seed, nodes, edges, r)

		faces, dual := r.Dual()
		seen := map[int32]bool{}
		for face := range r.Faces() {
			seen[graph.Tail(dual, face)] = true
			for dart := range r.Face(face) {
				if graph.Tail(dual, dart) != graph.Tail(dual, face) {
					t.Fatalf("seed %d: the dual splits a face", seed)
				}
			}
		}
		if len(seen) != faces {
			t.Fatalf("seed %d: %d faces in the dual, want %d", seed, faces, len(seen))
		}
	}
}

// hasPlaneRotation tries every rotation of a small graph.
func hasPlaneRotation(nodes int, edges [][2]int32) bool {
	var adjacency graph.Adjacency
	adjacency.Reset(nodes, edges)
	r := make(Rotation, 2*len(edges))
	var arrange func(v int32, fixed int) bool
	arrange = func(v int32, fixed int) bool {
		if int(v) == nodes {
			return r.Genus(nodes, edges) == 0
		}
		darts := adjacency.Darts(v)
		if fixed >= len(darts) {
			for i, dart := range darts {
				r[dart] = darts[(i+1)%len(darts)]
			}
			return arrange(v+1, 1)
		}
		for i := fixed; i < len(darts); i++ {
			darts[fixed], darts[i] = darts[i], darts[fixed]
			if arrange(v, fixed+1) {
				return true
			}
			darts[fixed], darts[i] = darts[i], darts[fixed]
		}
		return false
	}
	return arrange(0, 1)
}

func TestVerdictMatchesExhaustiveSearch(t *testing.T) {
	var embedder Embedder
	refused := 0
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 1))
		nodes := 6 + random.IntN(2)
		edges := component(nodes, graphtest.Random(random, nodes, 11+random.IntN(2)))
		if r := embedder.Embed(nodes, edges); r != nil {
			checkPlane(t, seed, nodes, edges, r)
			continue
		}
		refused++
		if hasPlaneRotation(nodes, edges) {
			t.Fatalf("seed %d: a planar graph was refused", seed)
		}
	}
	if refused == 0 {
		t.Error("no graph was refused")
	}
}

// Whatever is accepted comes with its proof, so a wrong yes cannot hide.
func TestNearlyPlanarGraphsAreRefusedOrEmbedded(t *testing.T) {
	var embedder Embedder
	var verdicts [2]int
	for seed := range uint64(3000) {
		random := rand.New(rand.NewPCG(seed, 2))
		nodes := 8 + random.IntN(30)
		edges := append(graphtest.Planar(random, nodes), graphtest.Random(random, nodes, 1)...)
		edges, _ = graph.Simplify(nodes, edges)
		edges = component(nodes, edges)
		if r := embedder.Embed(nodes, edges); r != nil {
			checkPlane(t, seed, nodes, edges, r)
			verdicts[1]++
		} else {
			verdicts[0]++
		}
	}
	if min(verdicts[0], verdicts[1]) < 300 {
		t.Errorf("%d refused and %d embedded: the test has lost its balance", verdicts[0], verdicts[1])
	}
}

func TestApexGoesInTheFaceOfItsNeighbours(t *testing.T) {
	const side, apex = 4, 16
	grid := graphtest.Grid(side, side)
	for _, test := range []struct {
		neighbours []int32
		fits       bool
	}{{[]int32{0, 15, 2, 8, 7}, true}, {[]int32{5, 10, 6}, true}, {[]int32{0, 5}, true}, {[]int32{0, 10}, false}} {
		edges, ranks := slices.Clone(grid), Ranks{}
		for _, e := range grid {
			if e[1] == e[0]+1 {
				ranks = append(ranks, [2]int32{0, 2})
			} else {
				ranks = append(ranks, [2]int32{1, 3})
			}
		}
		for _, v := range test.neighbours {
			edges, ranks = append(edges, [2]int32{apex, v}), append(ranks, [2]int32{0, 0})
		}
		if r := ranks.RotationWithApex(apex+1, edges, apex); test.fits {
			checkPlane(t, 0, apex+1, edges, r)
		} else if r != nil {
			t.Errorf("nodes %v share no face, but got an apex", test.neighbours)
		}
	}
}
