package ising

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// glassGrid returns a grid of Gaussian weights. Depending on the seed it has
// bias, pins, both or neither.
func glassGrid(seed uint64, width, height int, rms float64) *Grid {
	r := rand.New(rand.NewPCG(seed, 4))
	draw := func(n int) []float32 {
		weights := make([]float32, n)
		for i := range weights {
			weights[i] = float32(rms * r.NormFloat64())
		}
		return weights
	}
	g := &Grid{Width: width, Height: height, Right: draw(width * height), Down: draw(width * height)}
	if seed%2 == 1 {
		g.Bias = draw(g.Perimeter())
	}
	if seed%3 == 2 {
		for _, k := range r.Perm(g.Perimeter())[:min(3, g.Perimeter())] {
			i := g.PerimeterPixel(k)
			g.Pins = append(g.Pins, Pin{X: i % width, Y: i / width, Label: uint8(r.IntN(2))})
		}
		g.Pins = append(g.Pins, g.Pins[0])
	}
	return g
}

// eachGridLabeling calls visit with every labeling that obeys the pins.
func eachGridLabeling(g *Grid, visit func(labels []uint8, energy float64)) {
	labels := make([]uint8, g.Width*g.Height)
	for bits := range 1 << len(labels) {
		for i := range labels {
			labels[i] = uint8(bits >> i & 1)
		}
		if energy := g.Energy(labels); !math.IsInf(energy, 1) {
			visit(labels, energy)
		}
	}
}

// eachGridEdge calls visit with every entry of p that belongs to an edge, and
// whether labels cut that edge.
func eachGridEdge(g *Grid, p *GridMarginals, labels []uint8, visit func(entry *float64, cut bool)) {
	for i, label := range labels {
		if (i+1)%g.Width != 0 {
			visit(&p.Right[i], label != labels[i+1])
		}
		if i+g.Width < len(labels) {
			visit(&p.Down[i], label != labels[i+g.Width])
		}
	}
	for k := range p.Bias {
		visit(&p.Bias[k], labels[g.PerimeterPixel(k)] == 1)
	}
}

func enumerateGridMarginals(g *Grid, temperature float64) (logZ float64, p *GridMarginals) {
	least, sum := math.Inf(1), 0.0
	eachGridLabeling(g, func(_ []uint8, energy float64) { least = min(least, energy) })
	eachGridLabeling(g, func(_ []uint8, energy float64) { sum += math.Exp((least - energy) / temperature) })
	p = new(GridMarginals)
	p.reset(g)
	eachGridLabeling(g, func(labels []uint8, energy float64) {
		probability := math.Exp((least-energy)/temperature) / sum
		eachGridEdge(g, p, labels, func(entry *float64, cut bool) {
			if cut {
				*entry += probability
			}
		})
	})
	return math.Log(sum) - least/temperature, p
}

func marginalsDistance(p, q *GridMarginals) (worst float64) {
	all := slices.Concat(q.Right, q.Down, q.Bias)
	for i, v := range slices.Concat(p.Right, p.Down, p.Bias) {
		worst = max(worst, math.Abs(v-all[i]))
	}
	return worst
}

func TestExactMarginalsMatchBruteForce(t *testing.T) {
	var (
		m   Marginalizer
		got GridMarginals
	)
	sizes := [][2]int{{1, 1}, {1, 5}, {6, 1}, {2, 2}, {5, 2}, {2, 4}, {3, 3}, {3, 4}, {4, 3}}
	for seed := range uint64(12) {
		for _, size := range sizes {
			for _, rms := range []float64{0.1, 3, 50, 2000, 1e6} {
				g := glassGrid(seed, size[0], size[1], rms)
				m.Temperature = []float64{1, 0.5, 7, 1, 3}[seed%5]
				wantLogZ, want := enumerateGridMarginals(g, m.Temperature)
				logZ, err := m.Exact(t.Context(), g, &got)
				if err != nil {
					t.Fatalf("seed %d, %v, RMS %g: %v", seed, size, rms, err)
				}
				if d := marginalsDistance(&got, want); !(d < 1e-9 && math.Abs(logZ-wantLogZ) < 1e-9*max(1, math.Abs(logZ))) {
					t.Errorf("seed %d, %v, RMS %g: ln Z = %v, want %v; marginals off by %g", seed, size, rms, logZ, wantLogZ, d)
				}
			}
		}
	}
}

func TestM3PMaximizesTheLeastMarginal(t *testing.T) {
	var (
		m Marginalizer
		p GridMarginals
	)
	for seed := range uint64(120) {
		g := glassGrid(seed, 1+int(seed%4), 3, []float64{0.5, 2, 80}[seed/40])
		if err := m.Windowed(t.Context(), g, int(seed%5), &p); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		least := func(labels []uint8) float64 {
			worst := 1.0
			eachGridEdge(g, &p, labels, func(entry *float64, cut bool) {
				if cut {
					worst = min(worst, *entry)
				} else {
					worst = min(worst, 1-*entry)
				}
			})
			return worst
		}
		var want float64
		eachGridLabeling(g, func(labels []uint8, _ float64) { want = max(want, least(labels)) })
		labels := make([]uint8, g.Width*g.Height)
		if err := m.M3P(t.Context(), g, &p, labels); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if got := least(labels); got < want-1e-7 || math.IsInf(g.Energy(labels), 1) {
			t.Errorf("seed %d: least marginal = %v, want %v; energy %v", seed, got, want, g.Energy(labels))
		}
		if len(g.Bias)+len(g.Pins) == 0 && labels[0] != 0 {
			t.Errorf("seed %d: the first pixel of a symmetric grid has label 1", seed)
		}
	}
}

// windowsByEnumeration is the slow twin of Windowed, for a grid with bias.
func windowsByEnumeration(g *Grid, patch int, ground []uint8) *GridMarginals {
	starts := func(length int) (all []int) {
		for start := 0; start+patch < length; start += patch / 2 {
			all = append(all, start)
		}
		return append(all, length-patch)
	}
	var sums, totals GridMarginals
	sums.reset(g)
	totals.reset(g)
	tent := func(position float64) float64 { return max(0, min(position, float64(patch)-position)) }
	for _, top := range starts(g.Height) {
		for _, left := range starts(g.Width) {
			labelings, odds, z := make([][]uint8, 1<<(patch*patch)), make([]float64, 1<<(patch*patch)), 0.0
			for bits := range labelings {
				labelings[bits] = slices.Clone(ground)
				for k := range patch * patch {
					labelings[bits][(top+k/patch)*g.Width+left+k%patch] = uint8(bits >> k & 1)
				}
				odds[bits] = math.Exp(g.Energy(ground) - g.Energy(labelings[bits]))
				z += odds[bits]
			}
			for bits, labels := range labelings {
				add := func(sum, total *float64, i int, dx, dy float64, cut bool) {
					share := tent(float64(i%g.Width-left)+dx) * tent(float64(i/g.Width-top)+dy) * odds[bits] / z
					*total += share
					if cut {
						*sum += share
					}
				}
				for i, label := range labels {
					add(&sums.Right[i], &totals.Right[i], i, 1, 0.5, label != labels[(i+1)%len(labels)])
					add(&sums.Down[i], &totals.Down[i], i, 0.5, 1, label != labels[(i+g.Width)%len(labels)])
				}
				for k := range sums.Bias {
					add(&sums.Bias[k], &totals.Bias[k], g.PerimeterPixel(k), 0.5, 0.5, labels[g.PerimeterPixel(k)] == 1)
				}
			}
		}
	}
	for _, pair := range [][2][]float64{{sums.Right, totals.Right}, {sums.Down, totals.Down}, {sums.Bias, totals.Bias}} {
		for i, total := range pair[1] {
			pair[0][i] /= max(total, 1e-300)
		}
	}
	return &sums
}

func TestWindowsMatchEnumeration(t *testing.T) {
	for seed := uint64(1); seed < 12; seed += 2 {
		g, patch := glassGrid(seed, 4+int(seed%3), 5, 2), 2+int(seed/2%2)
		ground := make([]uint8, len(g.Right))
		var got GridMarginals
		_, err := new(Solver).GroundState(t.Context(), g, ground)
		if err := errors.Join(err, new(Marginalizer).Windowed(t.Context(), g, patch, &got)); err != nil {
			t.Fatal(err)
		}
		if d := marginalsDistance(&got, windowsByEnumeration(g, patch, ground)); !(d < 1e-9) {
			t.Errorf("seed %d, patch %d: off by %g", seed, patch, d)
		}
	}
}

// Without weights every window says one half, so the shares must add up to 1.
func TestWindowsCoverEveryEdgeOnce(t *testing.T) {
	var (
		m Marginalizer
		p GridMarginals
	)
	for patch := 1; patch <= 13; patch++ {
		g := glassGrid(0, 13+patch, 29-patch, 0)
		if err := m.Windowed(t.Context(), g, patch, &p); err != nil {
			t.Fatal(err)
		}
		eachGridEdge(g, &p, make([]uint8, len(g.Right)), func(entry *float64, _ bool) {
			if !(math.Abs(*entry-0.5) < 1e-12) {
				t.Fatalf("patch %d: marginal = %v, want 0.5", patch, *entry)
			}
		})
	}
}

func TestWindowsDoNotDependOnWorkers(t *testing.T) {
	for _, patch := range []int{2, 3, 5, 8, 12} {
		g := glassGrid(5, 21, 83, 3)
		var one, many GridMarginals
		if err := new(Marginalizer).Windowed(t.Context(), g, patch, &one); err != nil {
			t.Fatal(err)
		}
		if err := (&Marginalizer{Workers: 5}).Windowed(t.Context(), g, patch, &many); err != nil {
			t.Fatal(err)
		}
		if d := marginalsDistance(&one, &many); d != 0 {
			t.Errorf("patch %d: five workers differ from one by %g", patch, d)
		}
	}
}

func TestBoundaryTakesTheLikeliestSide(t *testing.T) {
	p := GridMarginals{Width: 3, Height: 2,
		Right: []float64{0.5, 0.125, 0, 0.0625, 0.25, 0},
		Down:  []float64{0.75, 0, 0.1875, 0, 0, 0}}
	want := []float32{0.75, 0.5, 0.1875, 0.75, 0.25, 0.25}
	if got := p.Boundary(nil); !slices.Equal(got, want) {
		t.Errorf("Boundary = %v, want %v", got, want)
	}
}

func TestMarginalsRefuseBadInput(t *testing.T) {
	cases := map[string]func(m *Marginalizer, g *Grid){
		"every pixel":           func(_ *Marginalizer, g *Grid) { g.Field = g.Right },
		"pixel (2, 1) weigh":    func(_ *Marginalizer, g *Grid) { g.Right[5] = float32(math.NaN()) },
		"pixel (1, 2) weigh":    func(_ *Marginalizer, g *Grid) { g.Down[5] = float32(math.Inf(1)) },
		"bias of pixel (0, 1)":  func(_ *Marginalizer, g *Grid) { g.Bias[4] = float32(math.Inf(-1)) },
		"Right has 3":           func(_ *Marginalizer, g *Grid) { g.Right = g.Right[:3] },
		"temperature -1":        func(m *Marginalizer, _ *Grid) { m.Temperature = -1 },
		"temperature NaN":       func(m *Marginalizer, _ *Grid) { m.Temperature = math.NaN() },
		"raise the temperature": func(m *Marginalizer, _ *Grid) { m.Temperature = 1e-20 },
	}
	for want, spoil := range cases {
		m, g := new(Marginalizer), glassGrid(1, 4, 4, 1)
		spoil(m, g)
		if _, err := m.Exact(t.Context(), g, new(GridMarginals)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
}

func TestMarginalsStopWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, patch := range []int{0, 8} {
		err := new(Marginalizer).Windowed(ctx, glassGrid(1, 12, 40, 1), patch, new(GridMarginals))
		if !errors.Is(err, context.Canceled) {
			t.Errorf("patch %d: error = %v, want cancellation", patch, err)
		}
	}
}

func BenchmarkM3P(b *testing.B) {
	var (
		m Marginalizer
		p GridMarginals
	)
	g, labels := glassGrid(1, 64, 64, 10), make([]uint8, 64*64)
	for b.Loop() {
		if err := errors.Join(m.Windowed(b.Context(), g, 8, &p), m.M3P(b.Context(), g, &p, labels)); err != nil {
			b.Fatal(err)
		}
	}
}

func TestM3PNamesAMarginalThatIsNotFinite(t *testing.T) {
	g := &Grid{Width: 3, Height: 3, Right: make([]float32, 9), Down: make([]float32, 9)}
	for want, spoil := range map[string]func(*GridMarginals){
		"Right marginal of pixel (1, 2) is NaN": func(p *GridMarginals) { p.Right[7] = math.NaN() },
		"Down marginal of pixel (2, 1) is +Inf": func(p *GridMarginals) { p.Down[5] = math.Inf(1) },
		"Bias marginal of pixel (2, 1) is NaN":  func(p *GridMarginals) { p.Bias[4] = math.NaN() },
	} {
		var m Marginalizer
		var p GridMarginals
		if _, err := m.Exact(t.Context(), g, &p); err != nil {
			t.Fatal(err)
		}
		spoil(&p)
		if err := m.M3P(t.Context(), g, &p, make([]uint8, 9)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}
