package ising

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/parallel"
	"github.com/isingd/isingd/ising/internal/maxflow"
)

// GraphCutMemory returns an upper estimate of the bytes that the ground state
// of a [Grid] with a Field takes, beyond the grid and its labels.
func GraphCutMemory(width, height int) int64 {
	return maxflow.GridMemory(width * height)
}

// gridCutter finds the ground state of a grid whose edges all attract as a
// minimum cut (section 1.2 of the paper). It keeps its memory between calls.
type gridCutter struct {
	network maxflow.Network
	bands   []weightRange
}

// cutBandRows is how many rows a worker checks at a time.
const cutBandRows = 32

// groundState fills labels with the ground state of g, whose shape has been
// checked. Among equal optima it picks the one with the fewest ones.
func (c *gridCutter) groundState(ctx context.Context, g *Grid, labels []uint8, workers int) error {
	c.bands = buffer.Zeroed(c.bands, (g.Height+cutBandRows-1)/cutBandRows)
	parallel.For(workers, len(c.bands), func(_, band int) {
		c.bands[band] = measureRows(g, band*cutBandRows, min((band+1)*cutBandRows, g.Height))
	})
	rounding, err := newCutRounding(g, c.bands)
	if err != nil {
		return err
	}
	network := maxflow.Grid{Width: g.Width, Height: g.Height, Right: g.Right, Down: g.Down, Field: g.Field, Rounding: rounding}
	if err := c.network.ResetGrid(ctx, &network, workers); err != nil {
		return err
	}
	// A pin takes the place of its pixel's field and bias.
	perimeter := make(map[int]int64, len(g.Bias)+len(g.Pins))
	for k, bias := range g.Bias {
		i := g.PerimeterPixel(k)
		perimeter[i] = rounding.Surplus(float64(g.Field[i]) + float64(bias))
	}
	for _, p := range g.Pins {
		perimeter[p.Y*g.Width+p.X] = decisiveField * (1 - 2*int64(p.Label))
	}
	for i, surplus := range perimeter {
		c.network.Surplus[i] += surplus - rounding.Surplus(float64(g.Field[i]))
	}
	return c.network.Cut(ctx, labels)
}

// weightRange holds the largest magnitudes in some rows, or their first
// unusable weight.
type weightRange struct {
	edge, field float32
	err         error
}

func measureRows(g *Grid, from, to int) (r weightRange) {
	for y := from; y < to; y++ {
		start, end := y*g.Width, (y+1)*g.Width
		r.addEdges("Right", g.Right[start:end-1], y)
		if y+1 < g.Height {
			r.addEdges("Down", g.Down[start:end], y)
		}
		if x := r.addFields(g.Field[start:end]); x >= 0 && r.err == nil {
			r.err = fmt.Errorf("weight Field at (%d, %d) is %v, want a finite number", x, y, g.Field[start+x])
		}
	}
	return r
}

func (r *weightRange) addEdges(name string, row []float32, y int) {
	if bits := maxflow.LargestBits(row, math.MaxUint32); bits <= largestFiniteBits {
		r.edge = max(r.edge, math.Float32frombits(bits))
		return
	}
	for x, w := range row {
		if w >= 0 && w <= math.MaxFloat32 {
			r.edge = max(r.edge, w)
		} else if r.err == nil {
			r.err = fmt.Errorf("weight %s at (%d, %d) is %v: a grid with a Field is solved by graph cut, which needs finite edge weights of at least 0", name, x, y, w)
		}
	}
}

// addFields returns the index of the first weight that is not finite, or -1.
func (r *weightRange) addFields(weights []float32) int {
	if bits := maxflow.LargestBits(weights, math.MaxInt32); bits <= largestFiniteBits {
		r.field = max(r.field, math.Float32frombits(bits))
		return -1
	}
	return slices.IndexFunc(weights, func(w float32) bool { return !isFinite(float64(w)) })
}

// The bits of floats from zero up are in the same order as their values, and
// those of every other float are larger than these.
const largestFiniteBits = 0x7f7fffff

const (
	// cutEdgeBits is the size of the largest rounded edge. A surplus stays
	// within its field plus four edges, and so within what maxflow allows.
	cutEdgeBits = 47

	// decisiveField outweighs the four edges of a pixel. It therefore fixes
	// the pixel's label, exactly as any larger field would.
	decisiveField = 5 << cutEdgeBits
)

// newCutRounding caps weights so large that they act as constraints, which
// changes no optimum and keeps them from coarsening the rest.
func newCutRounding(g *Grid, bands []weightRange) (maxflow.Rounding, error) {
	var all, bias weightRange
	for _, band := range bands {
		if band.err != nil {
			return maxflow.Rounding{}, band.err
		}
		all.edge, all.field = max(all.edge, band.edge), max(all.field, band.field)
	}
	if k := bias.addFields(g.Bias); k >= 0 {
		i := g.PerimeterPixel(k)
		return maxflow.Rounding{}, fmt.Errorf("weight Bias[%d] is %v at (%d, %d), want a finite number", k, g.Bias[k], i%g.Width, i/g.Width)
	}
	largest := float64(all.edge)
	if len(g.Pins) == 0 {
		// An edge that outweighs all fields together is never cut.
		fields := (float64(all.field) + float64(bias.field)) * float64(g.Width*g.Height)
		largest = min(largest, 2*max(fields, math.SmallestNonzeroFloat32))
	}
	_, exponent := math.Frexp(max(largest, math.SmallestNonzeroFloat32))
	exponent = cutEdgeBits - exponent
	return maxflow.Rounding{Exponent: exponent, MaxCapacity: float32(math.Ldexp(largest, exponent)), MaxSurplus: decisiveField}, nil
}
