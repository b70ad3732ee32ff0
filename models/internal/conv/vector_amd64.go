package conv

import (
	"math"
	"unsafe"

	"golang.org/x/sys/cpu"
)

func fastest() Instructions {
	switch x := &cpu.X86; {
	case !x.HasAVX2 || !x.HasFMA:
		return Plain
	case x.HasAVX512F && x.HasAVX512VNNI:
		return AVX512
	}
	return AVX2
}

// group is the number of pixels that the loops in assembly take at a time.
const group = 8

// call is what a loop in assembly is given. Its pointers lead to the first output
// channel that the loop is to compute, and those that are nil are not used.
type call struct {
	in, weights, bias, shifts, add, gate, out unsafe.Pointer

	inPixels, outPixels *int32
	pixels              int
	rows                *int
	rowCount            int
	// These are in bytes, but for the value's size, which is a power of two.
	inPixelSize, outPixelSize, runSize, weightRowSize, valueShift int

	floor uint32 // the bits of an int32 or a float32
}

// The loops are named after their instructions and the channels that they compute.

//go:noescape
func integerAVX512x32(c *call)

//go:noescape
func integerAVX512x16(c *call)

//go:noescape
func integerAVX2x16(c *call)

//go:noescape
func floatAVX512x32(c *call)

//go:noescape
func floatAVX512x16(c *call)

//go:noescape
func floatAVX2x16(c *call)

//go:noescape
func gradientAVX512x32(c *call)

//go:noescape
func gradientAVX512x16(c *call)

//go:noescape
func gradientAVX2x16(c *call)

// address returns where values[i] is, or nil for a slice that is left out.
func address[T any](values []T, i int) unsafe.Pointer {
	if values == nil {
		return nil
	}
	return unsafe.Pointer(&values[i])
}

// newCall describes a geometry whose values take 1<<valueShift bytes. A weight for
// floats, or a pair of them for integers, takes four.
func (g *Geometry) newCall(valueShift int) call {
	return call{
		inPixels: &g.From[0], outPixels: &g.To[0], pixels: len(g.From), rows: &g.Rows[0], rowCount: len(g.Rows),
		inPixelSize: g.InChannels << valueShift, outPixelSize: g.OutChannels << valueShift,
		runSize: g.Run << valueShift, weightRowSize: 4 * g.OutChannels, valueShift: valueShift,
	}
}

// width returns how many channels, from first on, the next loop computes.
func (g *Geometry) width(first int) int {
	if InUse == AVX512 && g.OutChannels-first >= 2*Block {
		return 2 * Block
	}
	return Block
}

// convolve runs the right loop on all pixels. A last group that is short repeats its
// last pixel, which is then written several times with the same values.
func (g *Geometry) convolve(c call, width int, integer bool) {
	whole := len(g.From) &^ (group - 1)
	if whole > 0 {
		c.pixels = whole
		c.run(width, integer)
	}
	if whole == len(g.From) {
		return
	}
	var in, out [group]int32
	for i := range group {
		last := min(whole+i, len(g.From)-1)
		in[i], out[i] = g.From[last], g.To[last]
	}
	c.inPixels, c.outPixels, c.pixels = &in[0], &out[0], group
	c.run(width, integer)
}

// run calls the loops by name, since a call through a variable would move c to the heap.
func (c *call) run(width int, integer bool) {
	switch {
	case integer && InUse == AVX2:
		integerAVX2x16(c)
	case integer && width == Block:
		integerAVX512x16(c)
	case integer:
		integerAVX512x32(c)
	case InUse == AVX2:
		floatAVX2x16(c)
	case width == Block:
		floatAVX512x16(c)
	default:
		floatAVX512x32(c)
	}
}

func (c *Integer) computeVector() {
	args := c.newCall(1)
	args.in, args.floor = address(c.In, 0), uint32(c.Floor)
	for first := 0; first < c.OutChannels; first += c.width(first) {
		args.weights, args.bias, args.shifts = address(c.Weights, 2*first), address(c.Bias, first), address(c.Shifts, first)
		args.add, args.out = address(c.Add, first), address(c.Out, first)
		c.convolve(args, c.width(first), true)
	}
}

var noBias [2 * Block]float32

func (c *Float) computeVector() {
	args := c.newCall(2)
	args.in, args.floor = address(c.In, 0), math.Float32bits(c.floor())
	for first := 0; first < c.OutChannels; first += c.width(first) {
		args.weights, args.bias = address(c.Weights, first), address(c.Bias, first)
		if c.Bias == nil {
			args.bias = unsafe.Pointer(&noBias)
		}
		args.add, args.gate, args.out = address(c.Add, first), address(c.Gate, first), address(c.Out, first)
		c.convolve(args, c.width(first), false)
	}
}

// computeVector has each call sum eight inputs' weights, or four with AVX2.
func (c *Gradient) computeVector() {
	args, step := c.newCall(2), GradientRun
	if InUse == AVX2 {
		step /= 2
	}
	args.in = address(c.In, 0)
	var offset int
	args.rows = &offset
	for first := 0; first < c.OutChannels; first += c.width(first) {
		args.out = address(c.Out, first)
		for r, row := range c.Rows {
			for k := 0; k < c.Run; k += step {
				offset, args.weights = row+k, address(c.Weights, (r*c.Run+k)*c.OutChannels+first)
				switch {
				case InUse == AVX2:
					gradientAVX2x16(&args)
				case c.width(first) == Block:
					gradientAVX512x16(&args)
				default:
					gradientAVX512x32(&args)
				}
			}
		}
	}
}
