package twolevel

import (
	"image"
	"math"

	"github.com/isingd/isingd/models/internal/plane"
)

// nullModel is the hypothesis that the picture is nothing but independent noise.
// Unlike the tests of a split, it allows for impulses, clipping and few photons.
type nullModel struct {
	mean, variance float64
	low, high      float64
	pixels         int
	rejected       bool // the picture has shown that it is more than that
}

// newNullModel measures p, and tests whether nearby pixels are correlated.
func newNullModel(p *plane.Plane, low, high float32) nullModel {
	all := sampleMoments(p, low)
	n := nullModel{mean: float64(low) + all.mean(), low: float64(low), high: float64(high), pixels: len(p.Pix)}
	n.variance = max(all.variance(), square(n.high-n.low)/float64(n.pixels))
	// The larger variance keeps a few coinciding impulses from counting.
	correlated := func(products moments) bool {
		const squaredScore = 20 // the sum must lie 4.5 standard errors from zero
		return square(products.sum) > squaredScore*max(products.squares, products.count*square(n.variance))
	}
	// Lines run in some direction, so each offset is tested alone as well.
	var pooled moments
	for _, offset := range [...]image.Point{{1, 0}, {0, 1}, {1, 1}, {-1, 1}, {2, 0}, {0, 2}} {
		products := sampleProducts(p, offset, n.mean, 2*fewSamples)
		pooled.merge(products)
		if correlated(products) || correlated(pooled) {
			n.rejected = true
			break
		}
	}
	return n
}

// testBlurred tests the picture blurred over area pixels, by its extremes and by
// its variance. Its values are measured from their least and reach up to span.
func (n *nullModel) testBlurred(values moments, span, area float64) {
	const (
		margin = 7 // the log odds against a false alarm at any pixel
		// The variance may be this multiple of the expected, plus its sampling error.
		maxRatio, samplingError = 1.4, 8
	)
	fall, rise := values.mean(), span-values.mean()
	exponent := max(n.bennett(fall, n.mean-n.low), n.bennett(rise, n.high-n.mean))
	ratio := values.variance() * area / n.variance
	n.rejected = n.rejected || area*exponent > logarithm(float64(n.pixels))+margin ||
		ratio > maxRatio+product(samplingError, math.Sqrt(area/float64(n.pixels)))
}

// bennett returns the exponent, per pixel, of Bennett's bound on a mean exceeding
// its expectation by excess when no single value does by more than limit.
func (n *nullModel) bennett(excess, limit float64) float64 {
	if excess <= 0 || limit <= 0 {
		return 0
	}
	u := excess * limit / n.variance
	return (product(1+u, logarithm(1+u)) - u) * n.variance / square(limit)
}
