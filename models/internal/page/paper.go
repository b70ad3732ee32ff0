package page

import (
	"math"

	"github.com/isingd/isingd/models/internal/plane"
)

// chooseBlur measures the strokes before anything is known of the paper. It also
// returns the σ of the least blur under which edges stand well clear of the noise
// and of the ink's own texture.
func (a *analysis) chooseBlur(gray *plane.Plane) (ink stroke, sigma float32) {
	const (
		wantedSNR, enoughSNR = 10, 8
		minGain              = 1.3  // in SNR: more blur helps against the sensor's noise, not against a texture
		blankSlope           = 0.01 // is presumed without strokes or noise
		// The least blur is this many pixels, and this share of a stroke.
		minSigma, minSigmaStrokes = 0.55, 0.12
	)
	ink, sigma = a.measureStrokes(gray, 1), 1
	for _, more := range []float32{2, 4} {
		if ink.snr() > enoughSNR {
			break
		}
		if blurred := a.measureStrokes(gray, more); blurred.snr() > minGain*ink.snr() {
			ink, sigma = blurred, more
		}
	}
	if !ink.found {
		ink.width, ink.contrast, ink.slope = usualStroke, minContrast, max(significant*ink.noise, blankSlope)
	}
	// The slope of independent noise falls with σ².
	sigma *= float32(math.Sqrt(float64(wantedSNR * ink.noise / ink.slope)))
	return ink, max(sigma, minSigmaStrokes*ink.width, minSigma)
}

// invertIfNegative is like chooseBlur, but inverts a negative: a page whose grays
// reach three times as far above their median as below it, and whose light strokes
// are clearly narrower than the gaps between them.
func (a *analysis) invertIfNegative(gray *plane.Plane) (ink stroke, sigma float32) {
	const tail, skew, narrower = 0.005, 3, 0.75
	ink, sigma = a.chooseBlur(gray)
	if median := a.quantile(gray, 0.5, 0); a.quantile(gray, 1-tail, 0)-median < skew*(median-a.quantile(gray, tail, 0)) {
		return ink, sigma
	}
	inverse := &a.blurred
	for i, v := range gray.Pix {
		inverse.Pix[i] = 1 - v
	}
	light, lightSigma := a.chooseBlur(inverse)
	if light.found && (!ink.found || light.width < narrower*ink.width) {
		a.inkSign = -1
		copy(gray.Pix, inverse.Pix)
		return light, lightSigma
	}
	return ink, sigma
}

// flatten makes the paper in gray evenly white. The paper's brightness is the
// page's closing by a square of about four strokes, which wipes out the writing
// but follows the outlines of stains and shadows. It returns the gray of the
// brightest paper, and the contrast of the darkest solid if there is one.
func (a *analysis) flatten(gray *plane.Plane, ink stroke, sigma float32) (bright, solidContrast float32) {
	const (
		extraBlur     = 1.5        // a closing follows the peaks of the noise, so it needs more blur
		brightShare   = 0.99       // of the paper is darker than what counts as brightest
		minBright     = 1.0 / 1024 // keeps a black page from dividing by zero
		deepestShadow = 0.25       // of the brightest; dividing by less would only raise the noise
	)
	smooth, paper := &a.depth, &a.peak
	a.blur(smooth, gray, extraBlur*sigma)
	radius := int(2*ink.width) + 2
	a.pool.Dilate(paper, smooth, radius)
	a.pool.Erode(paper, paper, radius)
	bright = max(a.quantile(paper, brightShare, 0), minBright)
	solidContrast = a.findSolids(smooth, paper, bright, ink, sigma)
	a.pool.EachRow(gray, func(_ *plane.Scratch, y int) {
		out := gray.Row(y)
		for x, v := range paper.Row(y) {
			out[x] = max(1-(v-out[x])/max(v, deepestShadow*bright), 0)
		}
	})
	return bright, solidContrast
}
