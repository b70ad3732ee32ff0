package ising

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/ising/internal/kasteleyn"
	"github.com/isingd/isingd/ising/internal/transfer"
)

// sweepable reports whether the row sweep is the faster engine for a window,
// and stores few enough states.
func sweepable(width, height int) bool {
	narrow := min(width, height)
	return narrow <= 10 && int64(width)*int64(height)*max(32, int64(1)<<narrow) <= 1<<19
}

// windowMemory returns the most bytes that the engines hold for windows of one size.
func windowMemory(width, height, workers int) int64 {
	pixels := int64(width) * int64(height)
	const sites = 3 * 24
	if sweepable(width, height) {
		return int64(workers) * (sites*pixels + transfer.Memory(min(width, height), max(width, height)))
	}
	faces := pixels + int64(width) + int64(height)
	numbers := faces * int64(40+12*bits.Len(uint(min(width, height))))
	return faces*400 + int64(workers)*(faces*(sites+400)+8*numbers+longMemory(width, height))
}

// longMemory returns the bytes that a window may spend on higher precision.
func longMemory(width, height int) int64 {
	pixels := int64(width) * int64(height)
	return max(64<<20, min(8<<10*pixels, 512<<20), 1<<10*pixels)
}

// windowPlan is what all windows of one size have in common.
type windowPlan struct {
	width, height int

	// If the window is not sweepable: its graph, and for each edge
	// 3·pixel + (0 for left, 1 for up, 2 for bias).
	graph *kasteleyn.Plan
	terms []int
}

func (p *windowPlan) prepare(ctx context.Context, width, height int) error {
	if p.width == width && p.height == height {
		return nil
	}
	*p = windowPlan{}
	if !sweepable(width, height) {
		edges, next, terms := embedWindow(width, height)
		graph, err := kasteleyn.Prepare(ctx, width*height+1, edges, next)
		if err != nil {
			return err
		}
		p.graph, p.terms = graph, terms
	}
	p.width, p.height = width, height
	return nil
}

// embedWindow draws a grid in the plane, with a bias node outside it that is
// joined to each perimeter pixel once.
func embedWindow(width, height int) (edges [][2]int32, next []int32, terms []int) {
	n := width * height
	count := 2*n + width + height
	edges, terms = make([][2]int32, 0, count), make([]int, 0, count)
	darts := make([][4]int32, n) // clockwise from the top, plus one; zero for none
	const up, right, down, left = 0, 1, 2, 3
	join := func(i, side, j, term int) int32 {
		edges, terms = append(edges, [2]int32{int32(i), int32(j)}), append(terms, 3*i+term)
		darts[i][side] = int32(2*len(edges) - 1)
		return int32(2 * len(edges))
	}
	for i := range n {
		if i%width > 0 {
			darts[i-1][right] = join(i, left, i-1, 0)
		}
		if i >= width {
			darts[i-width][down] = join(i, up, i-width, 1)
		}
	}

	// Seen from outside, clockwise runs against the clock around the grid.
	var spokes []int32
	joined := make([]bool, n)
	for _, border := range [...]struct{ side, first, step, length int }{
		{left, 0, width, height}, {down, n - width, 1, width}, {right, n - 1, -width, height}, {up, width - 1, -1, width},
	} {
		for k := range border.length {
			if i := border.first + k*border.step; !joined[i] {
				joined[i] = true
				spokes = append(spokes, join(i, border.side, n, 2))
			}
		}
	}

	next = make([]int32, 2*len(edges))
	rotate := func(around []int32) {
		around = slices.DeleteFunc(around, func(dart int32) bool { return dart == 0 })
		for k, dart := range around {
			next[dart-1] = around[(k+1)%len(around)] - 1
		}
	}
	for i := range darts {
		rotate(darts[i][:])
	}
	rotate(spokes)
	return edges, next, terms
}

// windowSolver is one worker's memory.
type windowSolver struct {
	costs, marginals []transfer.Site // in reading order

	sweeper transfer.Solver
	turned  []transfer.Site

	pfaffian      kasteleyn.Solver
	weights, cuts []float64
}

// solve turns s.costs, which it may spoil, into s.marginals and returns ln Z.
func (s *windowSolver) solve(ctx context.Context, p *windowPlan) (float64, error) {
	s.marginals = buffer.Resize(s.marginals, len(s.costs))
	if p.graph == nil {
		return s.sweep(p.width, p.height)
	}
	term := func(sites []transfer.Site, t int) *float64 {
		site := &sites[t/3]
		return [...]*float64{&site.Left, &site.Up, &site.Label}[t%3]
	}
	s.weights, s.cuts = buffer.Zeroed(s.weights, len(p.terms)), buffer.Zeroed(s.cuts, len(p.terms))
	for e, t := range p.terms {
		s.weights[e] = *term(s.costs, t)
	}
	s.pfaffian.LongMemory, s.pfaffian.Absolute = longMemory(p.width, p.height), true
	logZ, err := s.pfaffian.Solve(ctx, p.graph, s.weights, s.cuts)
	if err != nil {
		return math.NaN(), err
	}
	for e, t := range p.terms {
		*term(s.marginals, t) = s.cuts[e]
	}
	return logZ, nil
}

// sweep runs along the window's longer side.
func (s *windowSolver) sweep(width, height int) (float64, error) {
	if width <= height {
		return s.sweeper.Solve(width, s.costs, s.marginals)
	}
	s.turned = buffer.Resize(s.turned, len(s.costs))
	transposeSites(s.turned, s.costs, width, height)
	logZ, err := s.sweeper.Solve(height, s.turned, s.costs)
	transposeSites(s.marginals, s.costs, height, width)
	return logZ, err
}

func transposeSites(dst, src []transfer.Site, width, height int) {
	for y := range height {
		for x, site := range src[y*width : (y+1)*width] {
			dst[x*height+y] = transfer.Site{Left: site.Up, Up: site.Left, Label: site.Label}
		}
	}
}
