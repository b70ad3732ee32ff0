package ising

import (
	"fmt"
	"math"
)

// Grid is an Ising model on a rectangle of pixels, each joined to its four
// neighbours. A weight is the cost of its two ends having different labels.
// Pixel (x, y) has index y*Width + x.
type Grid struct {
	Width, Height int

	// Right[i] joins pixel i to the pixel on its right and Down[i] to the one
	// below. Both have Width*Height entries; the last column of Right and the
	// last row of Down are ignored.
	Right, Down []float32

	// Bias is the cost of label 1 at each perimeter pixel, in the order of
	// [Grid.PerimeterPixel]. Empty means no bias.
	Bias []float32

	// Field is the cost of label 1 at every pixel, on top of Bias. It is
	// normally empty. A field makes the graph non-planar, so it selects the
	// graph cut, which needs Right and Down to be at least zero and gives no
	// marginals.
	Field []float32

	// Pins are hard constraints on perimeter pixels.
	Pins []Pin
}

// Pin holds the perimeter pixel (X, Y) at Label, which is 0 or 1.
type Pin struct {
	X, Y  int
	Label uint8
}

// Perimeter returns the number of pixels on the border of the grid.
func (g *Grid) Perimeter() int {
	if g.Width <= 2 || g.Height <= 2 {
		return g.Width * g.Height
	}
	return 2*g.Width + 2*g.Height - 4
}

// PerimeterPixel returns the index of the k-th perimeter pixel. They are
// counted in reading order: the top row, both ends of each middle row, then
// the bottom row.
func (g *Grid) PerimeterPixel(k int) int {
	w, h := g.Width, g.Height
	if w <= 2 || h <= 2 || k < w {
		return k
	}
	k -= w
	if k < 2*(h-2) {
		return (1+k/2)*w + k%2*(w-1)
	}
	return (h-1)*w + k - 2*(h-2)
}

// Energy returns the total weight that labels, one 0 or 1 per pixel, incur.
// It is +Inf if they break a pin, and NaN if the grid or labels are malformed.
func (g *Grid) Energy(labels []uint8) float64 {
	if g.checkShape() != nil || len(labels) != g.Width*g.Height {
		return math.NaN()
	}
	for _, p := range g.Pins {
		if labels[p.Y*g.Width+p.X] != p.Label {
			return math.Inf(1)
		}
	}
	var sum float64
	for y := range g.Height {
		for x := range g.Width {
			i := y*g.Width + x
			if x+1 < g.Width && labels[i] != labels[i+1] {
				sum += float64(g.Right[i])
			}
			if y+1 < g.Height && labels[i] != labels[i+g.Width] {
				sum += float64(g.Down[i])
			}
		}
	}
	for k, w := range g.Bias {
		if labels[g.PerimeterPixel(k)] != 0 {
			sum += float64(w)
		}
	}
	for i, w := range g.Field {
		if labels[i] != 0 {
			sum += float64(w)
		}
	}
	return sum
}

// maxGridFaces keeps every face of a grid addressable with 32 bits.
const maxGridFaces = 1 << 30

// checkShape validates everything but the values of the weights.
func (g *Grid) checkShape() error {
	w, h := g.Width, g.Height
	if w < 1 || h < 1 {
		return fmt.Errorf("grid of %dx%d pixels: both sides must be at least 1", w, h)
	}
	if w >= maxGridFaces || h >= maxGridFaces || int64(w+1)*int64(h+3) > maxGridFaces {
		return fmt.Errorf("grid of %dx%d pixels: the limit is about %d pixels", w, h, maxGridFaces)
	}
	n := w * h
	switch {
	case len(g.Right) != n || len(g.Down) != n:
		return fmt.Errorf("grid of %dx%d pixels: Right has %d weights and Down %d, want %d each", w, h, len(g.Right), len(g.Down), n)
	case len(g.Bias) != 0 && len(g.Bias) != g.Perimeter():
		return fmt.Errorf("grid of %dx%d pixels: Bias has %d weights, want %d or none", w, h, len(g.Bias), g.Perimeter())
	case len(g.Field) != 0 && len(g.Field) != n:
		return fmt.Errorf("grid of %dx%d pixels: Field has %d weights, want %d or none", w, h, len(g.Field), n)
	}
	return g.checkPins()
}

func (g *Grid) checkPins() error {
	held := make(map[[2]int]uint8, len(g.Pins))
	for _, p := range g.Pins {
		inside := p.X >= 0 && p.X < g.Width && p.Y >= 0 && p.Y < g.Height
		if !inside || (p.X > 0 && p.X < g.Width-1 && p.Y > 0 && p.Y < g.Height-1) {
			return fmt.Errorf("pin at (%d, %d) is not on the perimeter of a grid of %dx%d pixels", p.X, p.Y, g.Width, g.Height)
		}
		if p.Label > 1 {
			return fmt.Errorf("pin at (%d, %d) has label %d, want 0 or 1", p.X, p.Y, p.Label)
		}
		if label, ok := held[[2]int{p.X, p.Y}]; ok && label != p.Label {
			return fmt.Errorf("pixel (%d, %d) is pinned to both 0 and 1", p.X, p.Y)
		}
		held[[2]int{p.X, p.Y}] = p.Label
	}
	return nil
}

// isPlanar decides between the engines of a grid. They are those of a [Model]'s
// blocks, but a grid goes by its fields alone and builds no graph: with a Field it
// gets the graph cut and has no sums, even if it is thin enough to be planar.
func (g *Grid) isPlanar() bool { return len(g.Field) == 0 }

// checkFinite names the first weight in use of a planar grid that is NaN or infinite.
func (g *Grid) checkFinite() error {
	notFinite := func(name string, weight float32, pixel int) error {
		return fmt.Errorf("the %s weight of pixel (%d, %d) is %v; weights must be finite", name, pixel%g.Width, pixel/g.Width, weight)
	}
	for i := range g.Right {
		if (i+1)%g.Width != 0 && !isFinite(float64(g.Right[i])) {
			return notFinite("Right", g.Right[i], i)
		}
		if i+g.Width < len(g.Down) && !isFinite(float64(g.Down[i])) {
			return notFinite("Down", g.Down[i], i)
		}
	}
	for k, w := range g.Bias {
		if !isFinite(float64(w)) {
			return notFinite("Bias", w, g.PerimeterPixel(k))
		}
	}
	return nil
}

func isFinite(x float64) bool { return x-x == 0 }
