package ising

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/ising/internal/boltzmann"
	"github.com/isingd/isingd/ising/internal/graph"
)

// ErrAccuracy is wrapped by the error returned when ln Z or marginals cannot
// be shown to be within 1e-6 at a bearable cost. It happens only with large,
// conflicting weights, and the message suggests a temperature.
var ErrAccuracy = boltzmann.ErrAccuracy

// ErrFieldMarginals is returned when a [Grid] with a Field is asked for ln Z
// or marginals.
var ErrFieldMarginals = errors.New("a model with bias on every pixel is not planar: it has a ground state (MAP) but no marginals, M3P or confidence")

// GridMarginals holds the probabilities of a [Grid] in which a labeling is as
// likely as exp(−energy/temperature). Its slices are laid out like the grid's.
type GridMarginals struct {
	Width, Height int

	// Right and Down are the probabilities that a pixel differs from the one
	// on its right and the one below; they are 0 where there is none.
	Right, Down []float64

	// Bias is the probability of label 1 at each perimeter pixel. It is filled
	// even if the grid has no bias.
	Bias []float64
}

// reset sizes p for g and zeroes it.
func (p *GridMarginals) reset(g *Grid) {
	p.Width, p.Height = g.Width, g.Height
	p.Right = buffer.Zeroed(p.Right, g.Width*g.Height)
	p.Down = buffer.Zeroed(p.Down, g.Width*g.Height)
	p.Bias = buffer.Zeroed(p.Bias, g.Perimeter())
}

// Boundary returns dst, grown if need be, holding for each pixel the
// probability that a boundary runs along its likeliest side: the largest
// marginal of the edges to its four neighbours.
func (p *GridMarginals) Boundary(dst []float32) []float32 {
	dst = buffer.Resize(dst, len(p.Right))
	for i := range dst {
		likeliest := max(p.Right[i], p.Down[i])
		if i > 0 {
			likeliest = max(likeliest, p.Right[i-1])
		}
		if i >= p.Width {
			likeliest = max(likeliest, p.Down[i-p.Width])
		}
		dst[i] = float32(likeliest)
	}
	return dst
}

// Marginalizer computes ln Z, marginals and M3P labels of grids. It keeps its
// memory, and all that depends only on a grid's size, from call to call. The
// zero value is ready to use, by one goroutine at a time.
type Marginalizer struct {
	// Workers is how many windows are solved at once; zero means one. Results
	// do not depend on it.
	Workers int

	// Temperature divides every weight; zero means 1.
	Temperature float64

	perimeter     []float64 // the cost of label 1 over the temperature; infinite at pins
	engine        windowEngine
	engineSize    [2]int // the width and height that it was chosen for
	solvers       []windowSolver
	columns, rows windowAxis
	forest        graph.Forest
	ground        Solver
	outside       []uint8 // the ground state, which surrounds each window
}

// MarginalsMemory returns the most bytes that a [Marginalizer] and its
// [GridMarginals] hold for a grid, with patch as in [Marginalizer.Windowed].
func MarginalsMemory(width, height, patch, workers int) int64 {
	pixels, perimeter := int64(width)*int64(height), 2*(int64(width)+int64(height))
	w, h := windowSide(width, patch), windowSide(height, patch)
	workers = max(1, min(workers, windowCount(height, h)))
	const pixelBytes, perimeterBytes = 16, 64 // two marginals; a bias, its marginal and the shares of windows
	total := pixelBytes*pixels + perimeterBytes*perimeter + graph.ForestMemory(pixels+1, 2*pixels+2*perimeter) + windowMemory(w, h, workers)
	if w < width || h < height {
		total += pixels + GroundStateMemory(width, height, width*height/2)
	}
	return total
}

// Exact fills p with the marginals of the whole grid and returns ln Z, the
// logarithm of the sum of exp(−energy/temperature) over all labelings that obey
// the pins. It takes O(n^1.5) time and O(n log n) memory for n pixels.
//
// Marginals are within 1e-6, and ln Z within 1e-6·max(1, |ln Z|); otherwise the
// error wraps [ErrAccuracy].
func (m *Marginalizer) Exact(ctx context.Context, g *Grid, p *GridMarginals) (logZ float64, err error) {
	pinned, err := m.prepare(ctx, g, 0)
	if err != nil {
		return 0, err
	}
	logZ, err = m.solveWindow(ctx, &m.solvers[0], g, 0, 0)
	if err != nil {
		return 0, err
	}
	p.reset(g)
	m.blend(&m.solvers[0], p, 0, 0)
	m.correctRounding(g, p)
	return logZ - pinned, nil
}

// prepare validates the input and sets up windows of the given size. It
// returns the bias that pins force every labeling to pay.
func (m *Marginalizer) prepare(ctx context.Context, g *Grid, patch int) (pinned float64, err error) {
	if err := g.checkShape(); err != nil {
		return 0, err
	}
	if !g.isPlanar() {
		return 0, ErrFieldMarginals
	}
	temperature := cmp.Or(m.Temperature, 1)
	if !(temperature >= 1e-100 && temperature <= 1e100) { // so that any float32 over it, even squared, stays finite
		return 0, fmt.Errorf("temperature %g: want a positive number from 1e-100 to 1e100", temperature)
	}
	if patch < 0 {
		return 0, fmt.Errorf("patch size %d: want a positive number, or 0 for the whole grid", patch)
	}

	m.perimeter = buffer.Zeroed(m.perimeter, g.Perimeter())
	for k, w := range g.Bias {
		if !isFinite(float64(w)) {
			i := g.PerimeterPixel(k)
			return 0, fmt.Errorf("the bias of pixel (%d, %d) is %g: weights must be finite", i%g.Width, i/g.Width, w)
		}
		m.perimeter[k] = float64(w) / temperature
	}
	for _, pin := range g.Pins {
		cost := &m.perimeter[perimeterRank(g.Width, g.Height, pin.X, pin.Y)]
		if pin.Label == 1 && !math.IsInf(*cost, 0) {
			pinned += *cost
		}
		*cost = math.Inf(-int(pin.Label))
	}

	m.columns.layOut(g.Width, patch)
	m.rows.layOut(g.Height, patch)
	if missing := max(1, min(m.Workers, len(m.rows.starts))) - len(m.solvers); missing > 0 {
		m.solvers = append(m.solvers, make([]windowSolver, missing)...)
	}
	if size := [2]int{m.columns.side, m.rows.side}; size != m.engineSize {
		m.engine, m.engineSize = nil, [2]int{} // so that two plans are never held at once
		m.engine, err = chooseWindowEngine(ctx, size[0], size[1])
		if err != nil {
			return 0, err
		}
		m.engineSize = size
	}
	return pinned, nil
}

// perimeterRank is the inverse of [Grid.PerimeterPixel]; it returns −1 for an
// inner pixel.
func perimeterRank(width, height, x, y int) int {
	switch {
	case width <= 2 || y == 0:
		return y*width + x
	case y == height-1:
		return width + 2*(height-2) + x
	case x == 0:
		return width + 2*(y-1)
	case x == width-1:
		return width + 2*(y-1) + 1
	}
	return -1
}
