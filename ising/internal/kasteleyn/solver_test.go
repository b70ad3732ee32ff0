package kasteleyn

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/ising/internal/transfer"
)

// answer is the logarithm of the sum over cuts, and the marginals.
type answer struct {
	logSum    float64
	marginals []float64
}

// distance returns the larger of the relative error in the logarithm, measured
// against at least floor, and the largest error in a marginal.
func (a answer) distance(want answer, floor float64) float64 {
	worst := math.Abs(a.logSum-want.logSum) / max(floor, math.Abs(want.logSum))
	for e, p := range a.marginals {
		worst = max(worst, math.Abs(p-want.marginals[e]))
	}
	return worst
}

func solve(t testing.TB, s *Solver, p *Plan, weights []float64) answer {
	t.Helper()
	a := answer{marginals: make([]float64, len(weights))}
	var err error
	a.logSum, err = s.Solve(t.Context(), p, weights, a.marginals)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func bruteForce(g *plane, weights []float64) answer {
	cut := func(labels, e int) bool { return (labels>>g.edges[e][0]^labels>>g.edges[e][1])&1 == 1 }
	energies, best := make([]float64, 1<<(g.nodes-1)), 0
	for labels := range energies {
		for e, w := range weights {
			if cut(labels, e) {
				energies[labels] += w
			}
		}
		if energies[labels] < energies[best] {
			best = labels
		}
	}
	var others float64
	a := answer{marginals: make([]float64, len(weights))}
	for labels, energy := range energies {
		weight := math.Exp(energies[best] - energy)
		if labels != best {
			others += weight
		}
		for e := range weights {
			if cut(labels, e) {
				a.marginals[e] += weight
			}
		}
	}
	for e := range weights {
		a.marginals[e] /= 1 + others
	}
	a.logSum = math.Log1p(others) - energies[best]
	return a
}

// byTransferMatrix solves a lattice that is not a tube.
func byTransferMatrix(t testing.TB, g *plane, width int, weights []float64) answer {
	t.Helper()
	costs, marginals := make([]transfer.Site, g.nodes), make([]transfer.Site, g.nodes)
	term := func(sites []transfer.Site, e int) *float64 {
		if ends := g.edges[e]; int(ends[0]-ends[1]) == width {
			return &sites[ends[0]].Up
		}
		return &sites[g.edges[e][0]].Left
	}
	for e, w := range weights {
		*term(costs, e) = w
	}
	logZ, err := new(transfer.Solver).Solve(width, costs, marginals)
	if err != nil {
		t.Fatal(err)
	}
	a := answer{logZ - math.Ln2, make([]float64, len(weights))}
	for e := range weights {
		a.marginals[e] = *term(marginals, e)
	}
	return a
}

var scales = []float64{0.1, 1, 2, 5, 10, 20, 50}

func TestSolveMatchesBruteForce(t *testing.T) {
	var s Solver
	for seed := range uint64(490) {
		r := rand.New(rand.NewPCG(seed, 1))
		g := randomPlane(r, 2+r.IntN(10), r.IntN(30))
		if seed%5 == 0 {
			g = stacked(4+r.IntN(8), r.Int32N)
		}
		distribution, scale := int(seed)%len(distributions), scales[int(seed)/len(distributions)%len(scales)]
		weights := drawWeights(r, distribution, len(g.edges), scale)
		if d := solve(t, &s, g.plan(t), weights).distance(bruteForce(g, weights), 1e-280); !(d < 1e-8) {
			t.Errorf("seed %d, %s × %g: off by %g", seed, distributions[distribution].name, scale, d)
		}
	}
}

func TestSolveMatchesTransferMatrixInAnyOrder(t *testing.T) {
	var s Solver
	for seed := range uint64(49) {
		r := rand.New(rand.NewPCG(seed, 2))
		width := 6 + r.IntN(4)
		g := lattice(width, 10+r.IntN(20), false)
		distribution, scale := int(seed)%len(distributions), scales[int(seed)/len(distributions)%len(scales)]
		weights := drawWeights(r, distribution, len(g.edges), scale)
		if d := solveShuffled(t, r, &s, g, weights).distance(byTransferMatrix(t, g, width, weights), 1); !(d < 1e-8) {
			t.Errorf("seed %d, %s × %g: off by %g", seed, distributions[distribution].name, scale, d)
		}
	}
}

func TestPrepareRefusesBadEmbeddings(t *testing.T) {
	for want, spoil := range map[string]func(g *plane){
		"lists 3 darts": func(g *plane) { g.next = g.next[:3] },
		"ends at node":  func(g *plane) { g.nodes-- },
		"cannot follow": func(g *plane) { g.next[0] = 1 },
		"connected":     func(g *plane) { g.nodes++ },
		"plane embedding": func(g *plane) {
			a := g.next[0]
			b := g.next[a]
			g.next[0], g.next[b], g.next[a] = b, a, g.next[b]
		},
	} {
		g := ringGraph(5).withHub()
		spoil(g)
		if _, err := Prepare(t.Context(), g.nodes, g.edges, g.next); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
}

// Nested dissection keeps the factor at O(n log n) numbers, hubs or not.
func TestFactorStaysSparse(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 8))
	for _, shape := range shapes {
		g, _ := shape.make(r, 10000).shuffled(r)
		if p := g.plan(t); p.factorSize > 70*len(g.edges) || p.widest > 400 {
			t.Errorf("%s: %d numbers for %d edges, and a front of %d rows", shape.name, p.factorSize, len(g.edges), p.widest)
		}
	}
}

// Cuts can leave a region in pieces, which then part without a link between them.
func TestDissectSeparatesComponents(t *testing.T) {
	one := lattice(4, 4, false).next
	both := slices.Clone(one)
	for _, dart := range one {
		both = append(both, dart+int32(len(one)))
	}
	d := newDual(both)
	fronts, cities, _, err := dissect(t.Context(), d, newFaceTree(len(d.mate)))
	if err != nil {
		t.Fatal(err)
	}
	if half := int32(len(cities) / 2); fronts[0].links != 0 || fronts[1].size() != half {
		t.Errorf("the first cut has %d links and parts off %d cities, want 0 and %d", fronts[0].links, fronts[1].size(), half)
	}
}
