package page

import (
	"math"
	"slices"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/models/internal/plane"
)

// blur sets dst to src under a Gaussian blur. It takes exp(−t) as (1 − t/256)^256,
// because math.Exp gives different bits on different CPUs.
func (a *analysis) blur(dst, src *plane.Plane, sigma float32) {
	const sigmas, roundUp = 2.5, 0.99 // the kernel's radius
	radius := int(float32(sigmas*sigma) + roundUp)
	a.taps = buffer.Resize(a.taps, 2*radius+1)
	var total float32
	for k := range a.taps {
		d := float32(k-radius) / sigma
		v := 1 - float32(d*d/512)
		for range 8 {
			v = float32(v * v)
		}
		a.taps[k] = v
		total += v
	}
	for k := range a.taps {
		a.taps[k] /= total
	}
	a.pool.Blur(dst, src, plane.Kernel{Taps: a.taps, Spacing: 1}, 1)
}

// despeckle sets dst to src within [0, 1], less the single pixels that stand far
// out from all eight neighbours. Unlike the filter of package twolevel, it leaves
// all other pixels as they are.
func (a *analysis) despeckle(dst, src *plane.Plane) {
	const jump = 0.3 // optics cannot draw a pixel that stands out by so much
	a.pool.EachRow(dst, func(_ *plane.Scratch, y int) {
		above, row, below, out := src.Row(y-1), src.Row(y), src.Row(y+1), dst.Row(y)
		for x, v := range row {
			if x > 0 && x+1 < len(row) && abs(v-row[x-1]) > jump {
				around := []float32{above[x-1], above[x], above[x+1], row[x-1], row[x+1], below[x-1], below[x], below[x+1]}
				if low, high := slices.Min(around), slices.Max(around); v < low-jump || v > high+jump {
					v = clamp(v, low, high)
				}
			}
			out[x] = clamp(v, 0, 1)
		}
	})
}

// slopes sets dst to the length of the gradient of src.
func (a *analysis) slopes(dst, src *plane.Plane) {
	a.pool.EachRow(dst, func(_ *plane.Scratch, y int) {
		above, row, below, out := src.Row(y-1), src.Row(y), src.Row(y+1), dst.Row(y)
		for x := range row {
			dx, dy := row[min(x+1, len(row)-1)]-row[max(x-1, 0)], below[x]-above[x]
			out[x] = float32(math.Sqrt(float64(float32(dx*dx)+float32(dy*dy)))) / 2
		}
	})
}

// bilinear interpolates p at a point, or at the nearest one inside it.
func bilinear(p *plane.Plane, x, y float32) float32 {
	x, y = clamp(x, 0, float32(p.Width-1)), clamp(y, 0, float32(p.Height-1))
	left, top := min(int(x), p.Width-1), int(y)
	right := min(left+1, p.Width-1)
	mix := func(a, b, t float32) float32 { return a + float32(t*(b-a)) }
	above, below := p.Pix[min(top, p.Height-1)*p.Width:], p.Pix[min(top+1, p.Height-1)*p.Width:]
	across, down := x-float32(left), y-float32(top)
	return mix(mix(above[left], above[right], across), mix(below[left], below[right], across), down)
}

// clamp confines v to [low, high], and turns NaN into low.
func clamp(v, low, high float32) float32 {
	if v > high {
		return high
	}
	if v >= low {
		return v
	}
	return low
}

func abs(v float32) float32 { return math.Float32frombits(math.Float32bits(v) &^ (1 << 31)) }
