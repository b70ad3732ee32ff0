// Package plane has what the families of features share: rectangles of float32,
// samples of them, and filters that run on several goroutines. All results are
// the same bits on any CPU and for any number of workers.
package plane

import (
	"iter"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/integer"
)

// Plane is a rectangle of values, row after row.
type Plane imageio.Gray

// Row returns row y, mirrored into the plane if it lies outside.
func (p *Plane) Row(y int) []float32 { return p.Pix[integer.Mirror(y, p.Height)*p.Width:][:p.Width] }

// Resize gives p a size and any content, in its old memory if that suffices.
func (p *Plane) Resize(width, height int) {
	*p = Plane{Width: width, Height: height, Pix: buffer.Resize(p.Pix, width*height)}
}

// Margins are the pixels to leave out at each side of a plane.
type Margins struct{ Left, Top, Right, Bottom int }

// Inset returns margins of x pixels at both sides and y at the top and bottom.
func Inset(x, y int) Margins { return Margins{x, y, x, y} }

// Sample yields the indices of about budget pixels, evenly spread within the
// margins, or of all pixels there if they are no more than that.
func (p *Plane) Sample(m Margins, budget int) iter.Seq[int] {
	return func(yield func(int) bool) {
		width, height := p.Width-m.Left-m.Right, p.Height-m.Top-m.Bottom
		if width < 1 || height < 1 {
			return
		}
		// An odd stride that shares no factor with the width visits every column,
		// and both colours of a checkerboard.
		stride := width*height/budget | 1
		for integer.GCD(stride, width) > 1 {
			stride += 2
		}
		i := m.Top*p.Width + m.Left
		for y := range height {
			for end := (m.Top+y)*p.Width + m.Left + width; i < end; i += stride {
				if !yield(i) {
					return
				}
			}
			i += m.Left + m.Right
		}
	}
}

// SampleLines yields about budget pixels that have so many others in line before
// and after them, with the stride to the next: first in rows, then in columns.
func (p *Plane) SampleLines(before, after, budget int) iter.Seq2[int, int] {
	return func(yield func(i, stride int) bool) {
		margins := [2]Margins{{Left: before, Right: after}, {Top: before, Bottom: after}}
		for direction, stride := range [2]int{1, p.Width} {
			for i := range p.Sample(margins[direction], budget/2) {
				if !yield(i, stride) {
					return
				}
			}
		}
	}
}
