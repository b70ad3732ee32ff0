package page

import (
	"context"

	"github.com/isingd/isingd/models/internal/feature"
	"github.com/isingd/isingd/models/internal/plane"
)

// Family implements [feature.Family].
type Family struct{}

const (
	bandRows   = 32 // rows that a worker takes at a time
	maxWorkers = 16 // bounds the scratch memory

	// Each feature is capped, so that it stays within what a model was trained on.
	// A black stamp on a faint page, for one, is many times as deep as the ink.
	maxDepth, maxRidge, maxSteepness, maxSharpness, maxRank = 1.25, 0.6, 0.8, 1.3, 0.7
	// These keep divisors from vanishing on clean, bare paper.
	minPeak, minNearbySlope, epsilon = 0.2, 0.4, 0.02
	// The edge features are one half at this sum of slopes and this step in level,
	// and page_clarity at a slope of so many σ of the noise.
	halfSlopes, halfStep, halfClarity = 0.6, 0.15, 8
	// Bare paper fades out up to one level. A mark fades in from another, and its
	// inside from a third.
	paperLevel, markLevel, insideLevel = 0.3, 0.2, 0.4
)

// Features lists the features, which docs/document.md defines. A positive field
// speaks for ink.
func (Family) Features() []feature.Feature {
	return []feature.Feature{
		// A boundary costs more away from edges, between pixels at the same height on
		// a stroke's flank, and inside a mark.
		onEdges("page_flat", func(a *analysis, i, j int) float32 { return bell((a.slope.Pix[i] + a.slope.Pix[j]) / halfSlopes) }),
		onEdges("page_even", func(a *analysis, i, j int) float32 { return bell((a.level.Pix[i] - a.level.Pix[j]) / halfStep) }),
		onEdges("page_within", func(a *analysis, i, j int) float32 {
			return clamp(float32(2*min(a.level.Pix[i], a.level.Pix[j]))-2*insideLevel, 0, 1)
		}),

		// These place a boundary.
		feature.New(feature.Field, "page_paper", (*analysis).addPaper),
		onPixels("page_area", func(a *analysis, _ int) float32 { return a.perArea }),
		onPixels("page_depth", func(a *analysis, i int) float32 { return a.perArea * clamp(a.depth.Pix[i], 0, 1) }),
		onPixels("page_relief", func(a *analysis, i int) float32 { return a.perArea * a.relief(i) }),
		onPixels("page_relative_relief", func(a *analysis, i int) float32 {
			return a.perArea * a.relief(i) / clamp(a.peak.Pix[i], minPeak, maxDepth)
		}),
		// The flux sums, over any region, to the slope along its boundary. Using the
		// Laplacian so is Howe's idea (ICDAR 2011).
		onPixels("page_flux", func(a *analysis, i int) float32 { return a.flux.Pix[i] }),
		onPixels("page_ridge", func(a *analysis, i int) float32 {
			if a.flags[i]&flagRidge == 0 {
				return 0
			}
			return min(a.slope.Pix[i], maxRidge)
		}),

		// These tell writing from stains, dust and show-through, which the paper blurs.
		// They compare a mark's slope with its depth, with others nearby and with the noise.
		inMarks("page_mark", func(*analysis, int) float32 { return 1 }),
		inMarks("page_steepness", func(a *analysis, i int) float32 { return min(a.steepest.Pix[i], maxSteepness) }),
		inMarks("page_sharpness", func(a *analysis, i int) float32 {
			return min(a.steepest.Pix[i]/(a.peak.Pix[i]+epsilon+a.noise), maxSharpness)
		}),
		inMarks("page_rank", func(a *analysis, i int) float32 {
			return min(a.steepest.Pix[i]/max(a.nearby.Pix[i], minNearbySlope), maxRank)
		}),
		inMarks("page_clarity", func(a *analysis, i int) float32 {
			return a.steepest.Pix[i] / (a.steepest.Pix[i] + float32(halfClarity*a.noise) + epsilon)
		}),
		inMarks("page_outline", func(a *analysis, i int) float32 { return a.outline.Pix[i] * max(1-a.steepest.Pix[i], 0) }),
		inMarks("page_anchor", func(a *analysis, i int) float32 { return a.anchor.Pix[i] }),
	}
}

// Memory counts the planes, the crossings and the workers' scratch. For that it
// allows two lines of a dilation, which padding at most triples, and one of a blur.
func (Family) Memory(_ feature.Terms, width, height int) int64 {
	const flagAndQueue, crossingAndSample = 1 + 4, 20 + 4
	w, h := int64(width), int64(height)
	perPixel := int64(4*len(new(analysis).planes()) + flagAndQueue)
	rows := min(maxWorkers, (h+bandRows-1)/bandRows) * (w + 8*maxStroke + 2*3*w)
	columns := min(maxWorkers*plane.StripColumns, w+plane.StripColumns) * 2 * min(3*h, h+2*nearbyStrokes*maxStroke)
	return perPixel*w*h + crossingAndSample*min(w*h, maxCrossings) + 4*(rows+columns)
}

// Analyze follows the outline in the package comment.
func (Family) Analyze(ctx context.Context, in feature.Input, previous any) (any, error) {
	a, ok := previous.(*analysis)
	if !ok {
		a = &analysis{pool: plane.Pool{BandRows: bandRows}}
	}
	a.pool.Start(ctx, min(in.Workers, maxWorkers))
	defer a.pool.Stop()
	a.run((*plane.Plane)(in.Picture), in.Sensitivity)
	return a, ctx.Err()
}

// addPaper is positive on bare paper and negative in solids. It is the only
// feature that is not zero in a solid, or on a page that is already decided.
func (a *analysis) addPaper(sum []float32, theta float32, at feature.Span) {
	theta = float32(theta * a.inkSign)
	for k, flags := range a.flags[at.Start:at.End] {
		switch {
		case flags&flagSolid != 0:
			sum[k] -= theta
		case a.decided:
			sum[k] += theta
		default:
			sum[k] += float32(theta * a.perArea * clamp(1-a.level.Pix[at.Start+k]/paperLevel, 0, 1))
		}
	}
}

// onPixels makes a field feature of a value.
func onPixels(name string, value func(a *analysis, i int) float32) feature.Feature {
	return feature.New(feature.Field, name, func(a *analysis, sum []float32, theta float32, at feature.Span) {
		if a.decided {
			return
		}
		theta = float32(theta * a.inkSign)
		for k, flags := range a.flags[at.Start:][:len(sum)] {
			if flags&flagSolid == 0 {
				sum[k] += float32(theta * value(a, at.Start+k))
			}
		}
	})
}

// inMarks makes a field feature that fades in on the flank of a mark, which is
// anything darker than the paper, over a quarter of its depth.
func inMarks(name string, value func(a *analysis, i int) float32) feature.Feature {
	return feature.New(feature.Field, name, func(a *analysis, sum []float32, theta float32, at feature.Span) {
		if a.decided {
			return
		}
		theta = float32(theta * a.inkSign)
		for k, level := range a.level.Pix[at.Start:][:len(sum)] {
			if level > markLevel && a.flags[at.Start+k]&flagSolid == 0 {
				sum[k] += float32(theta * a.perArea * clamp(4*(level-markLevel), 0, 1) * value(a, at.Start+k))
			}
		}
	})
}

// onEdges makes an edge feature of a value for two neighbours.
func onEdges(name string, value func(a *analysis, i, j int) float32) feature.Feature {
	return feature.New(feature.Edge, name, func(a *analysis, sum []float32, theta float32, at feature.Span) {
		if a.decided {
			return
		}
		for k := range sum {
			sum[k] += float32(theta * value(a, at.Start+k, at.Start+k+at.Stride))
		}
	})
}

// relief is how much darker than its surroundings a pixel is.
func (a *analysis) relief(i int) float32 {
	return clamp(a.depth.Pix[i], 0, maxDepth) - a.blurred.Pix[i]
}

// bell falls from 1 at zero to a half at ±1.
func bell(v float32) float32 { return 1 / (1 + float32(v*v)) }
