// Package conv has the inner loops of a convolutional network.
//
// A tensor is a slice in which the channels of a pixel lie side by side. A call is
// told by lists of pixel numbers where to read and write, so one loop serves every
// kind of layer, any part of a picture, and the products of plain matrices.
//
// Each loop has a version for AVX-512, one for AVX2 and a plain Go twin. The integer
// loop gives the same bits in all three. The float loops, which only training uses,
// give the same bits in the first two; the twin may round differently.
package conv

import "fmt"

// Block is the number of output channels that a loop computes at once. A layer's
// channels must be a multiple of it.
const Block = 16

// Geometry says which values each output pixel is computed from.
type Geometry struct {
	// From and To are equally long, and ascend. Output pixel To[i] reads around
	// input pixel From[i].
	From, To []int32
	// InChannels and OutChannels are the values that a pixel takes up.
	InChannels, OutChannels int
	// Rows has an offset, in values, for each row of the window. From the input
	// pixel's first value plus that offset, Run consecutive values are read.
	Rows []int
	Run  int
}

// Part returns the geometry of the pixels from first up to end.
func (g Geometry) Part(first, end int) Geometry {
	g.From, g.To = g.From[first:end], g.To[first:end]
	return g
}

// inputs returns how many values an output is computed from.
func (g *Geometry) inputs() int { return len(g.Rows) * g.Run }

// check panics, as an index would, if a loop in assembly would leave its slices.
// They have the given lengths; a negative one stands for a slice that is not used.
func (g *Geometry) check(in, weights int, outs ...int) {
	last := len(g.From) - 1
	ok := len(g.To) == len(g.From) && g.OutChannels%Block == 0 && g.inputs() > 0 && weights >= g.inputs()*g.OutChannels && g.To[0] >= 0
	for _, row := range g.Rows {
		ok = ok && int(g.From[0])*g.InChannels+row >= 0 && int(g.From[last])*g.InChannels+row+g.Run <= in
	}
	for _, out := range outs {
		ok = ok && (out < 0 || (int(g.To[last])+1)*g.OutChannels <= out)
	}
	if !ok {
		panic(fmt.Sprintf("conv: pixels %d to %d do not fit tensors of %d and %d values and %d weights", g.From[0], g.From[last], in, outs, weights))
	}
}

// optional returns the length of a slice that may be left out, for [Geometry.check].
func optional[T any](values []T) int {
	if values == nil {
		return -1
	}
	return len(values)
}

// Instructions is a version of the loops.
type Instructions int

// The versions, from slowest to fastest.
const (
	Plain Instructions = iota
	AVX2
	AVX512
)

func (i Instructions) String() string { return [...]string{"plain Go", "AVX2", "AVX-512"}[i] }

// InUse is the version that runs: the fastest that the CPU has. Only tests and
// benchmarks lower it, while nothing else computes.
var InUse = fastest()
