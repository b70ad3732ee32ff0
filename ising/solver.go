package ising

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/parallel"
	"github.com/isingd/isingd/ising/internal/matching"
)

// Solver finds ground states of grids. It keeps its working memory between
// calls, so reuse one for a series of images. The zero value is ready. A Solver
// serves one goroutine at a time.
type Solver struct {
	// Workers is the number of goroutines that one call may use; below 1 it
	// is 1. Results never depend on it.
	Workers int

	// MaxMemory, if above zero, bounds the bytes that matching may take. A grid
	// whose frustrated faces need more gets an error that wraps [ErrMemory].
	MaxMemory int64

	matcher matching.Matcher
	lattice matching.Lattice
	frame   []float32
	sums    []float64
	cutter  gridCutter
}

// ErrMemory is wrapped by the error for a grid that exceeds [Solver.MaxMemory].
var ErrMemory = errors.New("not enough memory")

// Stats describes a solved grid.
type Stats struct {
	// Frustrated is the number of faces with an odd number of negative edges.
	// The time of a solve grows with it. It is zero for a graph cut.
	Frustrated int
}

// GroundState sets labels, one per pixel, to a labeling of least energy.
//
// The weights are scaled by a power of two and rounded once to 64-bit integers,
// and the labeling is exactly optimal for those. Without a Field, rounding moves
// a weight by at most 2^-58 of the sum of all absolute weights; with one, by at
// most 2^-46 of the largest edge weight. Weights that are NaN or infinite are an
// error. After an error, labels hold nothing of use.
func (s *Solver) GroundState(ctx context.Context, g *Grid, labels []uint8) (Stats, error) {
	if err := g.checkShape(); err != nil {
		return Stats{}, err
	}
	if len(labels) != g.Width*g.Height {
		return Stats{}, fmt.Errorf("grid of %dx%d pixels: room for %d labels, want %d", g.Width, g.Height, len(labels), g.Width*g.Height)
	}
	if !g.isPlanar() {
		return Stats{}, s.cutter.groundState(ctx, g, labels, s.Workers)
	}
	defer func() { s.lattice = matching.Lattice{} }() // let go of the caller's weights
	if err := s.setLattice(g); err != nil {
		return Stats{}, err
	}
	s.matcher.MaxDefects = 0
	if s.MaxMemory > 0 {
		spare := s.MaxMemory - GroundStateMemory(g.Width, g.Height, 0)
		s.matcher.MaxDefects = int(min(max(spare/matching.BytesPerDefect, 1), math.MaxInt32))
	}
	frustrated, err := s.matcher.Label(ctx, &s.lattice, labels, s.Workers)
	if errors.Is(err, matching.ErrTooManyDefects) {
		err = fmt.Errorf("%w: %d frustrated faces need %d bytes, over the limit of %d",
			ErrMemory, frustrated, GroundStateMemory(g.Width, g.Height, frustrated), s.MaxMemory)
	}
	return Stats{Frustrated: frustrated}, err
}

// GroundStateMemory returns the bytes that a [Solver] needs for a grid without a
// Field that has this many frustrated faces. A picture has a few for each
// hundred pixels, and pure noise fifty.
func GroundStateMemory(width, height, frustrated int) int64 {
	return int64(width+1)*int64(height+3)*matching.BytesPerNode + int64(frustrated)*matching.BytesPerDefect
}

// setLattice describes g to the matcher. The bias node is the lattice's frame.
// A pixel with several sides on the frame has its bias on one, and zero on the
// others.
func (s *Solver) setLattice(g *Grid) error {
	total := s.totalWeight(g)
	if !isFinite(total) {
		return g.checkFinite()
	}
	w, h := g.Width, g.Height
	s.frame = buffer.Zeroed(s.frame, 2*(w+h))
	l := &s.lattice
	*l = matching.Lattice{
		Width: w, Height: h, Right: g.Right, Down: g.Down, Total: total,
		Top: s.frame[:w], Bottom: s.frame[w : 2*w], LeftEnd: s.frame[2*w : 2*w+h], RightEnd: s.frame[2*w+h:],
	}
	side := func(x, y int) *float32 {
		switch {
		case y == 0:
			return &l.Top[x]
		case y == h-1:
			return &l.Bottom[x]
		case x == 0:
			return &l.LeftEnd[y]
		}
		return &l.RightEnd[y]
	}
	for k, bias := range g.Bias {
		i := g.PerimeterPixel(k)
		*side(i%w, i/w) = bias
	}
	for _, p := range g.Pins {
		*side(p.X, p.Y) = float32(math.Inf(-int(p.Label)))
	}
	return nil
}

// totalWeight sums the absolute weights of g, in an order that does not depend
// on the workers.
func (s *Solver) totalWeight(g *Grid) float64 {
	w, h := g.Width, g.Height
	const pixelsPerTask = 1 << 17 // it fixes the order of the sum, and so its last bits
	rows := max(1, pixelsPerTask/w)
	s.sums = buffer.Zeroed(s.sums, (h+rows-1)/rows)
	parallel.For(s.Workers, len(s.sums), func(_, i int) {
		first, end := i*rows, min((i+1)*rows, h)
		sum := absoluteSum(g.Down[first*w : min(end, h-1)*w])
		for y := first; y < end; y++ {
			sum += absoluteSum(g.Right[y*w:][:w-1])
		}
		s.sums[i] = sum
	})
	total := absoluteSum(g.Bias)
	for _, sum := range s.sums {
		total += sum
	}
	return total
}

func absoluteSum(weights []float32) float64 {
	var a, b, c, d float64
	for ; len(weights) >= 4; weights = weights[4:] {
		a += math.Abs(float64(weights[0]))
		b += math.Abs(float64(weights[1]))
		c += math.Abs(float64(weights[2]))
		d += math.Abs(float64(weights[3]))
	}
	for _, w := range weights {
		a += math.Abs(float64(w))
	}
	return (a + b) + (c + d)
}
