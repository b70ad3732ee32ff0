// Package contour writes the white parts of a mask as polygons with holes.
//
// Vertices are pixel corners: pixel (x, y) is the square from (x, y) to
// (x+1, y+1), so filling the polygons gives the mask back exactly. Pixels that
// share a side belong to one polygon. Polygons are valid as simple features:
// no ring touches itself, though two rings may meet at a corner. Outer rings
// have positive area by the shoelace formula, and holes negative.
package contour

import (
	"context"
	"image"
	"iter"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/buffer"
)

// Tracer finds polygons and keeps its memory between masks. The zero value is
// ready to use.
//
// A ring is known by its start: the first pixel, in reading order, along whose
// top side it runs. Polygons are numbered from 1 in the order of their first pixels.
type Tracer struct {
	width, height int

	polygon []int32 // for each pixel, its polygon's number, or 0 if it is black
	top     []topSide
	// starts holds all rings, polygon by polygon, each one's outer ring first.
	// Those of polygon n are starts[ends[n-1]:ends[n]].
	starts, ends []int32
	text         []byte
}

// topSide says whether the top side of a pixel lies on a ring that is known.
type topSide uint8

const (
	untraced topSide = iota
	traced
	ringStart
)

// BytesPerPixel bounds the working memory of a [Tracer]: five bytes for each
// pixel, and eight for each ring, of which two pixels have at most one.
const BytesPerPixel = 5 + 8/2

// cornersPerCheck is how many corners are walked between looks at the context.
const cornersPerCheck = 1 << 16

// Trace finds the polygons of mask, for the Write methods to write.
func (t *Tracer) Trace(ctx context.Context, mask *imageio.Mask) error {
	t.width, t.height = mask.Width, mask.Height
	polygons, err := t.numberPolygons(ctx, mask.Pix)
	if err != nil {
		return err
	}
	t.top = buffer.Zeroed(t.top, len(mask.Pix))
	t.ends = buffer.Zeroed(t.ends, polygons+1)
	walked := 0
	for i, polygon := range t.polygon {
		if polygon == 0 || t.top[i] != untraced || i >= t.width && t.polygon[i-t.width] != 0 {
			continue
		}
		t.top[i] = ringStart
		t.ends[polygon]++
		for range t.corners(int32(i)) {
			walked++
			if walked%cornersPerCheck == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
		}
	}
	t.sortRings()
	return nil
}

// sortRings is a counting sort. It starts with each polygon's number of rings in ends.
func (t *Tracer) sortRings() {
	var total int32
	for polygon, rings := range t.ends {
		t.ends[polygon] = total
		total += rings
	}
	t.starts = buffer.Resize(t.starts, int(total))
	for i, side := range t.top {
		if side == ringStart {
			end := &t.ends[t.polygon[i]]
			t.starts[*end] = int32(i)
			*end++
		}
	}
}

// numberPolygons fills t.polygon and returns the highest number. At first a
// white pixel's entry is its parent in a union-find forest, as an index plus
// one. Parents are earlier pixels, so one more pass in reading order numbers all.
func (t *Tracer) numberPolygons(ctx context.Context, labels []uint8) (int, error) {
	t.polygon = buffer.Zeroed(t.polygon, len(labels))
	parent := t.polygon
	root := func(id int32) int32 {
		for parent[id-1] != id {
			parent[id-1] = parent[parent[id-1]-1]
			id = parent[id-1]
		}
		return id
	}
	for y := range t.height {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		for x := range t.width {
			i := y*t.width + x
			if labels[i] == 0 {
				continue
			}
			id := int32(i + 1)
			if x > 0 && labels[i-1] != 0 {
				id = root(id - 1)
			}
			parent[i] = id
			if y > 0 && labels[i-t.width] != 0 {
				above := root(int32(i - t.width + 1))
				parent[max(id, above)-1] = min(id, above)
			}
		}
	}
	count := 0
	for i, id := range parent {
		if id == int32(i+1) {
			count++
			t.polygon[i] = int32(count)
		} else if id != 0 {
			t.polygon[i] = t.polygon[id-1]
		}
	}
	return count, nil
}

// corners yields the vertices of a ring, from its first corner on, and marks
// the top sides that it passes as traced.
//
// The walk keeps the polygon on its right. Where the polygon touches itself
// diagonally it turns left, around the black pixel, which keeps rings simple.
func (t *Tracer) corners(start int32) iter.Seq[image.Point] {
	return func(yield func(image.Point) bool) {
		polygon := t.polygon[start]
		inside := func(p image.Point) bool {
			return uint(p.X) < uint(t.width) && uint(p.Y) < uint(t.height) && t.polygon[p.Y*t.width+p.X] == polygon
		}
		east, first := image.Pt(1, 0), t.firstCorner(start)
		pixel, vertex, heading := first, first, east
		for yield(vertex) {
			for turned := false; !turned; {
				if side := &t.top[pixel.Y*t.width+pixel.X]; heading == east && *side == untraced {
					*side = traced
				}
				vertex = vertex.Add(heading)
				ahead, left := pixel.Add(heading), image.Pt(heading.Y, -heading.X)
				switch {
				case inside(ahead.Add(left)):
					pixel, heading = ahead.Add(left), left
					turned = true
				case inside(ahead):
					pixel = ahead
				default:
					heading = left.Mul(-1)
					turned = true
				}
			}
			if pixel == first && heading == east {
				return
			}
		}
	}
}

// firstCorner returns the top left corner of a ring's start.
func (t *Tracer) firstCorner(start int32) image.Point {
	return image.Pt(int(start)%t.width, int(start)/t.width)
}

// rings returns the starts of a polygon's rings.
func (t *Tracer) rings(polygon int) []int32 { return t.starts[t.ends[polygon-1]:t.ends[polygon]] }
