package ising

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/isingd/isingd/ising/internal/testing/graphtest"
)

// drawnGrid returns a grid with its usual embedding and a bias on every node.
func drawnGrid(width, height int, weight, bias func() float64) *Model {
	m := modelOn(width*height, graphtest.Grid(width, height), noBias, weight)
	for i := range m.Nodes {
		var around []int
		for _, step := range [][2]int{{0, -1}, {1, 0}, {0, 1}, {-1, 0}} {
			if x, y := i%width+step[0], i/width+step[1]; x >= 0 && x < width && y >= 0 && y < height {
				around = append(around, y*width+x)
			}
		}
		m.Embedding = append(m.Embedding, around)
		m.Edges = append(m.Edges, Edge{i, i, bias()})
	}
	return m
}

func TestCallersEmbeddingGivesTheSameAnswers(t *testing.T) {
	for seed := range seeds(100) {
		random := rand.New(rand.NewPCG(seed, 10))
		m := drawnGrid(3, 1+random.IntN(3), random.NormFloat64, random.NormFloat64)
		m.Edges = slices.DeleteFunc(m.Edges, func(e Edge) bool { return e.I == e.J && (e.I == 4 || random.IntN(3) == 0) })
		checkGroundState(t, seed, m)
		checkMarginals(t, seed, m)
	}
}

func TestBadEmbeddingsAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(m *Model){
		"neighbours of 8 nodes, want 9":       func(m *Model) { m.Embedding = m.Embedding[:8] },
		"node 1 twice around node 0":          func(m *Model) { m.Embedding[0] = []int{1, 3, 1} },
		"node 8 around node 0, but no edge":   func(m *Model) { m.Embedding[0] = []int{1, 8} },
		"node -5 around node 0, but no edge":  func(m *Model) { m.Embedding[0] = []int{-5} },
		"leaves out node 3 around node 0":     func(m *Model) { m.Embedding[0] = []int{1} },
		"the embedding has crossings (its ge": func(m *Model) { m.Embedding[4] = []int{1, 7, 5, 3} },
	} {
		one := func() float64 { return 1 }
		m := drawnGrid(3, 3, one, one)
		checkGroundState(t, 0, m) // The change must be noticed in a model that has been used.
		spoil(m)
		_, err := m.GroundState(t.Context())
		wantError(t, err, want)
	}
}

func TestZeroBiasesCostOnlyTheirOwnMarginals(t *testing.T) {
	for seed := range seeds(20) {
		random := rand.New(rand.NewPCG(seed, 11))
		m := drawnGrid(4, 3, wholeWeights(random, -1, 1), random.NormFloat64)
		biases := m.Edges[len(m.Edges)-m.Nodes:]
		biases[5].Weight, biases[6].Weight = 0, 0
		checkGroundState(t, seed, m)
		if unknown := checkMarginals(t, seed, m); unknown > 2 {
			t.Errorf("seed %d: %d marginals are NaN, want at most the two zero biases", seed, unknown)
		}
	}
}

func TestBestFaceKeepsTheHeaviestFace(t *testing.T) {
	faces := [][]int{{0, 1, 2, 3, 4, 7, 8, 9, 10, 11}}
	for _, corner := range []int{0, 1, 2, 4, 5, 6} {
		faces = append(faces, []int{corner, corner + 1, corner + 4, corner + 5})
	}
	for seed := range seeds(90) {
		random := rand.New(rand.NewPCG(seed, 12))
		m := drawnGrid(4, 3, random.NormFloat64, func() float64 { return math.Pow(random.NormFloat64(), 3) })
		if seed%2 == 0 {
			m.Embedding = nil
		}
		biases := m.Edges[len(m.Edges)-m.Nodes:]
		if seed%9 >= 6 {
			biases[0].Weight = 0 // so that the block's support is searched in its place
		}
		var all, heaviest float64
		for _, bias := range biases {
			all += math.Abs(bias.Weight)
		}
		for _, face := range faces {
			var total float64
			for _, i := range face {
				total += math.Abs(biases[i].Weight)
			}
			heaviest = max(heaviest, total)
		}
		reduced, dropped, err := m.BestFace(t.Context())
		if err != nil || math.Abs(dropped-(all-heaviest)) > 1e-9 {
			t.Fatalf("seed %d: dropped %v, %v; want %v", seed, dropped, err, all-heaviest)
		}
		var moved float64
		for k, e := range m.Edges {
			moved += math.Abs(e.Weight - reduced.Edges[k].Weight)
		}
		if math.Abs(moved-dropped) > 1e-9 {
			t.Errorf("seed %d: the weights moved by %v, but %v was reported", seed, moved, dropped)
		}
		checkGroundState(t, seed, reduced)
		checkMarginals(t, seed, reduced)
	}
}

func TestBestFaceLeavesAPlanarModelWhole(t *testing.T) {
	for seed := range seeds(50) {
		random := rand.New(rand.NewPCG(seed, 13))
		m := planarModel(random, random.NormFloat64)
		if reduced, dropped, err := m.BestFace(t.Context()); err != nil || dropped != 0 || !slices.Equal(reduced.Edges, m.Edges) {
			t.Fatalf("seed %d: dropped %v, %v; want nothing", seed, dropped, err)
		}
	}
}
