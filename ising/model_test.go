package ising

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/ising/internal/testing/graphtest"
)

// enumerated is what brute force says about a model.
type enumerated struct {
	least, logZ float64
	marginals   []float64
}

func eachLabeling(nodes int, visit func(labels []uint8)) {
	labels := make([]uint8, nodes)
	for bits := range 1 << nodes {
		for i := range labels {
			labels[i] = uint8(bits >> i & 1)
		}
		visit(labels)
	}
}

func isPaid(e Edge, labels []uint8) bool {
	if e.I == e.J {
		return labels[e.I] == 1
	}
	return labels[e.I] != labels[e.J]
}

func plainEnergy(m *Model, labels []uint8) float64 {
	energy := m.Constant
	for _, e := range m.Edges {
		if isPaid(e, labels) {
			energy += e.Weight
		}
	}
	return energy
}

func leastEnergy(m *Model) float64 {
	least := math.Inf(1)
	eachLabeling(m.Nodes, func(labels []uint8) { least = min(least, plainEnergy(m, labels)) })
	return least
}

func enumerate(m *Model) enumerated {
	want := enumerated{least: leastEnergy(m), marginals: make([]float64, len(m.Edges))}
	var z float64
	eachLabeling(m.Nodes, func(labels []uint8) {
		mass := math.Exp(want.least - plainEnergy(m, labels))
		z += mass
		for k, e := range m.Edges {
			if isPaid(e, labels) {
				want.marginals[k] += mass
			}
		}
	})
	for k := range want.marginals {
		want.marginals[k] /= z
	}
	want.logZ = math.Log(z) - want.least
	return want
}

// modelOn weighs the edges of a graph. Its node bias, if it has one, becomes
// the bias node.
func modelOn(nodes int, edges [][2]int32, bias int32, weight func() float64) *Model {
	m := &Model{Nodes: nodes}
	for _, e := range edges {
		if e[0] == bias {
			e[0] = e[1]
		} else if e[1] == bias {
			e[1] = e[0]
		}
		m.Edges = append(m.Edges, Edge{int(e[0]), int(e[1]), weight()})
	}
	return m
}

const noBias = -1

// seeds shortens a property test under -short.
func seeds(count uint64) uint64 {
	if testing.Short() {
		return count / 4
	}
	return count
}

func wholeWeights(random *rand.Rand, low, high int) func() float64 {
	return func() float64 { return float64(low + random.IntN(high-low+1)) }
}

// planarModel may have biases, isolated nodes, bridges and repeated edges.
func planarModel(random *rand.Rand, weight func() float64) *Model {
	nodes := 3 + random.IntN(8)
	edges := graphtest.Planar(random, nodes)
	for range min(random.IntN(3), len(edges)) {
		e := edges[random.IntN(len(edges))]
		edges = append(edges, [2]int32{e[1], e[0]})
	}
	m := modelOn(nodes, edges, int32(random.IntN(2*nodes)), weight)
	m.Constant = weight()
	return m
}

func checkGroundState(t *testing.T, seed uint64, m *Model) {
	t.Helper()
	got, err := m.GroundState(t.Context())
	if err != nil {
		t.Fatalf("seed %d: %v", seed, err)
	}
	want := leastEnergy(m)
	if energy := plainEnergy(m, got.Labels); max(math.Abs(energy-want), math.Abs(got.Energy-want)) > 1e-9 {
		t.Fatalf("seed %d: labels of energy %v, reported as %v, want %v", seed, energy, got.Energy, want)
	}
}

func checkMarginals(t *testing.T, seed uint64, m *Model) (unknown int) {
	t.Helper()
	want := enumerate(m)
	logZ, marginals, err := m.Marginals(t.Context())
	alone, errAlone := m.LogPartition(t.Context())
	if err := errors.Join(err, errAlone); err != nil {
		t.Fatalf("seed %d: %v", seed, err)
	}
	if !(max(math.Abs(logZ-want.logZ), math.Abs(alone-want.logZ)) <= 1e-8*max(1, math.Abs(want.logZ))) {
		t.Fatalf("seed %d: ln Z = %v and %v, want %v", seed, logZ, alone, want.logZ)
	}
	for k, p := range marginals {
		if math.IsNaN(p) && m.Edges[k].Weight == 0 {
			unknown++
		} else if !(math.Abs(p-want.marginals[k]) <= 1e-8) {
			t.Fatalf("seed %d: marginal %d = %v, want %v", seed, k, p, want.marginals[k])
		}
	}
	return unknown
}

func TestPlanarModelsMatchBruteForce(t *testing.T) {
	for seed := range seeds(600) {
		random := rand.New(rand.NewPCG(seed, 0))
		weight := wholeWeights(random, -2, 2)
		if rms := []float64{0, 0, 0.1, 1, 10, 50}[seed%6]; rms > 0 {
			weight = func() float64 { return rms * random.NormFloat64() }
		}
		m := planarModel(random, weight)
		checkGroundState(t, seed, m)
		if unknown := checkMarginals(t, seed, m); unknown > 0 {
			t.Fatalf("seed %d: %d marginals of a planar model are NaN", seed, unknown)
		}
	}
}

func TestAttractiveModelsMatchBruteForce(t *testing.T) {
	for seed := range seeds(400) {
		random := rand.New(rand.NewPCG(seed, 1))
		nodes := 1 + random.IntN(10)
		m := modelOn(nodes, graphtest.Random(random, nodes, random.IntN(45)), noBias, wholeWeights(random, 0, 4))
		// Flipping the labels of some nodes disguises the model.
		flipped := random.Uint32() * uint32(seed%2)
		for k, e := range m.Edges {
			if (flipped>>e.I^flipped>>e.J)&1 == 1 {
				m.Edges[k].Weight = -e.Weight
			}
		}
		for i := range nodes {
			m.Edges = append(m.Edges, Edge{i, i, wholeWeights(random, -9, 9)()})
		}
		checkGroundState(t, seed, m)
	}
}

// Cliques that attract and frustrated rings hang from each other by one node.
func TestMixedBlocksMatchBruteForce(t *testing.T) {
	for seed := range seeds(200) {
		random := rand.New(rand.NewPCG(seed, 2))
		m := &Model{Nodes: 1}
		attach := func(nodes int, edges [][2]int32, weight func() float64) {
			names := []int{random.IntN(m.Nodes)}
			for ; len(names) < nodes; m.Nodes++ {
				names = append(names, m.Nodes)
			}
			for _, e := range edges {
				m.Edges = append(m.Edges, Edge{names[e[0]], names[e[1]], weight()})
			}
		}
		for _, part := range random.Perm(4) {
			if part == 0 {
				attach(5, graphtest.Complete(5), wholeWeights(random, 1, 3))
			} else {
				attach(1+part, graphtest.Complete(1 + part)[:2*part-1], wholeWeights(random, -6, 3))
			}
		}
		for i := range m.Nodes {
			if random.IntN(4) < int(seed%5) {
				m.Edges = append(m.Edges, Edge{i, i, wholeWeights(random, -6, 6)()})
			}
		}
		checkGroundState(t, seed, m)
	}
}

func TestAnyModelIsSolvedExactlyOrRefused(t *testing.T) {
	solved, refused := 0, 0
	for seed := range seeds(1500) {
		random := rand.New(rand.NewPCG(seed, 3))
		nodes := 6 + random.IntN(4)
		m := modelOn(nodes, graphtest.Random(random, nodes, 12+random.IntN(16)), int32(random.IntN(2*nodes)), wholeWeights(random, -2, 3))
		_, err := m.GroundState(t.Context())
		if _, ok := errors.AsType[*BlockError](err); ok {
			refused++
			continue
		}
		solved++
		checkGroundState(t, seed, m)
		if _, err := m.LogPartition(t.Context()); err == nil {
			checkMarginals(t, seed, m)
		} else if _, ok := errors.AsType[*BlockError](err); !ok {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
	if solved < 25 || refused < 25 {
		t.Errorf("%d solved and %d refused; the test needs plenty of both", solved, refused)
	}
}

func TestTermsKeepEveryEnergy(t *testing.T) {
	for seed := range seeds(100) {
		random := rand.New(rand.NewPCG(seed, 4))
		cost := wholeWeights(random, -9, 9)
		m := &Model{Nodes: 4}
		var terms []func(labels []uint8) float64
		for range 6 {
			i, j := random.IntN(m.Nodes), random.IntN(m.Nodes)
			single, table := [2]float64{cost(), cost()}, [2][2]float64{{cost(), cost()}, {cost(), cost()}}
			m.AddNodeTerm(i, single)
			m.AddEdgeTerm(i, j, table)
			terms = append(terms, func(l []uint8) float64 { return single[l[i]] + table[l[i]][l[j]] })
		}
		eachLabeling(m.Nodes, func(labels []uint8) {
			var want float64
			for _, term := range terms {
				want += term(labels)
			}
			if got := m.Energy(labels); got != want {
				t.Fatalf("seed %d: energy of %v = %v, want %v", seed, labels, got, want)
			}
		})
	}
}

func TestStructureIsKeptUntilTheGraphChanges(t *testing.T) {
	for seed := range seeds(60) {
		random := rand.New(rand.NewPCG(seed, 5))
		weight := wholeWeights(random, -3, 3)
		m := planarModel(random, weight)
		if err := errors.Join(m.Prepare(t.Context()), m.PrepareMarginals(t.Context())); err != nil {
			t.Fatal(err)
		}
		prepared := m.structure
		for range 3 {
			for k := range m.Edges {
				m.Edges[k].Weight = weight()
			}
			checkGroundState(t, seed, m)
			checkMarginals(t, seed, m)
		}
		if m.structure != prepared {
			t.Fatalf("seed %d: new weights rebuilt the structure", seed)
		}
		other := planarModel(random, weight)
		m.Nodes, m.Edges = other.Nodes, other.Edges
		checkGroundState(t, seed, m)
		checkMarginals(t, seed, m)
	}
}

func TestHardConstraintsDoNotCoarsenTheRest(t *testing.T) {
	for seed := range seeds(200) {
		random := rand.New(rand.NewPCG(seed, 6))
		m := planarModel(random, random.NormFloat64)
		m.Edges = append(m.Edges, Edge{0, m.Nodes, 1}, Edge{m.Nodes, m.Nodes + 1, 1}, Edge{0, m.Nodes + 1, 1})
		m.Nodes += 2
		for _, k := range random.Perm(len(m.Edges))[:3] {
			m.Edges[k].Weight = []float64{1e12, 1e30, 1e200}[seed%3]
		}
		checkGroundState(t, seed, m)
		checkMarginals(t, seed, m)
	}
}

func TestTemperatureDividesTheEnergy(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 7))
	m := planarModel(random, random.NormFloat64)
	want := enumerate(m).logZ
	m.Temperature, m.Constant = 8, 8*m.Constant
	for k := range m.Edges {
		m.Edges[k].Weight *= 8
	}
	if got, err := m.LogPartition(t.Context()); err != nil || math.Abs(got-want) > 1e-9 {
		t.Errorf("ln Z = %v, %v; want %v", got, err, want)
	}
}

func TestModelM3PMaximizesTheLeastMarginal(t *testing.T) {
	for seed := range seeds(100) {
		random := rand.New(rand.NewPCG(seed, 8))
		m := planarModel(random, random.NormFloat64)
		marginals := enumerate(m).marginals
		weakest := func(labels []uint8) float64 {
			least := 1.0
			for k, e := range m.Edges {
				if isPaid(e, labels) {
					least = min(least, marginals[k])
				} else {
					least = min(least, 1-marginals[k])
				}
			}
			return least
		}
		var want float64
		eachLabeling(m.Nodes, func(labels []uint8) { want = max(want, weakest(labels)) })
		labels, err := m.M3P(t.Context(), marginals)
		if err != nil || weakest(labels) < want-1e-6 {
			t.Fatalf("seed %d: got %v, %v; want a least marginal of %v", seed, labels, err, want)
		}
	}
}

func TestBlockErrorsSayWhichAndWhy(t *testing.T) {
	repel := func() float64 { return -1 }
	clique := modelOn(7, graphtest.Complete(5), noBias, repel)
	for k := range clique.Edges {
		clique.Edges[k].I += 2
		clique.Edges[k].J += 2
	}
	clique.Edges = append(clique.Edges, Edge{0, 1, 1}, Edge{1, 2, 1})
	_, err := clique.GroundState(t.Context())
	if block, ok := errors.AsType[*BlockError](err); !ok || !slices.Equal(block.Nodes, []int{2, 3, 4, 5, 6}) || block.Edges != 10 {
		t.Errorf("error = %v, want one for the clique", err)
	}
	wantError(t, err, "nodes 2, 3, 4, 5, 6", "not planar", "attract")
	_, err = modelOn(5, graphtest.Complete(5), noBias, func() float64 { return 1 }).LogPartition(t.Context())
	wantError(t, err, "not planar", "ln Z")
	_, err = modelOn(5, graphtest.Complete(5), 4, repel).GroundState(t.Context())
	wantError(t, err, "nodes 0, 1, 2, 3 ", "4 biases", "one face")
}

func wantError(t *testing.T, err error, fragments ...string) {
	t.Helper()
	for _, fragment := range fragments {
		if err == nil || !strings.Contains(err.Error(), fragment) {
			t.Errorf("error = %v, want one with %q", err, fragment)
		}
	}
}

func TestMalformedModelsAreRefused(t *testing.T) {
	for want, m := range map[string]*Model{
		"-1 nodes":                   {Nodes: -1},
		"edge 1 joins nodes 0 and 2": {Nodes: 2, Edges: []Edge{{0, 1, 1}, {0, 2, 1}}},
		"has weight NaN":             {Nodes: 2, Edges: []Edge{{0, 1, math.NaN()}}},
		"has weight -Inf":            {Nodes: 2, Edges: []Edge{{0, 1, math.Inf(-1)}}},
		"constant is +Inf":           {Constant: math.Inf(1)},
		"scale them down":            {Nodes: 2, Edges: []Edge{{0, 1, 1e308}, {0, 1, 1e308}}},
	} {
		_, err := m.GroundState(t.Context())
		wantError(t, err, want)
		_, _, err = m.Marginals(t.Context())
		wantError(t, err, want)
	}
	_, err := (&Model{Temperature: -1}).LogPartition(t.Context())
	wantError(t, err, "temperature is -1")
	checkGroundState(t, 0, &Model{})
	checkMarginals(t, 0, &Model{})
}

func TestModelWorksAfterCancellation(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 9))
	m := modelOn(9, graphtest.Grid(3, 3), noBias, random.NormFloat64)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for range 2 {
		_, err := m.GroundState(cancelled)
		_, _, errSum := m.Marginals(cancelled)
		if !errors.Is(err, context.Canceled) || !errors.Is(errSum, context.Canceled) {
			t.Errorf("errors = %v and %v, want cancellation", err, errSum)
		}
		checkGroundState(t, 0, m)
		checkMarginals(t, 0, m)
	}
}

func TestTinyLogPartitionKeepsItsRelativeAccuracy(t *testing.T) {
	// Label 1 on node 0 alone costs 60, and any other cut at least 110.
	m := &Model{Nodes: 3, Edges: []Edge{{0, 0, 30}, {0, 1, 30}, {1, 2, 80}, {2, 2, 80}}}
	want := math.Exp(-60)
	if got, err := m.LogPartition(t.Context()); err != nil || math.Abs(got/want-1) > 1e-9 {
		t.Errorf("ln Z = %v, %v; want %v", got, err, want)
	}
}
