package graph

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/isingd/isingd/ising/internal/testing/graphtest"
)

// joinWithout demands differing ends of the negative edges that avoid a node,
// and reports whether all demands can be met.
func joinWithout(sets *Parity, nodes int, edges [][2]int32, without int32, negative []bool) bool {
	sets.Reset(nodes)
	consistent := true
	for e, ends := range edges {
		if !slices.Contains(ends[:], without) && !sets.Join(ends[0], ends[1], negative[e]) {
			consistent = false
		}
	}
	return consistent
}

// Two edges share a block exactly if no single node separates them.
func TestBlocksMatchDefinition(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		nodes := 2 + random.IntN(12)
		edges := graphtest.Random(random, nodes, random.IntN(2*nodes))
		blockOf, blocks := Filled(nil, len(edges), None), 0
		for b := range Blocks(nodes, edges, random.Int32N(int32(nodes))) {
			for i, e := range b.Edges {
				if ends := [2]int32{b.Nodes[b.Ends[i][0]], b.Nodes[b.Ends[i][1]]}; ends != edges[e] || blockOf[e] != None {
					t.Fatalf("seed %d: edge %d is misnumbered or repeated", seed, e)
				}
				blockOf[e] = blocks
			}
			blocks++
		}
		var sets Parity
		separated := map[[2]int]bool{}
		for v := range int32(nodes) {
			joinWithout(&sets, nodes, edges, v, make([]bool, len(edges)))
			side := func(e int) int32 {
				end := edges[e][0]
				if end == v {
					end = edges[e][1]
				}
				root, _ := sets.Find(end)
				return root
			}
			for e := range edges {
				for f := range e {
					separated[[2]int{e, f}] = separated[[2]int{e, f}] || side(e) != side(f)
				}
			}
		}
		for pair, apart := range separated {
			if blockOf[pair[0]] == None || apart == (blockOf[pair[0]] == blockOf[pair[1]]) {
				t.Fatalf("seed %d: edges %v: separated = %v, blocks = %v", seed, pair, apart, blockOf)
			}
		}
	}
}

func TestApexMatchesTryingEveryNode(t *testing.T) {
	for seed := range uint64(3000) {
		random := rand.New(rand.NewPCG(seed, 1))
		nodes := 4 + random.IntN(8)
		for b := range Blocks(nodes, graphtest.Random(random, nodes, nodes+random.IntN(nodes)), 0) {
			negative := make([]bool, len(b.Ends))
			for e := range negative {
				negative[e] = random.IntN(2) == 0
			}
			var sets Parity
			want := int32(None)
			for v := int32(len(b.Nodes)) - 1; v >= 0; v-- {
				if joinWithout(&sets, len(b.Nodes), b.Ends, v, negative) {
					want = v
				}
			}
			if got := Apex(len(b.Nodes), b.Ends, func(e int32) bool { return negative[e] }); got != want {
				t.Fatalf("seed %d: apex = %d, want %d", seed, got, want)
			}
		}
	}
}

func TestSimplifyMergesEitherDirection(t *testing.T) {
	distinct, places := Simplify(4, [][2]int32{{2, 1}, {0, 3}, {1, 2}, {3, 1}, {2, 1}, {3, 0}})
	if want := [][2]int32{{2, 1}, {0, 3}, {3, 1}}; !slices.Equal(distinct, want) {
		t.Errorf("distinct = %v, want %v", distinct, want)
	}
	if want := []int32{0, 1, 0, 2, 0, 1}; !slices.Equal(places, want) {
		t.Errorf("places = %v, want %v", places, want)
	}
}
