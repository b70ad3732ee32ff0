package matching

import (
	"bytes"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/isingd/isingd/internal/testing/testaid"
)

func randomLattice(r *rand.Rand, w, h int, weight func(*rand.Rand) int64) *Lattice {
	l := &Lattice{Width: w, Height: h}
	draw := func(n int) []float32 {
		weights := make([]float32, n)
		for i := range weights {
			weights[i] = float32(weight(r))
			l.Total += math.Abs(float64(weights[i]))
		}
		return weights
	}
	l.Right, l.Down = draw(w*h), draw(w*h)
	l.Top, l.Bottom, l.LeftEnd, l.RightEnd = draw(w), draw(w), draw(h), draw(h)
	return l
}

// label solves l and certifies the result, and that the labels show it.
func label(t *testing.T, m *Matcher, l *Lattice, workers int) []uint8 {
	t.Helper()
	labels := make([]uint8, l.Width*l.Height)
	if _, err := m.Label(t.Context(), l, labels, workers); err != nil {
		t.Fatal(err)
	}
	var fresh Matcher
	fresh.loadLattice(l, 1)
	if err := certifyAgainst(m, &fresh); err != nil {
		t.Fatalf("%dx%d: %v", l.Width, l.Height, err)
	}
	for i := range labels {
		if x, y := i%l.Width, i/l.Width; x > 0 {
			u := (y+1)*(l.Width+1) + x
			if chosen := (m.flags[u]>>south ^ m.flags[u+l.Width+1]>>north) & 1; labels[i-1]^labels[i] != chosen {
				t.Fatalf("the labels at (%d, %d) disagree with the chosen edges", x, y)
			}
		}
	}
	return labels
}

func TestLabelIsCertified(t *testing.T) {
	for name, weight := range weightKinds {
		t.Run(name, func(t *testing.T) {
			var m Matcher
			for seed := range uint64(60) {
				r := rand.New(rand.NewPCG(seed, 3))
				label(t, &m, randomLattice(r, 1+r.IntN(40), 1+r.IntN(40), weight), 1)
			}
			if !testing.Short() {
				label(t, &m, randomLattice(rand.New(rand.NewPCG(1, 4)), 200, 200, weight), 1)
			}
		})
	}
}

func TestBandsGiveTheSameOptimumOnAnyWorkers(t *testing.T) {
	for name, weight := range weightKinds {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(25) {
				r := rand.New(rand.NewPCG(seed, 5))
				l := randomLattice(r, 1+r.IntN(30), 30+r.IntN(50), weight)
				m := Matcher{bandRows: 1 + r.IntN(12)}
				alone := label(t, &m, l, 1)
				if len(m.bands) < 2 {
					t.Fatalf("seed %d: only one band", seed)
				}
				if !bytes.Equal(label(t, &m, l, 3), alone) {
					t.Fatalf("seed %d: three workers and one disagree", seed)
				}
			}
		})
	}
}

// Few defects make the matcher free only the nodes that its last solve covered.
func TestSparseSolvesLeaveNothingBehind(t *testing.T) {
	rare := func(r *rand.Rand) int64 {
		if r.IntN(600) == 0 {
			return -1000
		}
		return int64(r.IntN(9))
	}
	used := Matcher{bandRows: 15}
	for seed := range uint64(60) {
		l := randomLattice(rand.New(rand.NewPCG(seed, 8)), 70, 64, rare)
		if !bytes.Equal(label(t, &used, l, 2), label(t, &Matcher{bandRows: 15}, l, 1)) {
			t.Fatalf("seed %d: a used matcher and a new one disagree", seed)
		}
		(&regions{used.nodes, used.defects, used.blossoms}).freeNodes()
		for u, n := range used.nodes {
			if n.owner != 0 {
				t.Fatalf("seed %d: node %d still has an owner", seed, u)
			}
		}
		label(t, &used, l, 1)
	}
}

func TestCertificateRejectsAWorseRepair(t *testing.T) {
	l := randomLattice(rand.New(rand.NewPCG(1, 6)), 10, 10, weightKinds["gaussian"])
	var m, fresh Matcher
	label(t, &m, l, 1)
	fresh.loadLattice(l, 1)
	corner := 5*11 + 5
	m.flags[corner] ^= 1<<east | 1<<south // flips the label of one cell
	m.flags[corner+12] ^= 1<<west | 1<<north
	if certifyAgainst(&m, &fresh) == nil {
		t.Error("a labeling that is not optimal was certified")
	}
}

func TestCancelledSolveLeavesTheMatcherUsable(t *testing.T) {
	l := randomLattice(rand.New(rand.NewPCG(1, 7)), 120, 120, weightKinds["gaussian"])
	var m Matcher
	for looks := range 4 {
		_, err := m.Label(&testaid.Countdown{Context: t.Context(), Left: looks}, l, make([]uint8, 120*120), 1)
		if !errors.Is(err, context.Canceled) {
			t.Fatalf("after %d looks: error = %v, want cancellation", looks, err)
		}
	}
	label(t, &m, l, 1)
}

func TestContradictoryInfinitiesAreAnError(t *testing.T) {
	inf := float32(math.Inf(1))
	l := &Lattice{
		Width: 1, Height: 1, Right: []float32{0}, Down: []float32{0},
		Top: []float32{inf}, Bottom: []float32{-inf}, LeftEnd: []float32{0}, RightEnd: []float32{0},
	}
	if _, err := new(Matcher).Label(t.Context(), l, make([]uint8, 1), 1); !errors.Is(err, errInfeasible) {
		t.Errorf("error = %v, want %v", err, errInfeasible)
	}
}
