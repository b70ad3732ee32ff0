package kasteleyn

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/internal/testing/testaid"
	"github.com/isingd/isingd/ising/internal/boltzmann"
)

// solveShuffled solves a renumbered copy of g, which is eliminated in another order.
func solveShuffled(t testing.TB, r *rand.Rand, s *Solver, g *plane, weights []float64) answer {
	t.Helper()
	h, moved := g.shuffled(r)
	movedWeights := make([]float64, len(moved))
	for e, to := range moved {
		movedWeights[to] = weights[e]
	}
	a := solve(t, s, h.plan(t), movedWeights)
	marginals := slices.Clone(a.marginals)
	for e, to := range moved {
		a.marginals[e] = marginals[to]
	}
	return a
}

// shapes make graphs of about n nodes that brute force and a transfer matrix
// cannot solve.
var shapes = []struct {
	name string
	make func(r *rand.Rand, n int) *plane
}{
	{"random", func(r *rand.Rand, n int) *plane { return randomPlane(r, n, 2*n) }},
	{"triangulation", func(r *rand.Rand, n int) *plane { return stacked(n, r.Int32N) }},
	{"nested triangles", func(r *rand.Rand, n int) *plane {
		return stacked(n, func(darts int32) int32 { return darts - 1 - r.Int32N(6) })
	}},
	{"ring", func(_ *rand.Rand, n int) *plane { return ringGraph(n) }},
	{"wheel", func(_ *rand.Rand, n int) *plane { return ringGraph(n - 1).withHub() }},
	{"lattice", func(_ *rand.Rand, n int) *plane {
		side := int(math.Sqrt(float64(n)))
		return lattice(side, side, false)
	}},
}

// The marginals are minus the gradient of ln Z, so a small step changes it by the
// mean of the slopes at the step's two ends.
func TestMarginalsAreTheSlopeOfLogZInAnyOrder(t *testing.T) {
	var s Solver
	for seed := range uint64(len(shapes) * len(scales)) {
		if testing.Short() && seed%5 != 1 {
			continue
		}
		r := rand.New(rand.NewPCG(seed, 5))
		shape, scale, distribution := shapes[int(seed)%len(shapes)], scales[int(seed)/len(shapes)], r.IntN(len(distributions))
		g := shape.make(r, 500)
		weights, direction := drawWeights(r, distribution, len(g.edges), scale), drawWeights(r, 1, len(g.edges), 1)
		here := solve(t, &s, g.plan(t), weights)
		if d := solveShuffled(t, r, &s, g, weights).distance(here, 1e-280); !(d < 1e-7) {
			t.Errorf("seed %d, %s, %s × %g: two orders differ by %g", seed, shape.name, distributions[distribution].name, scale, d)
		}

		const step = 1e-3
		for e := range weights {
			weights[e] += step * direction[e]
		}
		there := solveShuffled(t, r, &s, g, weights)
		var slope float64
		for e, d := range direction {
			slope -= d * (here.marginals[e] + there.marginals[e]) / 2
		}
		if difference := (there.logSum - here.logSum) / step; !(math.Abs(difference-slope) < 1e-4) {
			t.Errorf("seed %d, %s, %s × %g: ln Z changes by %v, the marginals say %v", seed, shape.name, distributions[distribution].name, scale, difference, slope)
		}
	}
}

// Fronts this wide are worked in blocks. With the weights of all but a few columns
// zero, a transfer matrix can solve the same lattice.
func TestWideFrontsMatchTransferMatrix(t *testing.T) {
	const side, first, columns = 150, 71, 8
	g, strip, r := lattice(side, side, false), lattice(columns, side, false), rand.New(rand.NewPCG(1, 9))
	weights, stripWeights := make([]float64, len(g.edges)), drawWeights(r, 0, len(strip.edges), 1)
	want := answer{marginals: slices.Repeat([]float64{0.5}, len(g.edges))}
	narrow, next := byTransferMatrix(t, strip, columns, stripWeights), 0
	for e, ends := range g.edges {
		if ends[1]%side >= first && ends[0]%side < first+columns {
			weights[e], want.marginals[e] = stripWeights[next], narrow.marginals[next]
			next++
		}
	}
	want.logSum = narrow.logSum + (side-columns)*side*math.Ln2
	var s Solver
	p := g.plan(t)
	if d := solve(t, &s, p, weights).distance(want, 1); !(d < 1e-8) || s.states[0].long {
		t.Errorf("off by %g; long numbers: %v", d, s.states[0].long)
	}
	if (block{first: p.widest - 2*blockLinks}).deferred() == 0 {
		t.Errorf("the widest front has only %d rows", p.widest)
	}
}

// Ties make derivatives vanish and so hide errors from the bound. Small graphs
// with few distinct weights meet that most often.
func TestTiesHideNoError(t *testing.T) {
	var s Solver
	seeds := uint64(1500)
	if testing.Short() {
		seeds = 150
	}
	for seed := range seeds {
		r := rand.New(rand.NewPCG(seed, 6))
		g := shapes[2].make(r, 49)
		weights := drawWeights(r, []int{1, 4}[seed%2], len(g.edges), 8+12*r.Float64())
		if d := solveShuffled(t, r, &s, g, weights).distance(solve(t, &s, g.plan(t), weights), 1); !(d < 5e-8) {
			t.Errorf("seed %d: two orders differ by %g", seed, d)
		}
	}
}

// heavyString is a lattice of width 8 with a row of repelling edges in its middle
// whose ends are a little too far from the sides to reach them: one heavy string.
func heavyString(height int, scale float64) (*plane, []float64) {
	const width = 8
	g, r := lattice(width, height, false), rand.New(rand.NewPCG(1, 7))
	weights := drawWeights(r, 2, len(g.edges), 2*scale)
	for e, ends := range g.edges {
		if x, y := int(ends[0])%width, int(ends[0])/width; ends[0]-ends[1] == 1 && (x == 3 || x == 4) && y > height/2 && y < height/2+9 {
			weights[e] = scale * float64(2*x-7)
		}
	}
	return g, weights
}

func TestOnlyPartOfAGraphUsesLongNumbers(t *testing.T) {
	for _, scale := range []float64{6, 10, 30} {
		s := Solver{Absolute: true}
		g, weights := heavyString(120, scale)
		p := g.plan(t)
		if d := solve(t, &s, p, weights).distance(byTransferMatrix(t, g, 8, weights), 1); !(d < 1e-8) {
			t.Errorf("scale %g: off by %g", scale, d)
		}
		if share := float64(s.longSize(p)) / float64(p.factorSize); share == 0 || share > 0.25 {
			t.Errorf("scale %g: %.3f of the factor is in long numbers, want a small part", scale, share)
		}
	}
}

// In a bipyramid whose apexes disagree about half the rim, every labeling leaves
// a string of that many edges unsatisfied, and they all tie.
func TestLongStringSucceeds(t *testing.T) {
	rim := 160
	if testing.Short() {
		rim = 40
	}
	g := ringGraph(rim).withHub()
	g.joinHub(int32(2*rim - 1))
	weights := make([]float64, len(g.edges))
	for e := rim; e < len(weights); e++ {
		weights[e] = 50
		if e >= 2*rim && e%rim < rim/2 {
			weights[e] = -50
		}
	}
	// The rim's edges weigh nothing. Whether or not the apexes differ, half its
	// nodes are free and the other half held, at a total of zero.
	got := solve(t, new(Solver), g.plan(t), weights)
	if want := float64(rim/2+1) * math.Ln2; !(math.Abs(got.logSum-want) < 1e-8) {
		t.Errorf("logarithm = %v, want %v", got.logSum, want)
	}
	for e := rim; e < len(weights); e++ {
		if !(math.Abs(math.Abs(got.marginals[e]-0.5)-0.25) < 1e-8) {
			t.Fatalf("spoke %d is cut with probability %v, want 1/4 or 3/4", e, got.marginals[e])
		}
	}
}

func TestSolveGivesUpWithAnAccuracyError(t *testing.T) {
	g, weights := heavyString(40, 30)
	for name, c := range map[string]struct {
		memory int64
		scale  float64
	}{"no memory": {1000, 1}, "too many limbs": {1 << 20, 1e4}, "heavy weights": {0, 1e12}} {
		s, scaled := Solver{LongMemory: c.memory}, slices.Clone(weights)
		for e := range scaled {
			scaled[e] *= c.scale
		}
		_, err := s.Solve(t.Context(), g.plan(t), scaled, nil)
		if !errors.Is(err, boltzmann.ErrAccuracy) || !strings.Contains(err.Error(), "temperature") {
			t.Errorf("%s: error = %v, want one that suggests a temperature", name, err)
		}
	}
}

func TestSolverIsSoundAfterCancellationAnywhere(t *testing.T) {
	var s Solver
	g, weights := heavyString(100, 10)
	p := g.plan(t)
	want := solve(t, new(Solver), p, weights)
	for looks := 0; ; looks += 1 + looks/4 {
		_, err := s.Solve(&testaid.Countdown{Context: t.Context(), Left: looks}, p, weights, nil)
		if err == nil {
			if looks < 10 {
				t.Errorf("the solve looked at its context fewer than %d times", looks)
			}
			return
		}
		if !errors.Is(err, context.Canceled) {
			t.Fatalf("cancelled at look %d: error = %v", looks, err)
		}
		if d := solve(t, &s, p, weights).distance(want, 1); d != 0 {
			t.Fatalf("after cancellation at look %d: off by %g", looks, d)
		}
	}
}

// longSize returns how many numbers the long fronts leave in the factor.
func (s *Solver) longSize(p *Plan) (size int) {
	for i := range p.fronts {
		if s.states[i].long {
			size += p.fronts[i].factorSize()
		}
	}
	return size
}
