package page

import "github.com/isingd/isingd/models/internal/plane"

// solidFinder tells large areas of ink from dark paper.
//
// The paper's brightness is estimated by wiping out all that is as narrow as a
// stroke, so a headline, a blot or a black margin passes for dark paper, just as
// a stain or a shadow does. It is ink if nothing is written on it and its outline
// is a deep, sharp step, or if it is all but black.
type solidFinder struct {
	width, height int
	gray, paper   []float32
	flags         []uint8
	area          []int32

	bright    float32 // the gray of the page's brightest paper
	minStep   float32 // the share of brightness that ink takes at the least
	minStroke float32 // the gray that a stroke takes at the least
	reach     int     // pixels within which a sharp edge is complete
	contrast  float32 // of the darkest solid found, or zero
}

const nearlyBlack = 0.2 // relative to the brightest paper

// findSolids flags the solids, gives them the brightness of the paper around them,
// and returns the contrast of the darkest. Candidates are the connected areas below
// each of several thresholds, the darkest first, so that a blot does not drag in
// the stain or shadow that it touches.
func (a *analysis) findSolids(gray, paper *plane.Plane, bright float32, ink stroke, sigma float32) float32 {
	const (
		leastStep, stepWithoutInk = 0.2, 0.35 // bound minStep, which is half the ink's contrast
		strokeShare, strokeSigmas = 0.12, 12  // a stroke exceeds so much of the brightness and of the noise
		reachEdges, minReach      = 1.5, 4    // in widths of a stroke's edge, and in pixels
	)
	f := solidFinder{
		width: gray.Width, height: gray.Height, gray: gray.Pix, paper: paper.Pix, flags: a.flags, area: a.queue,
		bright:    bright,
		minStep:   max(ink.contrast/2, leastStep),
		minStroke: max(strokeShare*bright, strokeSigmas*ink.noise/sigma),
		reach:     int(clamp(reachEdges*ink.contrast*bright/ink.slope, minReach, maxStroke/2)),
	}
	if !ink.found {
		f.minStep = stepWithoutInk
	}
	for _, share := range []float32{nearlyBlack, 0.35, 0.5, 0.63, 0.75, 0.85} {
		threshold := share * bright
		for i, v := range f.paper {
			if v < threshold && f.flags[i] == 0 {
				if a.pool.Cancelled() {
					return f.contrast
				}
				f.floodFill(i, threshold)
				f.classify(threshold)
			}
		}
		for i := range f.flags {
			f.flags[i] &^= flagSeen
		}
	}
	return f.contrast
}

var directions = [4][2]int{{1, 0}, {-1, 0}, {0, 1}, {0, -1}}

// floodFill sets area to the pixels below threshold that are connected to start.
func (f *solidFinder) floodFill(start int, threshold float32) {
	f.area = f.area[:0]
	visit := func(i int, exists bool) {
		if exists && f.flags[i] == 0 && f.paper[i] < threshold {
			f.flags[i] = flagSeen
			f.area = append(f.area, int32(i))
		}
	}
	visit(start, true)
	for next := 0; next < len(f.area); next++ {
		i := int(f.area[next])
		x := i % f.width
		visit(i-1, x > 0)
		visit(i+1, x < f.width-1)
		visit(i-f.width, i >= f.width)
		visit(i+f.width, i+f.width < len(f.paper))
	}
}

// sharpSides calls visit for each side of a pixel that leads out of the area and is
// a sharp step: the area takes at least that share of the brightest paper within
// reach outside. It returns the number of all sides that lead out.
func (f *solidFinder) sharpSides(share float32, visit func(x, y int, direction [2]int, outside float32)) (sides float64) {
	for _, i := range f.area {
		x, y := int(i)%f.width, int(i)/f.width
		for _, d := range directions {
			if f.flags[f.step(x, y, d, 1)]&flagSeen != 0 {
				continue
			}
			sides++
			var outside float32
			for steps := 1; steps <= f.reach; steps++ {
				outside = max(outside, f.paper[f.step(x, y, d, steps)])
			}
			if inside := min(f.paper[i], f.paper[f.step(x, y, d, -f.reach)]); outside-inside > share*outside {
				visit(x, y, d, outside)
			}
		}
	}
	return sides
}

// step returns the pixel some steps from (x, y), stopping at the border.
func (f *solidFinder) step(x, y int, direction [2]int, steps int) int {
	return min(max(y+steps*direction[1], 0), f.height-1)*f.width + min(max(x+steps*direction[0], 0), f.width-1)
}

// classify makes the area a solid if it is one.
func (f *solidFinder) classify(threshold float32) {
	const sharpShare = 0.6 // of a solid's outline must be a sharp step
	const largeStep = 0.55 // an area over a quarter of the page may be brown paper on a white scanner lid
	gray, written := f.inspect()
	if written {
		return
	}
	minStep := f.minStep
	if 4*len(f.area) > len(f.paper) {
		minStep = max(minStep, largeStep)
	}
	var sharp, around float64
	sides := f.sharpSides(minStep, func(_, _ int, _ [2]int, outside float32) {
		sharp++
		around += float64(outside)
	})
	switch {
	case sharp > sharpShare*sides:
		f.sharpSides(minStep, f.extend)
		f.accept(gray, float32(around/sharp))
	case threshold < f.bright/2 && gray < nearlyBlack*f.bright:
		f.accept(gray, f.bright)
	}
}

// inspect returns the area's mean gray, and whether there are strokes on it.
func (f *solidFinder) inspect() (gray float32, written bool) {
	const writtenShare = 0.015 // strokes cover more of an area that is paper
	var total, strokes float64
	for _, i := range f.area {
		total += float64(f.gray[i])
	}
	gray = float32(total / float64(len(f.area)))
	for _, i := range f.area {
		if min(f.paper[i], gray)-f.gray[i] > f.minStroke && !f.nearOutline(int(i)) {
			strokes++
		}
	}
	return gray, strokes > writtenShare*float64(len(f.area))
}

// nearOutline reports whether a pixel of the area is near its outline, where ink often
// dries darker than in the middle.
func (f *solidFinder) nearOutline(i int) bool {
	for _, d := range directions {
		if f.flags[f.step(i%f.width, i/f.width, d, 2*f.reach)]&flagSeen == 0 {
			return true
		}
	}
	return false
}

// extend carries the paper's brightness over the foot of a solid's edge. The
// diagonals cover corners.
func (f *solidFinder) extend(x, y int, d [2]int, paper float32) {
	for turn := -1; turn <= 1; turn++ {
		for steps := 1; steps < f.reach; steps++ {
			i := f.step(x, y, [2]int{d[0] + turn*d[1], d[1] + turn*d[0]}, steps)
			if f.flags[i]&flagSeen == 0 && f.paper[i] < paper {
				f.paper[i], f.flags[i] = paper, flagSolid
			}
		}
	}
}

// accept makes the area a solid of that gray, on paper of that brightness.
func (f *solidFinder) accept(gray, paper float32) {
	f.contrast = max(f.contrast, 1-gray/paper)
	for _, i := range f.area {
		f.paper[i] = max(f.paper[i], paper)
		f.flags[i] = flagSolid
	}
}
