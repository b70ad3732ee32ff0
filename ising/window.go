package ising

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/parallel"
	"github.com/isingd/isingd/ising/internal/transfer"
)

// Windowed fills p with an estimate of the marginals, in time and memory
// proportional to the pixels. It solves windows of patch×patch pixels exactly,
// each overlapping its neighbours by half, with all pixels outside it held in
// the grid's ground state. An edge gets the average of the windows that hold it,
// weighted towards those that have it near their centre. Doubt about a region
// larger than a window does not show.
//
// A patch of 0, or one that covers the grid, gives the marginals of
// [Marginalizer.Exact]. A patch of 1 would hold no edge, and counts as 2.
func (m *Marginalizer) Windowed(ctx context.Context, g *Grid, patch int, p *GridMarginals) error {
	if _, err := m.prepare(ctx, g, patch); err != nil {
		return err
	}
	if len(m.columns.starts) > 1 || len(m.rows.starts) > 1 {
		m.ground.Workers = m.Workers
		m.outside = buffer.Resize(m.outside, len(g.Right))
		if _, err := m.ground.GroundState(ctx, g, m.outside); err != nil {
			return err
		}
	}
	p.reset(g)

	// Rows of windows that are this far apart share no pixel. Each phase takes
	// such rows, so every sum is formed in one order whatever the workers do.
	const phases = 4
	failures := make([]error, (len(m.rows.starts)+phases-1)/phases)
	for phase := range phases {
		count := (len(m.rows.starts) - phase + phases - 1) / phases
		parallel.For(m.Workers, count, func(worker, i int) {
			failures[i] = m.solveRow(ctx, &m.solvers[worker], g, p, phase+i*phases)
		})
		if err := cmp.Or(failures...); err != nil {
			return err
		}
	}
	m.correctRounding(g, p)
	return nil
}

func (m *Marginalizer) solveRow(ctx context.Context, s *windowSolver, g *Grid, p *GridMarginals, row int) error {
	for column := range m.columns.starts {
		if _, err := m.solveWindow(ctx, s, g, column, row); err != nil {
			return err
		}
		m.blend(s, p, column, row)
	}
	return nil
}

// windowAxis lays windows along one side of a grid.
type windowAxis struct {
	side   int
	starts []int

	// pixel[k*side+i] is the share that window k has in its i-th pixel, and
	// edge[k*side+i] in the edge that leads to that pixel from the one before.
	// The shares of all windows in one pixel or edge add up to 1.
	pixel, edge []float64

	totals []float64
}

func windowSide(length, patch int) int {
	if patch <= 0 {
		return length
	}
	return min(length, max(patch, 2))
}

func windowCount(length, side int) int {
	stride := max(side/2, 1)
	return (length-side+stride-1)/stride + 1
}

func (a *windowAxis) layOut(length, patch int) {
	a.side = windowSide(length, patch)
	a.starts = a.starts[:0]
	for k := range windowCount(length, a.side) {
		a.starts = append(a.starts, min(k*(a.side/2), length-a.side))
	}
	a.pixel = a.shares(a.pixel, length, func(i int) int { return min(2*i+1, 2*(a.side-i)-1) })
	a.edge = a.shares(a.edge, length, func(i int) int { return min(i, a.side-i) })
}

// shares normalizes a weight that depends on the position in a window.
func (a *windowAxis) shares(dst []float64, length int, weight func(i int) int) []float64 {
	a.totals = buffer.Zeroed(a.totals, length)
	for _, start := range a.starts {
		for i := range a.side {
			a.totals[start+i] += float64(weight(i))
		}
	}
	dst = dst[:0]
	for _, start := range a.starts {
		for i := range a.side {
			dst = append(dst, float64(weight(i))/max(a.totals[start+i], 1))
		}
	}
	return dst
}

// solveWindow leaves the marginals of one window in s and returns its ln Z.
func (m *Marginalizer) solveWindow(ctx context.Context, s *windowSolver, g *Grid, column, row int) (float64, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	width, height := m.columns.side, m.rows.side
	left, top := m.columns.starts[column], m.rows.starts[row]
	temperature := cmp.Or(m.Temperature, 1)
	s.costs, s.marginals = buffer.Resize(s.costs, width*height), buffer.Resize(s.marginals, width*height)
	for y := range height {
		for x := range width {
			i := (top+y)*g.Width + left + x
			var c transfer.Site
			if x > 0 {
				c.Left = float64(g.Right[i-1]) / temperature
			}
			if y > 0 {
				c.Up = float64(g.Down[i-g.Width]) / temperature
			}
			if !isFinite(c.Left + c.Up) {
				return 0, fmt.Errorf("the edges left of and above pixel (%d, %d) weigh %g and %g: weights must be finite",
					left+x, top+y, c.Left*temperature, c.Up*temperature)
			}
			if k := perimeterRank(g.Width, g.Height, left+x, top+y); k >= 0 {
				c.Label = m.perimeter[k]
			}
			s.costs[y*width+x] = c
		}
	}
	m.addOutsideBias(s.costs, g, left, top)
	return m.engine.solve(ctx, s)
}

// addOutsideBias turns the edges that leave a window into bias, with the pixels
// at their far ends held in the ground state.
func (m *Marginalizer) addOutsideBias(costs []transfer.Site, g *Grid, left, top int) {
	width, height, temperature := m.columns.side, m.rows.side, cmp.Or(m.Temperature, 1)
	hold := func(site, pixel int, weight float32) {
		if m.outside[pixel] != 0 {
			weight = -weight
		}
		costs[site].Label += float64(weight) / temperature
	}
	for y := range height {
		i := (top+y)*g.Width + left
		if left > 0 {
			hold(y*width, i-1, g.Right[i-1])
		}
		if left+width < g.Width {
			hold(y*width+width-1, i+width, g.Right[i+width-1])
		}
	}
	for x := range width {
		if above := (top-1)*g.Width + left + x; top > 0 {
			hold(x, above, g.Down[above])
		}
		if below := (top+height)*g.Width + left + x; top+height < g.Height {
			hold((height-1)*width+x, below, g.Down[below-g.Width])
		}
	}
}

// blend adds a solved window's share to p.
func (m *Marginalizer) blend(s *windowSolver, p *GridMarginals, column, row int) {
	width, height := m.columns.side, m.rows.side
	left, top := m.columns.starts[column], m.rows.starts[row]
	pixelX, edgeX := m.columns.pixel[column*width:], m.columns.edge[column*width:]
	for y := range height {
		pixelY, edgeY := m.rows.pixel[row*height+y], m.rows.edge[row*height+y]
		for x, site := range s.marginals[y*width : (y+1)*width] {
			i := (top+y)*p.Width + left + x
			if x > 0 {
				p.Right[i-1] += float64(edgeX[x] * pixelY * site.Left)
			}
			if y > 0 {
				p.Down[i-p.Width] += float64(pixelX[x] * edgeY * site.Up)
			}
			if k := perimeterRank(p.Width, p.Height, left+x, top+y); k >= 0 {
				p.Bias[k] += float64(pixelX[x] * pixelY * site.Label)
			}
		}
	}
}

// correctRounding undoes rounding that took a sum of shares past 1 or a pin off
// its label, and any choice between a labeling and its inverse where nothing
// favours one.
func (m *Marginalizer) correctRounding(g *Grid, p *GridMarginals) {
	if !slices.ContainsFunc(m.perimeter, func(cost float64) bool { return cost != 0 }) {
		for k := range p.Bias {
			p.Bias[k] = 0.5
		}
	}
	for _, values := range [...][]float64{p.Right, p.Down, p.Bias} {
		for i, v := range values {
			if v > 1 {
				values[i] = 1
			}
		}
	}
	for _, pin := range g.Pins {
		p.Bias[perimeterRank(g.Width, g.Height, pin.X, pin.Y)] = float64(pin.Label)
	}
}
