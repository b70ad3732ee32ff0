package ising

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// checkBothEngines solves a narrow grid by the transfer matrix and by elimination.
func checkBothEngines(t *testing.T, name string, g *Grid) {
	t.Helper()
	var (
		m         Marginalizer
		got, want GridMarginals
	)
	m.engine, m.engineSize = transferEngine{g.Width, g.Height}, [2]int{g.Width, g.Height}
	wantLogZ, err := m.Exact(t.Context(), g, &want)
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	m.engine, err = newPfaffianEngine(t.Context(), g.Width, g.Height)
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	logZ, err := m.Exact(t.Context(), g, &got)
	if d := marginalsDistance(&got, &want); err != nil || !(d < 1e-7 && math.Abs(logZ-wantLogZ) < 1e-7*max(1, math.Abs(logZ))) {
		t.Errorf("%s: ln Z = %v, by the transfer matrix %v; marginals differ by %g; error %v", name, logZ, wantLogZ, d, err)
	}
}

func TestEnginesAgreeOnSpinGlasses(t *testing.T) {
	for seed := range uint64(36) {
		rms := []float64{0.1, 1, 5, 10, 20, 50}[seed/6]
		checkBothEngines(t, fmt.Sprint("seed ", seed), glassGrid(seed, 7+int(seed%4), 12, rms))
	}
}

// bandedGrid is a strip made of a few bands, each repeating one row of small
// multiples of scale. Labelings that are far apart tie, or fall behind by more
// than the range of float64 and catch up again.
func bandedGrid(seed uint64) *Grid {
	r := rand.New(rand.NewPCG(seed, 9))
	g, scale := glassGrid(1+4*(seed%4/3), 1+r.IntN(4), 12+r.IntN(30), 0), float32(int(5)<<r.IntN(6))
	var right, down, bias [4]float32
	for y := range g.Height {
		if y == 0 || r.IntN(6) == 0 {
			for _, weights := range [][]float32{right[:], down[:], bias[:]} {
				for x := range weights {
					weights[x] = scale * []float32{0, 0, 1, -1, 1, -1, 2, -2, 6, 12}[r.IntN(10)]
				}
			}
		}
		copy(g.Right[y*g.Width:], right[:g.Width])
		copy(g.Down[y*g.Width:], down[:g.Width])
		for x := range g.Width {
			if k := perimeterRank(g.Width, g.Height, x, y); k >= 0 {
				g.Bias[k] = bias[x]
			}
		}
	}
	return g
}

func TestEnginesAgreeOnBands(t *testing.T) {
	seeds := uint64(330)
	if testing.Short() {
		seeds = 30
	}
	for seed := range seeds {
		checkBothEngines(t, fmt.Sprint("seed ", seed), bandedGrid(seed))
	}
}

// Label 1 underflows when seen from either end of this chain, and wins all the same.
func TestUnderflowLosesNoLabeling(t *testing.T) {
	g := glassGrid(1, 1, 22, 0)
	for i := range g.Bias {
		g.Down[i], g.Bias[i] = 5000, -200
		if i < 5 || i >= 17 {
			g.Bias[i] = 200
		}
	}
	var p GridMarginals
	if logZ, err := new(Marginalizer).Exact(t.Context(), g, &p); err != nil || math.Abs(logZ-400) > 1e-9 || p.Bias[0] != 1 {
		t.Errorf("ln Z = %v and P(label 1) = %v, want 400 and 1; error %v", logZ, p.Bias[0], err)
	}
	checkBothEngines(t, "chain", g)
}

// A grid too long for a transfer matrix may be as narrow as one pixel, with faces
// to match.
func TestLongChainMatchesClosedForm(t *testing.T) {
	g := glassGrid(0, 20000, 1, 10)
	var p GridMarginals
	logZ, err := new(Marginalizer).Exact(t.Context(), g, &p)
	if err != nil {
		t.Fatal(err)
	}
	want := math.Ln2
	for i, w := range g.Right[:g.Width-1] {
		want += math.Log1p(math.Exp(-float64(w)))
		if cut := 1 / (1 + math.Exp(float64(w))); !(math.Abs(p.Right[i]-cut) < 1e-7) {
			t.Fatalf("edge %d: marginal = %v, want %v", i, p.Right[i], cut)
		}
	}
	if !(math.Abs(logZ/want-1) < 1e-9) {
		t.Errorf("ln Z = %v, want %v", logZ, want)
	}
}

// The checksum covers the transfer matrix in both its arithmetics, and elimination
// in float64 and in long numbers. It is logged for comparing machines.
func TestMarginalsHaveTheSameBitsEverywhere(t *testing.T) {
	sum := crc32.NewIEEE()
	for _, c := range []struct {
		side int
		rms  float32
	}{{8, 1}, {8, 400}, {24, 1}, {24, 50}} {
		g := glassGrid(5, c.side, c.side, 0)
		state := uint32(1)
		for _, weights := range [][]float32{g.Right, g.Down, g.Bias} {
			for i := range weights {
				state = state*1664525 + 1013904223
				weights[i] = c.rms * float32(int(state>>24)-128) / 64
			}
		}
		var (
			m               Marginalizer
			exact, windowed GridMarginals
		)
		logZ, err := m.Exact(t.Context(), g, &exact)
		err = errors.Join(err, m.Windowed(t.Context(), g, 7, &windowed))
		all := slices.Concat([]float64{logZ}, exact.Right, exact.Down, exact.Bias, windowed.Right, windowed.Down, windowed.Bias)
		if err := errors.Join(err, binary.Write(sum, binary.LittleEndian, all)); err != nil {
			t.Fatal(err)
		}
	}
	checksum := fmt.Sprintf("checksum %08x", sum.Sum32())
	t.Log(checksum)

	const plain = "cpu.avx2=off,cpu.fma=off"
	if runtime.GOARCH == "amd64" && os.Getenv("GODEBUG") != plain {
		again := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
		again.Env = append(os.Environ(), "GODEBUG="+plain)
		if out, err := again.CombinedOutput(); err != nil || !strings.Contains(string(out), checksum) {
			t.Errorf("want %s without AVX2 and FMA too; error %v, output:\n%s", checksum, err, out)
		}
	}
}

func TestMarginalsMemoryCoversWhatIsHeld(t *testing.T) {
	live := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	for _, c := range []struct{ width, height, patch int }{{120, 120, 0}, {300, 40, 0}, {3, 9000, 0}, {9, 100, 0}, {160, 160, 8}, {60, 60, 20}} {
		g, labels := glassGrid(1, c.width, c.height, 2), make([]uint8, c.width*c.height)
		before := live()
		m, p := &Marginalizer{Workers: 2}, new(GridMarginals)
		if err := errors.Join(m.Windowed(t.Context(), g, c.patch, p), m.M3P(t.Context(), g, p, labels)); err != nil {
			t.Fatal(err)
		}
		held, limit := live()-before, MarginalsMemory(c.width, c.height, c.patch, 2)
		if e, ok := m.engine.(*pfaffianEngine); ok { // long numbers have a limit of their own, and are gone by now
			limit -= int64(len(m.solvers)) * e.longMemory
		}
		if held > limit || held < limit/5 {
			t.Errorf("%+v: %d bytes are held, but the estimate is %d", c, held, limit)
		}
		runtime.KeepAlive([]any{m, p, g, labels})
	}
}

func BenchmarkExact(b *testing.B) {
	for name, side := range map[string]int{"8x8": 8, "64x64": 64} {
		b.Run(name, func(b *testing.B) {
			var (
				m Marginalizer
				p GridMarginals
			)
			g := glassGrid(1, side, side, 3)
			for b.Loop() {
				if _, err := m.Exact(b.Context(), g, &p); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
