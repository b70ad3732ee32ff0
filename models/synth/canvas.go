package synth

import (
	"math"
	"slices"

	"github.com/isingd/isingd/imageio"
)

// canvas is a mask to draw on. A pixel is painted if its centre, which has
// whole coordinates, lies in the figure. Figures may leave the canvas.
type canvas struct{ imageio.Mask }

type point struct{ x, y float64 }

func (p point) step(angle, length float64) point {
	sin, cos := math.Sincos(angle)
	return point{p.x + length*cos, p.y + length*sin}
}

func newCanvas(width, height int) *canvas {
	return &canvas{imageio.Mask{Width: width, Height: height, Pix: make([]uint8, width*height)}}
}

func (c *canvas) size() (width, height float64) { return float64(c.Width), float64(c.Height) }

// covered returns the first and last of n rows or columns that lie from low to high.
func covered(low, high float64, n int) (first, last int) {
	return max(0, int(math.Ceil(low))), min(n-1, int(math.Floor(high)))
}

// span paints row y from left to right.
func (c *canvas) span(y int, left, right float64, label uint8) {
	for x, last := covered(left, right, c.Width); x <= last; x++ {
		c.Pix[y*c.Width+x] = label
	}
}

func (c *canvas) disc(centre point, radius float64) {
	for y, last := covered(centre.y-radius, centre.y+radius, c.Height); y <= last; y++ {
		dy := float64(y) - centre.y
		half := math.Sqrt(max(0, radius*radius-dy*dy))
		c.span(y, centre.x-half, centre.x+half, 1)
	}
}

// line paints a segment with round ends. It has no gaps if width is at least 1.
func (c *canvas) line(from, to point, width float64) {
	const spacing, leastWidth = 0.3, 1.05 // discs this close and wide miss no pixel
	steps := int(math.Hypot(to.x-from.x, to.y-from.y)/spacing) + 1
	for s := range steps + 1 {
		t := float64(s) / float64(steps)
		c.disc(point{from.x + t*(to.x-from.x), from.y + t*(to.y-from.y)}, max(width, leastWidth)/2)
	}
}

// polygon fills a closed outline by the even-odd rule.
func (c *canvas) polygon(outline []point, label uint8) {
	top, bottom := math.Inf(1), math.Inf(-1)
	for _, p := range outline {
		top, bottom = min(top, p.y), max(bottom, p.y)
	}
	var crossings []float64
	for y, last := covered(top, bottom, c.Height); y <= last; y++ {
		crossings = crossings[:0]
		row, previous := float64(y), outline[len(outline)-1]
		for _, p := range outline {
			if (p.y <= row) != (previous.y <= row) {
				crossings = append(crossings, p.x+(row-p.y)/(previous.y-p.y)*(previous.x-p.x))
			}
			previous = p
		}
		slices.Sort(crossings)
		for k := 0; k+1 < len(crossings); k += 2 {
			c.span(y, crossings[k], crossings[k+1], label)
		}
	}
}

// keepRegion gives every pixel outside the 4-connected region of start the
// other label.
func (c *canvas) keepRegion(start int) {
	const visited = 2
	label := c.Pix[start]
	var stack []int
	visit := func(i int, exists bool) {
		if exists && c.Pix[i] == label {
			c.Pix[i] = visited
			stack = append(stack, i)
		}
	}
	visit(start, true)
	for len(stack) > 0 {
		i := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		visit(i-1, i%c.Width > 0)
		visit(i+1, i%c.Width < c.Width-1)
		visit(i-c.Width, i >= c.Width)
		visit(i+c.Width, i+c.Width < len(c.Pix))
	}
	for i, v := range c.Pix {
		c.Pix[i] = label ^ 1
		if v == visited {
			c.Pix[i] = label
		}
	}
}
