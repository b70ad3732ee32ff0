package twolevel

import (
	"math"

	"github.com/isingd/isingd/models/internal/plane"
)

// pyramidLevel is the picture at one degree of blur. Level 0 has none. Each
// further one has about twice the blur of the last, and half its independent noise.
type pyramidLevel struct {
	*plane.Plane
	index  int
	shrink int     // picture pixels between the plane's
	blur   float64 // σ in picture pixels
}

// lag returns the distance in the plane at which the blur no longer ties the noise
// of two pixels together: 3σ, and at least 3 pixels.
func (l pyramidLevel) lag() int { return max(3, int(3*l.blur)/l.shrink) }

// blurArea returns how many pixels a Gaussian blur averages in effect.
func blurArea(sigma float64) float64 { return max(1, 4*math.Pi*square(sigma)) }

// binomial is a blur of σ = 1.
var binomial = []float32{1. / 16, 4. / 16, 6. / 16, 4. / 16, 1. / 16}

func (a *analysis) baseLevel() pyramidLevel { return pyramidLevel{Plane: &a.picture, shrink: 1} }

// nextLevel blurs l further. It overwrites the level before l.
func (a *analysis) nextLevel(l pyramidLevel) pyramidLevel {
	const fewPixels = 1 << 16 // a larger level is halved, to save time
	spacing, keep := 1<<l.index, 1
	if len(l.Pix) > fewPixels {
		keep = 2
	}
	next := &a.spare[l.index%2]
	a.pool.Blur(next, l.Plane, plane.Kernel{Taps: binomial, Spacing: spacing / l.shrink}, keep)
	return pyramidLevel{next, l.index + 1, l.shrink * keep, math.Sqrt(square(l.blur) + square(float64(spacing)))}
}

// candidate is a split of one level of the pyramid.
type candidate struct {
	split
	level   int
	snr     float64 // the contrast over the level's noise
	genuine bool    // neither noise nor shading nor the texture of paper
}

func (c candidate) better(than candidate) bool {
	const blurPenalty = 1.3 // more blur loses detail, so it must raise the SNR by this factor
	if c.genuine != than.genuine {
		return c.genuine
	}
	if c.genuine && c.level > than.level {
		return c.snr > blurPenalty*than.snr
	}
	return c.snr > than.snr
}

// isDrawing reports whether the picture has just two values, and the rarer one
// has too few pixels or too small a share to come from tossing a coin for each.
func (c candidate) isDrawing() bool {
	const fewPixels, smallShare = 200, 1. / 3
	return c.level == 0 && c.clean() && (c.rarer() < fewPixels || c.rarerShare() < smallShare)
}

// searchPyramid blurs the picture until two classes stand clear of the noise. It
// returns the best split that it saw, and leaves the labels from it in a.belief.
func (a *analysis) searchPyramid() candidate {
	const (
		lastLevel = 5
		clearSNR  = 5.5 // a threshold makes few mistakes, so more blur would only lose detail
		minCells  = 12  // fewer independent values would split well by chance
		// The first blur leaves this share of independent noise, and each later one
		// divides it by at most that factor. No other noise falls faster.
		firstFall, laterFall = 0.27, 2.2
	)
	l := a.baseLevel()
	if a.impulses > 0 {
		l.Plane = &a.spare[1]
		a.despeckle(l.Plane)
	}
	var best candidate
	var floor float64 // the least noise that the level can have
	for {
		found, noise := a.bestSplit(l, floor)
		if found.better(best) {
			best = found
			a.guessLabels(l, best.grays)
		}
		nextCells := float64(len(a.picture.Pix)) / blurArea(2*l.blur)
		proven := a.null.rejected || a.impulses == 0 && best.isDrawing()
		enough := best.genuine && proven && best.snr >= clearSNR
		if enough || l.index == lastLevel || nextCells < minCells || a.pool.Cancelled() {
			best.genuine = best.genuine && proven
			return best
		}
		floor = noise / laterFall
		if l.index == 0 {
			floor = noise * firstFall
		}
		if l.index == 0 && a.counts {
			l = a.baseLevel() // despeckling would throw counts away
		}
		l = a.nextLevel(l)
	}
}

// bestSplit returns the level's best split and its noise, which is at least floor.
func (a *analysis) bestSplit(l pyramidLevel, floor float64) (best candidate, noise float64) {
	const (
		borderSigmas   = 1.5  // of the blur; within them, mirroring leaves more noise
		despeckledArea = 0.7  // of a blur's area counts, as despeckling makes chance clusters solid
		halvedGaussian = 1.66 // the σ of a Gaussian over that within its halves
		denseImpulses  = 0.06 // above this share, many impulses touch each other
		clumpedNoise   = 0.8  // their σ over that of their differences; 0.71 if independent
	)
	margin := int(borderSigmas*l.blur) / l.shrink
	inner := plane.Inset(min(margin, l.Width/4), min(margin, l.Height/4))
	low, high := a.low, a.high
	if l.index > 0 || a.impulses > 0 {
		low, high = a.pool.Extremes(l.Plane, inner)
	}
	if low == high {
		return candidate{}, 0
	}
	a.histogram.reset(low, high)
	for i := range l.Sample(inner, manySamples) {
		a.histogram.add(l.Pix[i])
	}
	if l.index == 0 {
		// The sample may have missed all of a tiny object.
		a.histogram.add(low)
		a.histogram.add(high)
	}
	a.splits = a.histogram.splits(a.splits[:0])
	area := blurArea(l.blur)
	if a.impulses > 0 && !a.counts {
		area *= despeckledArea
	}
	a.null.testBlurred(a.histogram.all, float64(high-low), area)

	local := noiseAtLag(l.Plane, l.lag())
	noise = max(local, floor)
	for _, s := range a.splits {
		splitFloor := floor
		if a.counts && l.index > 0 {
			splitFloor = a.countingNoise(l, s)
		}
		// Edges inflate the local measure, and shading the one within the classes.
		splitNoise := max(min(local, s.within), splitFloor, 1./cleanSNR*s.contrast())
		c := candidate{split: s, level: l.index, snr: s.contrast() / splitNoise}
		c.genuine = a.isGenuine(c, l, splitNoise, splitFloor)
		noise = min(noise, max(halvedGaussian*s.within, splitFloor))
		wins := c.better(best)
		if c.genuine && best.genuine {
			wins = c.betweenVariance() > best.betweenVariance()
		}
		if wins {
			best = c
		}
	}
	if l.index == 0 && a.impulses > denseImpulses && !a.counts {
		// What despeckling left is too patchy for a robust measure.
		var differences moments
		lag := l.lag()
		for i, stride := range l.SampleLines(0, lag, fewSamples) {
			differences.add(float64(l.Pix[i] - l.Pix[i+lag*stride]))
		}
		noise = clumpedNoise * math.Sqrt(differences.variance())
	}
	return best, noise
}

// isGenuine reports whether a split divides objects from their background.
func (a *analysis) isGenuine(c candidate, l pyramidLevel, noise, floor float64) bool {
	const (
		minPixels     = 6    // fewer may be outliers
		separateHumps = 5    // contrast over the σ within the classes; an even slope gives 3.5
		minLags       = 8    // across the level; with fewer, shading looks like an edge
		minSNR        = 4    // cutting Gaussian noise in the middle gives 1.6
		minAbruptness = 0.35 // below it, the split follows shading
	)
	switch {
	case l.index == 0 && a.impulses > 0 && !a.showsLines(c.split):
		return false
	case c.faintOnPaper(compressionContrast):
		return false
	case l.index == 0 && c.clean():
		return true
	case c.rarer() < minPixels:
		return false
	case c.contrast() >= separateHumps*max(c.within, floor):
		return true
	case c.faintOnPaper(textureContrast) || minLags*l.lag() > max(l.Width, l.Height):
		return false
	}
	// Crowded objects leave no room to measure the noise beside them. They show as
	// more contrast than the floor predicts, and as two humps that have run together.
	// Gaussian noise splits 2.65 σ apart, give or take an error that falls with the cells.
	const overFloor, overWithin, samplingError = 2.8, 2.75, 4
	cells := float64(len(a.picture.Pix)) / blurArea(l.blur)
	merged := c.contrast() >= (overWithin+samplingError/math.Sqrt(cells))*c.within
	crowded := l.index > 0 && c.contrast() >= overFloor*floor && merged
	return (c.snr >= minSNR || crowded) && l.abruptness(c.split, noise) >= minAbruptness
}

// abruptness returns the share of the contrast that lies between pixels one lag
// apart on opposite sides of the threshold, beyond what noise explains. It is
// near 1 for edges and near 0 for shading.
func (l pyramidLevel) abruptness(s split, noise float64) float64 {
	const noiseVariances = 4 // any pair differs by 2, and these are chosen for differing
	threshold, lag := float32(s.threshold()), l.lag()
	var crossings moments
	for i, stride := range l.SampleLines(0, lag, 2*fewSamples) {
		if u, v := l.Pix[i], l.Pix[i+lag*stride]; (u > threshold) != (v > threshold) {
			crossings.add(float64(u - v))
		}
	}
	excess := crossings.squares/max(crossings.count, 1) - product(noiseVariances*noise, noise)
	return math.Sqrt(max(excess, 0)) / s.contrast()
}
