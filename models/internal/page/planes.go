package page

import "github.com/isingd/isingd/models/internal/plane"

const (
	nearbyStrokes = 5   // the radius of analysis.nearby, in strokes
	innerLevel    = 0.5 // from this level on, a pixel is nearer a stroke's middle than the paper
)

// setLocalPlanes sets depth, slope and flux from what measureStrokes has left. It
// flags the ridges of the slope that stand out, as Canny's detector does.
func (a *analysis) setLocalPlanes(ink stroke) {
	const (
		ridgeSigmas, ridgeShare = 2, 0.08 // a ridge exceeds so much of the noise and of a typical edge
		inkShare                = 0.6     // of the contrast; a darker pixel is not paper
	)
	a.perArea, a.noise = usualStroke/ink.width, ink.noise/ink.slope
	smooth, least := &a.depth, max(ridgeSigmas*ink.noise, ridgeShare*ink.slope)
	a.pool.EachRow(smooth, func(_ *plane.Scratch, y int) {
		above, row, below := smooth.Row(y-1), smooth.Row(y), smooth.Row(y+1)
		flux, slopes, flags := a.flux.Row(y), a.slope.Row(y), a.flags[y*smooth.Width:]
		for x, v := range row {
			left, right := row[max(x-1, 0)], row[min(x+1, len(row)-1)]
			flux[x] = ((left - v) + (right - v) + (above[x] - v) + (below[x] - v)) / ink.slope
			slope := slopes[x]
			if slope <= least {
				continue
			}
			dx, dy := (right-left)/(2*slope), (below[x]-above[x])/(2*slope)
			if slope >= bilinear(&a.slope, float32(x)+dx, float32(y)+dy) && slope >= bilinear(&a.slope, float32(x)-dx, float32(y)-dy) {
				flags[x] |= flagRidge
			}
		}
	})
	// A closing rests on the peaks of the noise, so bare paper is a little below 1.
	white := a.quantile(smooth, 0.5, 1-float32(inkShare*ink.contrast))
	a.pool.EachRow(smooth, func(_ *plane.Scratch, y int) {
		depth, slopes := a.depth.Row(y), a.slope.Row(y)
		for x, v := range smooth.Row(y) {
			depth[x] = max((white-v)/ink.contrast, 0)
			slopes[x] /= ink.slope
		}
	})
}

// setNeighbourhoodPlanes sets the planes that relate each pixel to those around it.
func (a *analysis) setNeighbourhoodPlanes(ink stroke) {
	const (
		// The reach of each filter, in widths of a stroke or of its edge.
		blurStrokes, peakEdges, steepestStrokes = 0.6, 0.6, 0.4
		faintestPeak                            = 0.12 // with 2σ of noise; keeps the level low on bare paper
		minSolidDepth                           = 0.3
	)
	capped := &a.peak
	for i, depth := range a.depth.Pix {
		capped.Pix[i] = clamp(depth, 0, maxDepth)
	}
	a.blur(&a.blurred, capped, blurStrokes*ink.width)
	edgeWidth := clamp(ink.contrast/ink.slope, minStroke, ink.width)
	a.pool.Dilate(&a.peak, &a.depth, int(peakEdges*edgeWidth)+1)
	a.pool.Dilate(&a.steepest, &a.slope, int(steepestStrokes*ink.width)+1)
	a.traceRidges(ink.width)
	a.pool.Dilate(&a.outline, &a.outline, int(ink.width/2)+1)
	a.pool.Dilate(&a.anchor, &a.anchor, int(ink.width/2)+1)
	faintest := faintestPeak + float32(2*a.noise)
	a.pool.EachRow(&a.level, func(_ *plane.Scratch, y int) {
		depth, peak, level, flags := a.depth.Row(y), a.peak.Row(y), a.level.Row(y), a.flags[y*a.level.Width:]
		for x := range depth {
			level[x] = depth[x] / max(peak[x], faintest)
			// A solid was found on a blurred page, so its fringe is still in doubt.
			if level[x] < innerLevel || depth[x] < minSolidDepth {
				flags[x] &^= flagSolid
			}
		}
	})
	a.fillInteriors()
	a.flagBold(ink.width)
	a.pool.Dilate(&a.nearby, &a.slope, int(nearbyStrokes*ink.width))
}

// flagBold makes solids of strokes that are too narrow to pass for paper, but too
// wide for their edges to carry their middle: wherever a square of that radius, in
// strokes, fits into ink of that depth between edges of that slope.
func (a *analysis) flagBold(strokeWidth float32) {
	const radiusStrokes, minDepth, minSlope = 0.8, 0.45, 0.35
	opened, radius := &a.nearby, int(radiusStrokes*strokeWidth)+1
	a.pool.Erode(opened, &a.depth, radius)
	a.pool.Dilate(opened, opened, radius-1)
	for i, depth := range opened.Pix {
		if depth > minDepth && a.level.Pix[i] > innerLevel && a.steepest.Pix[i] > minSlope {
			a.flags[i] |= flagSolid
		}
	}
}

// traceRidges sets outline and anchor on each connected line of ridge pixels.
// The outline of a word is long; that of a speck, or of a sharp fragment in a
// stain, is short.
func (a *analysis) traceRidges(strokeWidth float32) {
	const (
		minSlope    = 0.08 // with 2σ of noise; a softer ridge ends the line
		halfStrokes = 3    // the outline is one half for a typical edge of so many strokes
	)
	width, height, slope := a.slope.Width, a.slope.Height, a.slope.Pix
	line, least := a.queue, minSlope+float32(2*a.noise)
	clear(a.outline.Pix)
	clear(a.anchor.Pix)
	visit := func(i int) {
		if a.flags[i]&(flagRidge|flagSeen) == flagRidge && slope[i] > least {
			a.flags[i] |= flagSeen
			line = append(line, int32(i))
		}
	}
	for start := range a.flags {
		line = line[:0]
		visit(start)
		if len(line) == 0 {
			continue
		}
		if a.pool.Cancelled() {
			return
		}
		var total, top float32
		for next := 0; next < len(line); next++ {
			i := int(line[next])
			total += slope[i]
			top = max(top, slope[i])
			x, y := i%width, i/width
			for row := max(y-1, 0); row <= min(y+1, height-1); row++ {
				for column := max(x-1, 0); column <= min(x+1, width-1); column++ {
					visit(row*width + column)
				}
			}
		}
		for _, i := range line {
			a.outline.Pix[i], a.anchor.Pix[i] = total/(total+float32(halfStrokes*strokeWidth)), min(top, 1)
		}
	}
}

// fillInteriors carries what is known of a wide stroke's edges into its flat
// middle, which would otherwise look as soft as a stain.
func (a *analysis) fillInteriors() {
	width, height := a.level.Width, a.level.Height
	a.pool.EachRow(&a.level, func(_ *plane.Scratch, y int) { a.fillLine(y*width, 1, width) })
	transposed := plane.Plane{Width: height, Height: width} // its rows are the page's columns
	a.pool.EachRow(&transposed, func(_ *plane.Scratch, x int) { a.fillLine(x, width, height) })
}

// fillLine gives each run of inner pixels the values of its weaker end, in the
// measure that they are as deep as the ink at both ends.
func (a *analysis) fillLine(first, stride, n int) {
	level, end := a.level.Pix, first+n*stride
	for from := first; from < end; from += stride {
		if level[from] < innerLevel {
			continue
		}
		to := from
		for to+stride < end && level[to+stride] >= innerLevel {
			to += stride
		}
		peak := max(a.peak.Pix[from], a.peak.Pix[to])
		for _, values := range [...][]float32{a.steepest.Pix, a.outline.Pix, a.anchor.Pix} {
			weaker := min(values[from], values[to])
			for i := from + stride; i < to; i += stride {
				values[i] = max(values[i], weaker*min(a.depth.Pix[i]/peak, 1))
			}
		}
		from = to
	}
}
