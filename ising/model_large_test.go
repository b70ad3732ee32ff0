package ising

import (
	"math"
	"math/rand/v2"
	"runtime/debug"
	"testing"

	"github.com/isingd/isingd/ising/internal/testing/graphtest"
)

// strip is a model that a transfer matrix solves: a path whose nodes are also
// joined to a hub, which is the last node, and to the bias node, and whose ends
// are joined to each other. A weight of zero stands for no edge.
type strip struct {
	along, hub, bias []float64
}

func (s strip) model() *Model {
	n := len(s.along)
	m := &Model{Nodes: n + 1}
	for i := range n {
		for _, e := range []Edge{{i, (i + 1) % n, s.along[i]}, {i, n, s.hub[i]}, {i, i, s.bias[i]}} {
			if e.Weight != 0 {
				m.Edges = append(m.Edges, e)
			}
		}
	}
	return m
}

// combine folds the energies of all labelings with either.
func (s strip) combine(either func(a, b float64) float64) float64 {
	result := math.Inf(1)
	for held := range 4 {
		first, hub := held&1, held>>1
		costs := [2]float64{math.Inf(1), math.Inf(1)}
		costs[first] = 0
		for i, along := range s.along {
			costs[1-hub] += s.hub[i]
			costs[1] += s.bias[i]
			costs = [2]float64{either(costs[0], costs[1]+along), either(costs[1], costs[0]+along)}
		}
		result = either(result, costs[first])
	}
	return result
}

func softMinimum(a, b float64) float64 {
	if math.IsInf(max(a, b), 1) {
		return min(a, b)
	}
	return min(a, b) - math.Log1p(math.Exp(-math.Abs(a-b)))
}

func shuffleNodes(random *rand.Rand, m *Model) *Model {
	names := random.Perm(m.Nodes)
	for k, e := range m.Edges {
		m.Edges[k].I, m.Edges[k].J = names[e.I], names[e.J]
	}
	return m
}

func TestLongPathsLargeFacesAndHubs(t *testing.T) {
	// Recursion as deep as the graph would overflow this stack.
	defer debug.SetMaxStack(debug.SetMaxStack(256 << 10))
	for name, shape := range map[string]struct {
		nodes            int
		along, hub, bias float64 // RMS weights
		open             bool
	}{
		"path":        {100000, 1, 0, 0, true},
		"biased path": {40000, 50, 0, 50, true},
		"ring":        {100000, 1, 0, 0, false},
		"wheel":       {40000, 5, 5, 0, false},
		"biased star": {40000, 0, 50, 50, true},
		"two fans":    {30000, 1, 1, 1, true},
		"two wheels":  {5000, 1, 1, 1, false},
	} {
		if testing.Short() {
			shape.nodes /= 10
		}
		random := rand.New(rand.NewPCG(1, 20))
		draw := func(rms float64) []float64 {
			weights := make([]float64, shape.nodes)
			for i := range weights {
				weights[i] = rms * random.NormFloat64()
			}
			return weights
		}
		s := strip{draw(shape.along), draw(shape.hub), draw(shape.bias)}
		if shape.open {
			s.along[shape.nodes-1] = 0
		}
		m := shuffleNodes(random, s.model())
		ground, err := m.GroundState(t.Context())
		if want := s.combine(math.Min); err != nil || math.Abs(ground.Energy/want-1) > 1e-11 {
			t.Errorf("%s: energy = %v, %v; want %v", name, ground.Energy, err, want)
		}
		logZ, marginals, err := m.Marginals(t.Context())
		if want := -s.combine(softMinimum); err != nil || math.Abs(logZ/want-1) > 1e-11 {
			t.Fatalf("%s: ln Z = %v, %v; want %v", name, logZ, err, want)
		}
		// A marginal is the derivative of −ln Z by its weight.
		const step = 0.01
		var sides [2]float64
		for i, sign := range []float64{1, -2} {
			for _, weights := range [][]float64{s.along, s.hub, s.bias} {
				if weights[0] != 0 {
					weights[0] += sign * step
					break
				}
			}
			sides[i] = s.combine(softMinimum)
		}
		if want := (sides[0] - sides[1]) / (2 * step); math.Abs(marginals[0]-want) > 1e-4 {
			t.Errorf("%s: the first marginal is %v, want %v", name, marginals[0], want)
		}
	}
}

func TestShuffledGridMatchesTheGridSolver(t *testing.T) {
	for seed := range uint64(4) {
		random := rand.New(rand.NewPCG(seed, 21))
		const width, height = 70, 50
		g := attractiveGrid(random, width, height)
		g.Pins = nil
		if seed%2 == 0 {
			g.Field = nil
			for i := range g.Right {
				g.Right[i], g.Down[i] = float32(random.IntN(9)-4), float32(random.IntN(9)-4)
			}
		}
		m := modelOn(width*height, graphtest.Grid(width, height), noBias, random.Float64)
		for k, e := range m.Edges {
			m.Edges[k].Weight = float64(g.Down[e.I])
			if e.J == e.I+1 {
				m.Edges[k].Weight = float64(g.Right[e.I])
			}
		}
		for k, bias := range g.Bias {
			m.AddNodeTerm(g.PerimeterPixel(k), [2]float64{0, float64(bias)})
		}
		for i, field := range g.Field {
			m.AddNodeTerm(i, [2]float64{0, float64(field)})
		}
		labels := make([]uint8, m.Nodes)
		if _, err := new(Solver).GroundState(t.Context(), g, labels); err != nil {
			t.Fatal(err)
		}
		if got, err := shuffleNodes(random, m).GroundState(t.Context()); err != nil || got.Energy != g.Energy(labels) {
			t.Errorf("seed %d: energy = %v, %v; want %v", seed, got.Energy, err, g.Energy(labels))
		}
	}
}

// Two orders of the nodes round in unrelated ways, so they agree only if both
// are right.
func TestColdGlassesAgreeInAnyNodeOrder(t *testing.T) {
	for seed := range seeds(8) {
		random := rand.New(rand.NewPCG(seed, 22))
		nodes, edges := 484, graphtest.Grid(22, 22)
		if seed%2 == 0 {
			edges = graphtest.Triangulation(random, nodes)[seed*50:]
		}
		m := modelOn(nodes, edges, 0, func() float64 { return 50 * random.NormFloat64() })
		wantLogZ, want, err := m.Marginals(t.Context())
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		order := random.Perm(len(m.Edges))
		other := &Model{Nodes: nodes}
		for _, k := range order {
			other.Edges = append(other.Edges, m.Edges[k])
		}
		logZ, got, err := shuffleNodes(random, other).Marginals(t.Context())
		if err != nil || math.Abs(logZ/wantLogZ-1) > 1e-9 {
			t.Fatalf("seed %d: ln Z = %v, %v; want %v", seed, logZ, err, wantLogZ)
		}
		for i, k := range order {
			if !(math.Abs(got[i]-want[k]) <= 1e-7) {
				t.Fatalf("seed %d: marginal %d is %v in one order and %v in another", seed, k, want[k], got[i])
			}
		}
	}
}
