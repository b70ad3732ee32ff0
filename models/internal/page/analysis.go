// Package page is the family of features for scanned pages. It finds out what
// speaks for ink at each pixel:
//
//  1. Measure the typical stroke's width, contrast and slope by walking across
//     strokes (strokes.go). Invert the page if it is a negative.
//  2. Estimate the paper's brightness by wiping the strokes out, and divide the page
//     by it (paper.go). Dark areas that remain may be solids of ink (solid.go).
//  3. Measure the strokes again, and derive the planes that features read (planes.go).
//
// Every length comes from the width of the page's own strokes and every gray from
// the contrast of its own ink, so resolution and exposure matter little.
//
// A threshold is empirical unless its comment derives it. None may change, since
// saved models depend on the results: a better method needs new feature names.
package page

import (
	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/models/internal/plane"
)

// Flags on pixels.
const (
	flagSolid uint8 = 1 << iota // ink beyond doubt, such as a large dark area
	flagRidge                   // the steepest point across an edge
	flagSeen                    // visited by the current flood fill
)

// analysis holds what was found on a page, and memory for the next.
type analysis struct {
	pool      plane.Pool
	flags     []uint8
	queue     []int32   // the pixels of a flood fill
	samples   []float32 // the values of a quantile
	taps      []float32 // of a blur
	crossings []crossing

	decided bool    // the flags alone tell ink from paper, and the planes hold nothing
	inkSign float32 // 1, or −1 for light writing on dark, which is analyzed inverted
	perArea float32 // puts a cost per pixel on the scale of a cost per edge
	noise   float32 // the σ of the paper's slope, in the units of slope

	// Until a plane gets its value, earlier steps use it as scratch.
	depth    plane.Plane // how much darker than the paper; typical ink is 1
	slope    plane.Plane // of the depth; the edge of a typical stroke is 1
	flux     plane.Plane // minus the Laplacian of the depth, in the same units
	blurred  plane.Plane // the depth, blurred by about a stroke
	peak     plane.Plane // the largest depth within the width of an edge
	level    plane.Plane // depth over peak: 0 beside any stroke and 1 in its middle
	steepest plane.Plane // the largest slope within half a stroke
	nearby   plane.Plane // the largest slope within a letter or two
	outline  plane.Plane // how long the nearest edge runs on, from 0 to 1
	anchor   plane.Plane // the largest slope along that edge, up to 1
}

func (a *analysis) planes() [10]*plane.Plane {
	return [...]*plane.Plane{&a.depth, &a.slope, &a.flux, &a.blurred, &a.peak, &a.level, &a.steepest, &a.nearby, &a.outline, &a.anchor}
}

func (a *analysis) run(picture *plane.Plane, sensitivity float32) {
	const blurredEdge = 0.25 // the slope presumed of a solid's edge, in contrasts per σ of blur
	n := len(picture.Pix)
	a.flags = buffer.Zeroed(a.flags, n)
	a.inkSign = 1
	a.decided = a.flagTwoLevels(picture.Pix)
	if a.decided {
		return
	}
	a.queue = buffer.Resize(a.queue, n)
	a.samples = buffer.Resize(a.samples, min(n, maxCrossings))
	a.crossings = buffer.Resize(a.crossings, min(n, maxCrossings))
	for _, p := range a.planes() {
		p.Resize(picture.Width, picture.Height)
	}

	gray := &a.level
	a.despeckle(gray, picture)
	rough, sigma := a.invertIfNegative(gray)
	bright, solidContrast := a.flatten(gray, rough, sigma)
	ink := a.measureStrokes(gray, sigma)
	switch {
	case ink.found:
	case solidContrast > 0:
		ink.width, ink.contrast, ink.slope = rough.width, solidContrast, blurredEdge*solidContrast/sigma
	default: // a blank page
		a.decided = true
		if bright < nearlyBlack {
			for i := range a.flags {
				a.flags[i] = flagSolid
			}
		}
		return
	}
	ink = ink.withFloors(sigma).withSensitivity(sensitivity)
	a.setLocalPlanes(ink)
	a.setNeighbourhoodPlanes(ink)
}

// flagTwoLevels flags the ink of a picture that has already been made black and
// white, and reports whether it is one.
func (a *analysis) flagTwoLevels(pix []float32) bool {
	dark, light := pix[0], pix[0]
	for _, v := range pix {
		switch {
		case v == dark || v == light:
		case dark != light:
			return false
		default:
			dark, light = min(dark, v), max(light, v)
		}
	}
	if dark > (1-minContrast/2)*light {
		return false
	}
	for i, v := range pix {
		if v == dark {
			a.flags[i] = flagSolid
		}
	}
	return true
}
