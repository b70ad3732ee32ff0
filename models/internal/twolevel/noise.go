package twolevel

import (
	"math"

	"github.com/isingd/isingd/models/internal/plane"
	"github.com/isingd/isingd/models/internal/vec"
)

// fit says how the gray of a pixel depends on its label.
type fit struct {
	grays
	// snr is the contrast in σ of independent Gaussian noise that would be as hard
	// to see through as the picture's own.
	snr float64
	// thinness is the length of the boundary per pixel of the rarer class: 2/w
	// for lines of width w.
	thinness float64
	// table holds the log odds for bins of gray if the noise has impulses.
	table [tableBins]float32
}

const (
	maxSNR          = 16 // enough for a pixel's own gray to decide its label
	maxEvidenceOdds = 16 // bounds the log odds from one gray under Gaussian noise
	tableBins       = 32
	binsPerContrast = 4
)

// binning returns the map from gray to the bins of the table.
func (f *fit) binning() (origin, gain float32) {
	width := f.contrast() / binsPerContrast
	return float32(f.threshold() - product(width, tableBins/2)), float32(1 / width)
}

// logOdds sets dst to the log odds of white in row y, given each gray alone.
func (a *analysis) logOdds(dst []float32, y int) {
	f, row := &a.fit, a.picture.Row(y)
	if a.impulses == 0 {
		vec.Ramp(dst, row, a.boundary(f.grays), float32(square(f.snr)/f.contrast()), -maxEvidenceOdds, maxEvidenceOdds)
		return
	}
	origin, gain := f.binning()
	vec.Ramp(dst, row, origin, gain, 0, tableBins-1)
	for i, bin := range dst {
		dst[i] = f.table[int32(bin)&(tableBins-1)]
	}
}

// label returns 0 for a negative belief and 1 for a positive one.
func label(belief float32) int { return int(^math.Float32bits(belief) >> 31) }

// refit measures the levels and the noise, given the labels in a.belief.
func (a *analysis) refit() {
	const (
		maxGrowth    = 1.5 // of the thinness: specks that a weak prior let through must not weaken it further
		impulseLimit = 0.1 // on thinness times their share: nothing thinner could be told from impulses
	)
	previous := a.fit.thinness
	a.fit.thinness = a.thinness()
	if previous != 0 {
		a.fit.thinness = min(a.fit.thinness, maxGrowth*previous)
	}
	if a.impulses > 0 {
		a.fit.thinness = min(a.fit.thinness, impulseLimit/a.impulses)
		a.fitTable()
		return
	}
	a.fitLevels()
	a.fitGaussian()
}

// thinness measures the labels for the fit's field of that name.
func (a *analysis) thinness() float64 {
	const presumedCuts, presumedPixels = 1, 10 // so that a tiny class decides nothing
	var pixels [2]int
	var cuts int
	b := &a.belief
	for i := range b.Sample(plane.Margins{Right: 1, Bottom: 1}, manySamples/2) {
		class := label(b.Pix[i])
		pixels[class]++
		cuts += (class ^ label(b.Pix[i+1])) + (class ^ label(b.Pix[i+b.Width]))
	}
	return float64(cuts+presumedCuts) / float64(min(pixels[0], pixels[1])+presumedPixels)
}

// fitLevels sets the levels to the mean gray under each label.
func (a *analysis) fitLevels() {
	p, belief := &a.picture, a.belief.Pix
	var classes [2]moments
	for i := range p.Sample(plane.Margins{}, manySamples/2) {
		// Specks, chosen for their extreme grays, could outnumber a rare class.
		class := label(belief[i])
		like := func(j int) bool { return j < len(belief) && label(belief[j]) == class }
		if below := i + p.Width; like(i+1) || like(below) || like(below-1) || like(below+1) {
			classes[class].add(float64(p.Pix[i]))
		}
	}
	switch dark, light := classes[0], classes[1]; {
	case a.steps.distinct():
		// The steps give the contrast better than uncertain labels can.
		a.fit.dark = (dark.sum + light.sum - product(a.steps.height, light.count)) / (dark.count + light.count)
		a.fit.light = a.fit.dark + a.steps.height
	case min(dark.count, light.count) > 0 && dark.mean() < light.mean():
		a.fit.grays = grays{dark.mean(), light.mean()}
	}
}

// fitGaussian sets the SNR from the noise's variance and its correlation between
// neighbours. Detail that the labels miss looks like slightly correlated noise,
// so only a range of the measured correlation counts, stretched to start at zero.
func (a *analysis) fitGaussian() {
	const rangeStart, rangeLength, maxCorrelation = 0.25, 0.7, 0.95
	near, far := a.semivariance(1), a.semivariance(3)
	var rho float64
	if far > 0 {
		rho = clamp((1-near/far-rangeStart)/rangeLength, 0, maxCorrelation)
	}
	a.fit.snr = a.fit.contrast() / math.Sqrt(near/(1-rho)*correlationArea(rho))
	if math.IsNaN(a.fit.snr) || a.fit.snr > maxSNR {
		a.fit.snr = maxSNR
	}
}

// semivariance returns half the mean squared difference between pixels lag apart
// that have one label. Both labels count alike, unless one is very rare: photon
// noise is stronger in the light class however small that is.
func (a *analysis) semivariance(lag int) float64 {
	const halfWeight = 400 // a class with so many pairs counts half
	pix, belief := a.picture.Pix, a.belief.Pix
	var classes [2]moments
	for i, stride := range a.picture.SampleLines(0, lag, 2*fewSamples) {
		if class := label(belief[i]); class == label(belief[i+lag*stride]) {
			classes[class].add(float64(pix[i] - pix[i+lag*stride]))
		}
	}
	var sum, weight float64
	for _, c := range classes {
		sum += c.squares / (c.count + halfWeight)
		weight += c.count / (c.count + halfWeight)
	}
	return sum / weight / 2
}

// correlationArea returns how many pixels share one independent value of noise
// whose neighbours have correlation rho, if it falls off like a Gaussian.
func correlationArea(rho float64) float64 {
	const radius = 10 // further on, even a correlation of 0.95 has fallen below 0.003
	return square(bellCurve(make([]float64, radius+1), rho))
}

// fitTable sets the log odds of each bin of gray from how often it occurs under
// either label. That makes no assumption about the impulses' values.
func (a *analysis) fitTable() {
	const (
		pseudocounts = 2    // from both classes, so that chance does not rule a rare one out
		minShare     = 1e-9 // keeps the odds of an empty bin finite
	)
	var counts [2][tableBins]float64
	var totals [2]float64
	origin, gain := a.fit.binning()
	for i := range a.picture.Sample(plane.Margins{}, manySamples/2) {
		class := label(a.belief.Pix[i])
		counts[class][int(min(max((a.picture.Pix[i]-origin)*gain, 0), tableBins-1))]++
		totals[class]++
	}
	var overlap float64
	for bin := range tableBins {
		shared := product(counts[0][bin]/max(totals[0], 1)+counts[1][bin]/max(totals[1], 1), 0.5) + minShare
		dark := (counts[0][bin] + product(pseudocounts, shared)) / (totals[0] + pseudocounts)
		light := (counts[1][bin] + product(pseudocounts, shared)) / (totals[1] + pseudocounts)
		a.fit.table[bin] = float32(logarithm(light / dark))
		overlap += math.Sqrt(dark * light)
	}
	// Gaussians that lie d apart overlap by exp(−d²/8).
	a.fit.snr = math.Sqrt(max(-8*logarithm(overlap), 0))
}

// sharpness returns the share of the contrast that the picture gains within
// three pixels across the boundaries of the labels: 1 unless they are blurred.
// Lines and gaps narrower than four pixels are left out.
func (a *analysis) sharpness() float64 {
	const presumed = 30 // sharp crossings, so that a few noisy ones decide nothing
	pix, belief := a.picture.Pix, a.belief.Pix
	var rises moments
	for i, stride := range a.picture.SampleLines(3, 4, manySamples) {
		before := label(belief[i])
		isBoundary := before != label(belief[i+stride])
		for j := 1; j <= 3 && isBoundary; j++ {
			isBoundary = label(belief[i-j*stride]) == before && label(belief[i+(j+1)*stride]) != before
		}
		if isBoundary {
			rises.add(float64(float32(1-2*before) * (pix[i+2*stride] - pix[i-stride])))
		}
	}
	return (rises.sum/a.fit.contrast() + presumed) / (rises.count + presumed)
}

// independentNoise returns the σ of such noise in the noisier class. The
// difference of a square's two diagonals is blind to slopes and soft edges.
func independentNoise(p *plane.Plane, threshold float32) float64 {
	var classes [2]magnitudes
	for i := range p.Sample(plane.Margins{Right: 1, Bottom: 1}, fewSamples) {
		falling, rising := p.Pix[i]+p.Pix[i+p.Width+1], p.Pix[i+1]+p.Pix[i+p.Width]
		classes[label(float32((falling+rising)/4)-threshold)].add((falling - rising) / 2)
	}
	return max(classes[0].sigma(), classes[1].sigma())
}
