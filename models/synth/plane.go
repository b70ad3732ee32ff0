package synth

import (
	"math"
	"math/rand/v2"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/integer"
)

// plane is a picture whose values are not confined to [0, 1].
type plane imageio.Gray

func newPlane(width, height int) plane {
	return plane{Width: width, Height: height, Pix: make([]float32, width*height)}
}

// apply replaces each value by f of its index and itself.
func (p plane) apply(f func(i int, v float64) float64) {
	for i, v := range p.Pix {
		p.Pix[i] = float32(f(i, float64(v)))
	}
}

// neighbour returns the value at an offset from pixel i, mirrored at the borders.
func (p plane) neighbour(i, dx, dy int) float32 {
	return p.Pix[integer.Mirror(i/p.Width+dy, p.Height)*p.Width+integer.Mirror(i%p.Width+dx, p.Width)]
}

// blurred returns p under a Gaussian blur, mirrored at its borders.
func (p plane) blurred(sigma float64) plane {
	radius := int(math.Ceil(4 * sigma)) // the tails beyond are far below one gray level
	kernel := make([]float64, 2*radius+1)
	var total float64
	for k := range kernel {
		d := float64(k-radius) / sigma
		kernel[k] = math.Exp(-d * d / 2)
		total += kernel[k]
	}
	for k := range kernel {
		kernel[k] /= total
	}
	return p.convolvedAndTransposed(kernel).convolvedAndTransposed(kernel)
}

func (p plane) convolvedAndTransposed(kernel []float64) plane {
	out := newPlane(p.Height, p.Width)
	radius := len(kernel) / 2
	padded := make([]float64, p.Width+2*radius)
	for y := range p.Height {
		for x := range padded {
			padded[x] = float64(p.Pix[y*p.Width+integer.Mirror(x-radius, p.Width)])
		}
		for x := range p.Width {
			var sum float64
			for k, v := range padded[x : x+len(kernel)] {
				sum += kernel[k] * v
			}
			out.Pix[x*p.Height+y] = float32(sum)
		}
	}
	return out
}

// smoothField returns noise of mean 0 and σ about 1 whose bumps are about
// spacing pixels wide: a quadratic B-spline through a random lattice.
func smoothField(width, height int, spacing float64, rng *rand.Rand) plane {
	const splineGain = 0.55 // the σ that the spline leaves of a lattice of σ 1
	spacing = max(spacing, 1)
	columns, rows := int(float64(width)/spacing)+4, int(float64(height)/spacing)+4
	lattice := make([]float64, columns*rows)
	for i := range lattice {
		lattice[i] = rng.NormFloat64() / splineGain
	}
	spline := func(position float64, knots []float64, stride int) float64 {
		k := int(position)
		t := position - float64(k)
		return (1-t)*(1-t)/2*knots[k*stride] + (0.5+t*(1-t))*knots[(k+1)*stride] + t*t/2*knots[(k+2)*stride]
	}
	field, row := newPlane(width, height), make([]float64, columns)
	shiftX := rng.Float64()
	shiftY := rng.Float64()
	for y := range height {
		for k := range row {
			row[k] = spline(float64(y)/spacing+shiftY, lattice[k:], columns)
		}
		for x := range width {
			field.Pix[y*width+x] = float32(spline(float64(x)/spacing+shiftX, row, 1))
		}
	}
	return field
}

func logistic(v float64) float64 { return 1 / (1 + math.Exp(-v)) }
