package page

import (
	"cmp"
	"slices"

	"github.com/isingd/isingd/internal/integer"
	"github.com/isingd/isingd/models/internal/plane"
)

const (
	maxSamples   = 1 << 13 // bounds the values that a quantile is taken from
	maxCrossings = 1 << 16 // bounds the crossings that are kept
	minStroke    = 2       // pixels; a narrower stroke is treated as this wide
	usualStroke  = 4       // is assumed on a page without writing
	maxStroke    = 64      // anything wider is an area
	minContrast  = 0.25    // keeps the texture of the paper small beside very faint ink
	significant  = 5.5     // the slope, in σ, that Gaussian noise reaches at one pixel in millions
)

// crossing is a section through one stroke.
type crossing struct {
	slope    float32 // at its edge, in gray per pixel
	width    float32 // in pixels
	gray     float32 // at its darkest
	paper    float32 // the gray beside it
	straight bool    // the edge runs on without a bend for longer than a letter's
}

// stroke describes a page's typical stroke.
type stroke struct {
	found    bool
	width    float32
	contrast float32 // the share of the paper's brightness that the ink takes
	slope    float32
	noise    float32 // the σ of one component of the gradient on bare paper
}

// snr is the slope of an edge over that of the noise, or zero without writing.
func (s stroke) snr() float32 {
	const minNoise = 1e-9 // a drawn page has none
	if !s.found {
		return 0
	}
	return s.slope / max(s.noise, minNoise)
}

// withFloors returns the stroke that serves as the unit of the planes. It is never
// so faint or soft that the paper's texture or noise would look like writing.
func (s stroke) withFloors(sigma float32) stroke {
	const softestEdge, noiseSigmas = 0.2, 8 // the first in contrasts per σ of blur
	s.width = max(s.width, minStroke)
	s.contrast = max(s.contrast, minContrast)
	s.slope = max(s.slope, softestEdge*minContrast/sigma, noiseSigmas*s.noise)
	return s
}

// withSensitivity returns a fainter unit for a higher sensitivity, so that every
// mark looks deeper and steeper beside it. The width and the noise stay as measured.
func (s stroke) withSensitivity(sensitivity float32) stroke {
	// At 1 the unit is halved. At −1 it grows by only a half, since more would erase typical ink.
	factor := 1 - float32(sensitivity/2)
	s.contrast, s.slope = float32(s.contrast*factor), float32(s.slope*factor)
	return s
}

// measureStrokes finds the typical stroke of gray under a blur. It leaves the
// blurred page in a.depth, and its slopes in a.slope.
func (a *analysis) measureStrokes(gray *plane.Plane, sigma float32) stroke {
	const paperShare, graySteps = 0.9, 256 // an edge must exceed one 8-bit step of light paper
	a.blur(&a.depth, gray, sigma)
	a.slopes(&a.slope, &a.depth)
	if a.pool.Cancelled() {
		return stroke{}
	}
	noise := a.paperNoise(gray, sigma)
	a.collectCrossings(max(significant*noise, a.quantile(&a.depth, paperShare, 0)/graySteps))
	slices.SortStableFunc(a.crossings, func(c, d crossing) int { return cmp.Compare(d.slope, c.slope) })
	// Black rules and bars must not set the scale for paler text beside them, but
	// they do for a page that has nothing else.
	everything := a.typicalStroke()
	a.crossings = slices.DeleteFunc(a.crossings, func(c crossing) bool { return c.straight })
	a.dropWide()
	ink := a.typicalStroke()
	if !ink.found {
		ink = everything
	}
	ink.noise = noise
	return ink
}

// typicalStroke describes the sorted crossings. Strokes that show through from the
// back may outnumber those on the front, but they are softer. So it averages only
// those with at least half the typical slope, which it finds by iteration.
func (a *analysis) typicalStroke() stroke {
	const minCrossings, rounds = 16, 8 // the least that counts as writing is about one letter
	// Marks with less contrast, or less slope relative to the paper's gray, are
	// the texture, stains and show-through of a blank page.
	const faintestInk, softestInk = 0.09, 0.012
	if len(a.crossings) < minCrossings {
		return stroke{}
	}
	ink := stroke{slope: a.topSlope()}
	var front []crossing
	for range rounds {
		var sum, squares float64
		for i, c := range a.crossings {
			if 2*c.slope < ink.slope {
				break
			}
			front = a.crossings[:i+1]
			sum += float64(c.slope)
			squares += float64(c.slope * c.slope)
		}
		ink.slope = float32(squares / sum)
	}
	ink.width = a.midmean(front, func(c crossing) float32 { return c.width })
	ink.contrast = a.midmean(front, func(c crossing) float32 { return 1 - c.gray/c.paper })
	paper := a.midmean(front, func(c crossing) float32 { return c.paper })
	ink.found = ink.contrast > faintestInk && ink.slope > softestInk*paper
	return ink
}

// topSlope returns the largest slope of the sorted crossings, but for one in fifty
// that may be outliers.
func (a *analysis) topSlope() float32 { return a.crossings[len(a.crossings)/50].slope }

// dropWide removes the crossings that are over three times as wide as the median.
// That is weighted by slope, and ignores those with under a sixth of the top slope.
func (a *analysis) dropWide() {
	const timesWider, timesSofter = 3, 6
	if len(a.crossings) == 0 {
		return
	}
	var slopeByWidth [maxStroke + 1]float64
	var total float64
	least := a.topSlope() / timesSofter
	for _, c := range a.crossings {
		if c.slope >= least {
			slopeByWidth[int(c.width)] += float64(c.slope)
			total += float64(c.slope)
		}
	}
	median := 0
	for sum := slopeByWidth[0]; 2*sum < total; sum += slopeByWidth[median] {
		median++
	}
	a.crossings = slices.DeleteFunc(a.crossings, func(c crossing) bool { return c.width > float32(timesWider*(median+1)) })
}

// paperNoise estimates the σ of one component of the gradient on bare paper.
func (a *analysis) paperNoise(raw *plane.Plane, sigma float32) float32 {
	const (
		// In Gaussian noise, this share of the slopes and of the magnitudes is below so many σ.
		lowShare, lowSlope, lowMagnitude = 0.3, 0.845, 0.385
		roughestPaper                    = 0.015     // the most noise that paper has, relative to its gray
		tail, skew                       = 0.01, 1.5 // noise reaches less far below its median, over above
		curvatureGain                    = 6         // of the second difference in both directions, on noise
		slopeGain, pixelBlur             = 0.2, 0.17 // noise of σ 1 has slopes of σ slopeGain/(sigma² + pixelBlur)
	)
	noise := a.quantile(&a.slope, lowShare, 0) / lowSlope
	median := a.quantile(&a.depth, 0.5, 0)
	if noise < roughestPaper*median || median-a.quantile(&a.depth, tail, 0) < skew*(a.quantile(&a.depth, 1-tail, 0)-median) {
		return noise
	}
	// The print is too dense to leave bare paper. The sensor's noise still shows in
	// the finest detail.
	a.samples = a.samples[:0]
	for i, stride := 0, sampleStride(raw); i < len(raw.Pix); i += stride {
		x, y := i%raw.Width, i/raw.Width
		bend := func(row []float32) float32 {
			return (row[max(x-1, 0)] - row[x]) + (row[min(x+1, raw.Width-1)] - row[x])
		}
		middle := bend(raw.Row(y))
		a.samples = append(a.samples, abs((bend(raw.Row(y-1))-middle)+(bend(raw.Row(y+1))-middle)))
	}
	slices.Sort(a.samples)
	sensor := a.samples[len(a.samples)*(100*lowShare)/100] / (curvatureGain * lowMagnitude)
	return min(noise, max(roughestPaper*median, slopeGain*sensor/(float32(sigma*sigma)+pixelBlur)))
}

// collectCrossings starts from each pixel that is steeper than least, or from an
// even sample of them if they are too many.
func (a *analysis) collectCrossings(least float32) {
	steep := 0
	for _, slope := range a.slope.Pix {
		if slope > least {
			steep++
		}
	}
	a.crossings = a.crossings[:0]
	every, skipped := steep/maxCrossings+1, 0
	for i, slope := range a.slope.Pix {
		if slope <= least {
			continue
		}
		skipped++
		if skipped < every {
			continue
		}
		skipped = 0
		if c, ok := cross(&a.depth, &a.slope, i%a.slope.Width, i/a.slope.Width); ok {
			a.crossings = append(a.crossings, c)
		}
	}
}

// cross walks downhill from (x, y), if that is the steepest point of an edge,
// until the gray is back where it began.
func cross(gray, slopes *plane.Plane, x, y int) (crossing, bool) {
	const (
		straightShare = 0.6 // of its slope remains at four points along a straight edge
		flatParts     = 16  // the paper begins where the slope has fallen by this factor
	)
	row := gray.Row(y)
	start, slope := row[x], slopes.Row(y)[x]
	dx := -float32((row[min(x+1, gray.Width-1)]-row[max(x-1, 0)])/2) / slope
	dy := -float32((gray.Row(y + 1)[x]-gray.Row(y - 1)[x])/2) / slope
	along := func(p *plane.Plane, steps int) float32 {
		return bilinear(p, float32(x)+float32(dx*float32(steps)), float32(y)+float32(dy*float32(steps)))
	}
	if along(slopes, 1) > slope || along(slopes, -1) > slope {
		return crossing{}, false
	}
	runsOn := func(way float32) bool {
		for _, distance := range [...]float32{12, 25, 38, 50} {
			if bilinear(slopes, float32(x)+float32(way*distance*dy), float32(y)-float32(way*distance*dx)) < straightShare*slope {
				return false
			}
		}
		return true
	}
	c := crossing{slope: slope, gray: start, paper: start, straight: runsOn(1) || runsOn(-1)}
	for steps := 1; steps <= maxStroke; steps++ {
		v := along(gray, -steps)
		if v < c.paper+float32(slope/flatParts) {
			break
		}
		c.paper = v
	}
	previous := start
	for steps := 1; steps <= maxStroke; steps++ {
		v := along(gray, steps)
		if v > start {
			c.width = float32(steps) - (v-start)/(v-previous)
			return c, c.gray < start
		}
		previous = v
		c.gray = min(c.gray, v)
	}
	return crossing{}, false
}

// midmean returns the mean of the middle half of some measure of the crossings.
func (a *analysis) midmean(crossings []crossing, measure func(crossing) float32) float32 {
	a.samples = a.samples[:0]
	for _, c := range crossings {
		a.samples = append(a.samples, measure(c))
	}
	slices.Sort(a.samples)
	half := a.samples[len(a.samples)/4 : len(a.samples)-len(a.samples)/4]
	var sum float64
	for _, v := range half {
		sum += float64(v)
	}
	return float32(sum / float64(len(half)))
}

// quantile estimates the value below which lies that share of the plane's
// values from least up. It is least if there are none.
func (a *analysis) quantile(p *plane.Plane, share, least float32) float32 {
	a.samples = a.samples[:0]
	for i, stride := 0, sampleStride(p); i < len(p.Pix); i += stride {
		if p.Pix[i] >= least {
			a.samples = append(a.samples, p.Pix[i])
		}
	}
	if len(a.samples) == 0 {
		return least
	}
	slices.Sort(a.samples)
	return a.samples[int(share*float32(len(a.samples)-1))]
}

// sampleStride returns the distance between samples, such that every column is
// visited. [plane.Plane.Sample] would choose other pixels, and so give other bits.
func sampleStride(p *plane.Plane) int {
	stride := len(p.Pix)/maxSamples + 1
	for integer.GCD(stride, p.Width) != 1 {
		stride++
	}
	return stride
}
