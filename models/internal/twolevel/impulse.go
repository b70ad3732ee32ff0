package twolevel

import (
	"image"
	"math"

	"github.com/isingd/isingd/models/internal/plane"
	"github.com/isingd/isingd/models/internal/vec"
)

// clipHotPixels replaces the picture by a clipped copy if a few lone pixels lie
// far outside the range of the rest, where they would upset every measure.
func (a *analysis) clipHotPixels() {
	// The range must be over 20σ, and fall to a third without the lone pixels.
	const sigmas, fall = 20, 3
	span := a.high - a.low
	if sigmas*sigmas*sampleMoments(&a.picture, a.low).variance() >= square(float64(span)) {
		return
	}
	a.despeckle(&a.clipped)
	low, high := a.pool.Extremes(&a.clipped, plane.Margins{})
	if low == high || fall*(high-low) > span {
		return
	}
	room := float32((high - low) / 2)
	a.low, a.high = max(a.low, low-room), min(a.high, high+room)
	a.pool.EachRow(&a.clipped, func(_ *plane.Scratch, y int) {
		vec.Ramp(a.clipped.Row(y), a.picture.Row(y), 0, 1, a.low, a.high)
	})
	a.picture = a.clipped
}

// measureImpulses returns the share of pixels that stand far out from flat
// surroundings. It is zero unless the picture is strewn with them: the few lone
// pixels of a clean drawing, and the dots beside its letters, do not count.
//
// It also reports whether over two thirds of the pixels have one of the two
// extreme values, as where photons are counted one by one or bits are flipped.
func (a *analysis) measureImpulses() (share float64, counts bool) {
	// Dense impulses spoil half the differences, so the rest of the noise is judged
	// by their lower quartile, which is 0.45σ. An impulse stands out by 4.5σ, and by
	// an eighth of the range.
	const quartile, quartiles, rangeParts = 0.25, 10, 8
	p := &a.picture
	differences := sampleDifferences(p, 1, fewSamples/4)
	height := max(float32(quartiles*differences.quantile(quartile)), (a.high-a.low)/rangeParts)
	var seen, gray, flat, spikes, lone int
	for i := range p.Sample(plane.Inset(2, 2), fewSamples) {
		v := p.Pix[i]
		seen++
		if v != a.low && v != a.high {
			gray++
		}
		low, high := a.ringExtremes(i, 1)
		if high-low > height {
			continue
		}
		flat++
		if v > high+height || v < low-height {
			spikes++
			if low, high := a.ringExtremes(i, 2); v > high+height || v < low-height {
				lone++
			}
		}
	}
	// It takes a few lone spikes. A picture of two values may be a drawing with dots,
	// so it needs up to a dozen as it grows, and at least one pixel in 2,000.
	minLone := 4
	if gray == 0 {
		minLone = max(min(12, 3+seen/500), seen/2000)
	}
	// Dense impulses are seldom alone within two pixels, so many spikes suffice too.
	const minSpikes, flatPerSpike = 8, 20
	if lone < minLone && spikes < max(minSpikes, flat/flatPerSpike) {
		return 0, false
	}
	return float64(spikes) / float64(flat), 3*gray < seen
}

// ringExtremes returns the range of the pixels on a square around pixel i.
func (a *analysis) ringExtremes(i, radius int) (low, high float32) {
	pix, width := a.picture.Pix, a.picture.Width
	low, high = a.high, a.low
	above, below := pix[i-radius*width-radius:], pix[i+radius*width-radius:]
	for j := range 2*radius + 1 {
		low, high = min(low, above[j], below[j]), max(high, above[j], below[j])
	}
	for j := 1 - radius; j < radius; j++ {
		left, right := pix[i+j*width-radius], pix[i+j*width+radius]
		low, high = min(low, left, right), max(high, left, right)
	}
	return low, high
}

// despeckle sets dst to the picture with each pixel held between the second least
// and the second greatest of its eight neighbours. That removes lone pixels and
// pairs but keeps lines.
func (a *analysis) despeckle(dst *plane.Plane) {
	p, w := &a.picture, a.picture.Width
	dst.Resize(w, p.Height)
	a.pool.EachRow(p, func(s *plane.Scratch, y int) {
		// This holds three rows, each with one more pixel at both ends.
		padded := s.Buffer(0, 3*(w+2))
		for j := range 3 {
			row, into := p.Row(reflect(y+j-1, p.Height)), padded[j*(w+2):]
			copy(into[1:], row)
			into[0], into[w+1] = row[reflect(-1, w)], row[reflect(w, w)]
		}
		out := dst.Row(y)
		copy(out, p.Row(y))
		first, second, loser := s.Buffer(1, w), s.Buffer(2, w), s.Buffer(3, w)
		limit := func(better, worse func(dst, a, b []float32)) {
			better(first, padded, padded[1:])
			worse(second, padded, padded[1:])
			for _, neighbour := range [...]int{2, w + 2, w + 4, 2*w + 4, 2*w + 5, 2*w + 6} {
				worse(loser, first, padded[neighbour:])
				better(first, first, padded[neighbour:])
				better(second, second, loser)
			}
			worse(out, out, second)
		}
		limit(vec.Max, vec.Min)
		limit(vec.Min, vec.Max)
	})
}

// reflect folds an index that is at most one step outside [0, n). Unlike a plane's
// mirroring it does not make a border pixel its own neighbour.
func reflect(i, n int) int {
	switch {
	case i < 0:
		return min(1, n-1)
	case i >= n:
		return max(n-2, 0)
	}
	return i
}

// showsLines reports whether a split of the despeckled picture shows lines, which
// a blur would thicken, and not just what is left of the impulses.
func (a *analysis) showsLines(s split) bool {
	const (
		neighbourPairs = 28   // an impulse survives despeckling if one such pair is impulses too
		overSurvivors  = 5    // the rarer class must outnumber the survivors by this factor
		lineDecay      = 0.85 // a line keeps less of its covariance from distance 1 to 2
	)
	survivors := neighbourPairs * a.impulses * square(a.impulses)
	if s.rarerShare() < overSurvivors*survivors || s.contrast() < certainSNR*s.within {
		return false
	}
	// A pixel of a line is much more like its neighbours than like theirs. A
	// pixel of an area is not, even of one that is only denser in impulses.
	covariance := func(offsets ...image.Point) float64 {
		var all moments
		for _, offset := range offsets {
			all.merge(sampleProducts(&a.picture, offset, a.null.mean, fewSamples))
		}
		return all.mean()
	}
	near := covariance(image.Pt(1, 0), image.Pt(1, 1), image.Pt(0, 1), image.Pt(-1, 1))
	far := covariance(image.Pt(2, 0), image.Pt(2, 1), image.Pt(1, 2), image.Pt(0, 2), image.Pt(-1, 2), image.Pt(-2, 1))
	samplingError := 2 * a.null.variance / math.Sqrt(float64(min(len(a.picture.Pix), fewSamples)))
	return far+samplingError < lineDecay*near
}

// countingNoise returns the noise of a level within the classes of a split. Edges
// inflate it, so the quieter class decides, unless the two differ by more than
// edges explain: in counts, the noise can be nil in one class.
func (a *analysis) countingNoise(l pyramidLevel, s split) float64 {
	const edgeInflation = 4
	p, threshold := &a.picture, float32(s.threshold())
	var classes [2]moments
	for i := range p.Sample(plane.Margins{Right: 1}, 2*fewSamples) {
		blurred := l.Pix[i/p.Width/l.shrink*l.Width+i%p.Width/l.shrink]
		classes[label(blurred-threshold)].add(float64(p.Pix[i] - p.Pix[i+1]))
	}
	dark, light := classes[0].squares/(classes[0].count+1), classes[1].squares/(classes[1].count+1)
	variance := min(dark, light)
	if max(dark, light) > edgeInflation*variance {
		variance = max(dark, light)
	}
	return math.Sqrt(variance / 2 / blurArea(l.blur))
}
