package twolevel

import (
	"math"

	"github.com/isingd/isingd/models/internal/plane"
	"github.com/isingd/isingd/models/internal/vec"
)

// The log odds at which the features step and step_peak reach ±1.
const maxStepOdds, maxPeakOdds = 4, 8

// steps describes sharp edges under noise that varies smoothly. Such noise
// hides an object's area far better than its outline: the difference across an
// edge can be predicted from the two differences on either side of it, and the
// residual is the step. A peak is a residual that stands out from those in line.
type steps struct {
	height float64 // zero if the picture has no such edges
	middle float64 // the gray halfway up a step
	share  float64 // of the edges that have a peak

	taps            [6]float32 // turn the six pixels in line with an edge into its residual
	noise           float64    // σ of the residual
	differenceNoise float64    // σ of the plain difference
}

func (st *steps) found() bool { return st.height != 0 }

// distinct reports whether the steps stand so far above the noise that their
// height is well measured. Where they are many, they inflate the noise.
func (st *steps) distinct() bool {
	const snr, snrIfMany, many = 6, 5, 0.012
	return st.height > snr*st.noise || st.height > snrIfMany*st.noise && st.share > many
}

func (st *steps) grays() grays {
	return grays{dark: st.middle - product(st.height, 0.5), light: st.middle + product(st.height, 0.5)}
}

// findSteps looks for sharp edges under correlated noise, about as high as the
// contrast of the pyramid's best split.
func (a *analysis) findSteps(best candidate) steps {
	const (
		minSide      = 8    // a peak is judged from so many pixels in line
		minGrowth    = 1.2  // of the noise from lag 1 to 2: 1 if independent, 2 if smoothest
		minMiddleTap = 0.6  // it is 1/3 for independent noise and above 1 for smooth noise
		maxReduction = 100  // the prediction is trusted to lower the noise by this factor
		minHeight    = 0.7  // of the split's contrast; lower steps are blurred edges or blemishes
		minSupport   = 0.33 // of the steps' height: a split with this contrast confirms them
	)
	p := &a.picture
	if a.impulses > 0 || best.contrast() >= certainSNR*best.within || min(p.Width, p.Height) < minSide {
		return steps{}
	}
	near, far := noiseAtLag(p, 1), noiseAtLag(p, 2)
	if near == 0 || far < minGrowth*near {
		return steps{}
	}
	// Crowded edges raise that growth too, but hardly move the robust fit.
	st := a.fitPredictor()
	if st.taps[3] < minMiddleTap {
		return steps{}
	}
	st.differenceNoise = near * math.Sqrt2
	st.noise = max(st.noise, st.differenceNoise/maxReduction)
	if !a.measurePeaks(&st) || st.height < minHeight*best.contrast() {
		return steps{}
	}
	// Without a genuine split, the peaks might be only the tail of the noise.
	credible := st.distinct() || best.contrast() > minSupport*st.height
	if !best.genuine && (!credible || st.grays().faintOnPaper(textureContrast)) {
		return steps{}
	}
	return st
}

// fitPredictor fits the taps by least squares, leaving out the edges that the fit
// so far finds to be steps or beside one.
func (a *analysis) fitPredictor() steps {
	const outlierSigmas = 3
	// A line has an edge's difference, and the sums of those one and two edges away.
	a.lines = a.lines[:0]
	for i, stride := range a.picture.SampleLines(2, 3, fewSamples/2) {
		difference := func(j int) float32 { return a.picture.Pix[i+(j+1)*stride] - a.picture.Pix[i+j*stride] }
		a.lines = append(a.lines, [3]float32{difference(0), difference(-1) + difference(1), difference(-2) + difference(2)})
	}
	var near, far float32 // the coefficients of the two sums
	residual := func(line [3]float32) float32 { return line[0] - float32(near*line[1]) - float32(far*line[2]) }
	for round := 0; ; round++ {
		var residuals magnitudes
		for _, line := range a.lines {
			residuals.add(residual(line))
		}
		noise := residuals.sigma()
		if round == refinements {
			return steps{taps: [6]float32{far, near - far, -1 - near, 1 + near, far - near, -far}, noise: noise}
		}
		var nn, nf, ff, nd, fd float64 // the normal equations
		for _, line := range a.lines {
			if math.Abs(float64(residual(line))) < outlierSigmas*noise {
				d, n, f := float64(line[0]), float64(line[1]), float64(line[2])
				nn, nf, ff = nn+product(n, n), nf+product(n, f), ff+product(f, f)
				nd, fd = nd+product(n, d), fd+product(f, d)
			}
		}
		if det := product(nn, ff) - product(nf, nf); det > 0 {
			near = float32((product(nd, ff) - product(fd, nf)) / det)
			far = float32((product(fd, nn) - product(nd, nf)) / det)
		}
	}
}

// measurePeaks sets the height, middle and share of the steps, if there are more
// peaks than noise would give.
func (a *analysis) measurePeaks(st *steps) bool {
	const peakSigmas = 4.5                   // noise passes this at 1 edge in 150,000
	const minPeaks, edgesPerPeak = 12, 20000 // so this many, and one more for so many edges, are safe
	pix := a.picture.Pix
	residual := func(i, stride int) float32 {
		var sum float32
		for j, tap := range st.taps {
			sum += float32(tap * pix[i+(j-2)*stride])
		}
		return float32(math.Abs(float64(sum)))
	}
	least := float32(peakSigmas * st.noise)
	a.peaks = a.peaks[:0]
	var across moments
	seen := 0
	for i, stride := range a.picture.SampleLines(3, 4, 2*manySamples) {
		seen++
		if r := residual(i, stride); r > least && r >= max(residual(i-stride, stride), residual(i+stride, stride)) {
			a.peaks = append(a.peaks, r)
			across.add(float64(pix[i] + pix[i+stride]))
		}
	}
	if len(a.peaks) < minPeaks+seen/edgesPerPeak {
		return false
	}
	st.height = commonHeight(a.peaks, st.noise)
	st.middle = across.mean() / 2
	st.share = across.count / float64(seen)
	return true
}

// commonHeight finds the height around which the peaks gather, by mean shift. It
// starts a little above their median, and averages within 2σ or an eighth.
func commonHeight(peaks []float32, noise float64) float64 {
	const start, windowSigmas, windowParts = 0.6, 2, 8
	var all magnitudes
	for _, r := range peaks {
		all.add(r)
	}
	height := all.quantile(start)
	for range refinements {
		var near moments
		for _, r := range peaks {
			if math.Abs(float64(r)-height) < max(windowSigmas*noise, height/windowParts) {
				near.add(float64(r))
			}
		}
		if near.count > 0 {
			height = near.mean()
		}
	}
	return height
}

// computePeaks leaves the feature step_peak in a.spare. It is zero within three
// edges of the border.
func (a *analysis) computePeaks() {
	p, right, down := &a.picture, &a.spare[0], &a.spare[1]
	right.Resize(p.Width, p.Height)
	down.Resize(p.Width, p.Height)
	a.pool.EachRow(p, func(s *plane.Scratch, y int) {
		// residuals is given, for each tap, the pixels that it applies to.
		residuals := func(buffer, n int, pixels func(tap int) []float32) []float32 {
			for j, tap := range a.steps.taps {
				s.Add(pixels(j), tap)
			}
			out := s.Buffer(buffer, n)
			s.Sum(out)
			vec.Abs(out, out)
			return out
		}
		clear(right.Row(y))
		along := residuals(0, p.Width-5, func(j int) []float32 { return p.Row(y)[j:] })
		a.peakOdds(s, right.Row(y)[3:][:p.Width-7], along, along[1:], along[2:])
		if y < 3 || y+4 >= p.Height {
			clear(down.Row(y))
			return
		}
		var rows [3][]float32
		for k := range rows {
			rows[k] = residuals(k, p.Width, func(j int) []float32 { return p.Row(y + k + j - 3) })
		}
		a.peakOdds(s, down.Row(y), rows[0], rows[1], rows[2])
	})
}

// peakOdds sets dst to the log odds that an edge has a step, rather than one of
// its neighbours in line or none of the three, over maxPeakOdds and within ±1.
func (a *analysis) peakOdds(s *plane.Scratch, dst, before, here, after []float32) {
	st := &a.steps
	alternative := s.Buffer(3, len(dst))
	vec.Max(alternative, before, after)
	vec.Ramp(alternative, alternative, 0, 1, a.leastStep(), math.MaxFloat32)
	s.Add(here, 1)
	s.Add(alternative, -1)
	s.Sum(dst)
	vec.Ramp(dst, dst, 0, float32(st.height/square(st.noise)/maxPeakOdds), -1, 1)
}
