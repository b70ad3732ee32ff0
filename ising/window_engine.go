package ising

import (
	"context"
	"math/bits"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/ising/internal/kasteleyn"
	"github.com/isingd/isingd/ising/internal/planar"
	"github.com/isingd/isingd/ising/internal/transfer"
)

// A windowEngine sums over the labelings of windows of one size. It is immutable,
// so that workers can share it.
type windowEngine interface {
	// solve turns s.costs, which it may spoil, into s.marginals and returns ln Z.
	solve(ctx context.Context, s *windowSolver) (float64, error)
}

// windowSolver is one worker's memory.
type windowSolver struct {
	costs, marginals []transfer.Site // in reading order

	transfer   transfer.Solver
	transposed []transfer.Site

	pfaffian      kasteleyn.Solver
	weights, cuts []float64
}

// chooseWindowEngine is the one place that decides how a window is summed.
func chooseWindowEngine(ctx context.Context, width, height int) (windowEngine, error) {
	if isNarrow(width, height) {
		return transferEngine{width, height}, nil
	}
	return newPfaffianEngine(ctx, width, height)
}

// isNarrow reports whether the transfer matrix is the faster engine for a window,
// and stores few enough states: 12 MiB of them, counting at least 32 a pixel.
func isNarrow(width, height int) bool {
	const maxSide, minStates, maxTotalStates = 10, 32, 1 << 19
	side := min(width, height)
	return side <= maxSide && int64(width)*int64(height)*max(minStates, int64(1)<<side) <= maxTotalStates
}

// windowMemory returns the most bytes that the engines hold for windows of one
// size. The figures for a Kasteleyn matrix are empirical upper estimates.
func windowMemory(width, height, workers int) int64 {
	const siteBytes, planBytes, solverBytes = 3 * 24, 400, 400
	pixels := int64(width) * int64(height)
	if isNarrow(width, height) {
		return int64(workers) * (siteBytes*pixels + transfer.Memory(min(width, height), max(width, height)))
	}
	faces := pixels + int64(width) + int64(height)
	factorSize := faces * int64(40+12*bits.Len(uint(min(width, height))))
	return faces*planBytes + int64(workers)*(faces*(siteBytes+solverBytes)+8*factorSize+longMemory(width, height))
}

// longMemory returns the bytes that a window may spend on higher precision: 8 KiB
// a pixel within 64 to 512 MiB, and never less than 1 KiB a pixel.
func longMemory(width, height int) int64 {
	pixels := int64(width) * int64(height)
	return max(64<<20, min(8<<10*pixels, 512<<20), 1<<10*pixels)
}

// pfaffianEngine solves a window with a Kasteleyn matrix.
type pfaffianEngine struct {
	plan       *kasteleyn.Plan
	terms      []int // for each edge, 4·pixel + leftTerm, upTerm or labelTerm
	longMemory int64
}

const leftTerm, upTerm, labelTerm = 0, 1, 2

// newPfaffianEngine draws a grid in the plane, with a bias node outside it that
// is joined to each perimeter pixel once.
func newPfaffianEngine(ctx context.Context, width, height int) (windowEngine, error) {
	const up, right, down, left = 0, 1, 2, 3 // ranks around a pixel
	n := width * height
	count := 2*n + width + height
	edges, ranks, terms := make([][2]int32, 0, count), make(planar.Ranks, 0, count), make([]int, 0, count)
	join := func(i, j int, rankAtI, rankAtJ int32, term int) {
		edges = append(edges, [2]int32{int32(i), int32(j)})
		ranks = append(ranks, [2]int32{rankAtI, rankAtJ})
		terms = append(terms, 4*i+term)
	}
	for i := range n {
		if i%width > 0 {
			join(i, i-1, left, right, leftTerm)
		}
		if i >= width {
			join(i, i-width, up, down, upTerm)
		}
	}

	// Clockwise around the bias node is anticlockwise around the grid.
	joined := make([]bool, n)
	for _, border := range [...]struct{ side, first, step, length int }{
		{left, 0, width, height}, {down, n - width, 1, width}, {right, n - 1, -width, height}, {up, width - 1, -1, width},
	} {
		for k := range border.length {
			if i := border.first + k*border.step; !joined[i] {
				joined[i] = true
				join(i, n, int32(border.side), int32(len(edges)), labelTerm)
			}
		}
	}
	plan, err := kasteleyn.Prepare(ctx, n+1, edges, ranks.Rotation(n+1, edges))
	return &pfaffianEngine{plan, terms, longMemory(width, height)}, err
}

func (e *pfaffianEngine) solve(ctx context.Context, s *windowSolver) (float64, error) {
	term := func(sites []transfer.Site, t int) *float64 {
		site := &sites[t>>2]
		return [4]*float64{leftTerm: &site.Left, upTerm: &site.Up, labelTerm: &site.Label}[t&3]
	}
	s.weights, s.cuts = buffer.Resize(s.weights, len(e.terms)), buffer.Resize(s.cuts, len(e.terms))
	for edge, t := range e.terms {
		s.weights[edge] = *term(s.costs, t)
	}
	s.pfaffian.LongMemory, s.pfaffian.Absolute = e.longMemory, true
	logZ, err := s.pfaffian.Solve(ctx, e.plan, s.weights, s.cuts)
	for edge, t := range e.terms {
		*term(s.marginals, t) = s.cuts[edge]
	}
	return logZ, err
}

// transferEngine solves a window with a transfer matrix, along its longer side.
type transferEngine struct{ width, height int }

func (e transferEngine) solve(_ context.Context, s *windowSolver) (float64, error) {
	if e.width <= e.height {
		return s.transfer.Solve(e.width, s.costs, s.marginals)
	}
	s.transposed = buffer.Resize(s.transposed, len(s.costs))
	transposeSites(s.transposed, s.costs, e.width, e.height)
	logZ, err := s.transfer.Solve(e.height, s.transposed, s.costs)
	transposeSites(s.marginals, s.costs, e.height, e.width)
	return logZ, err
}

func transposeSites(dst, src []transfer.Site, width, height int) {
	for y := range height {
		for x, site := range src[y*width : (y+1)*width] {
			dst[x*height+y] = transfer.Site{Left: site.Up, Up: site.Left, Label: site.Label}
		}
	}
}
