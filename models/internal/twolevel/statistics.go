package twolevel

import (
	"image"
	"math"

	"github.com/isingd/isingd/models/internal/plane"
)

// Statistics come from a bounded number of pixels, so that they cost little in
// a large picture.
const (
	fewSamples  = 1 << 14 // enough for a property of the noise
	manySamples = 1 << 17 // enough to meet a small object
)

type moments struct{ count, sum, squares float64 }

func (m *moments) add(v float64) {
	m.count++
	m.sum += v
	m.squares += square(v)
}

func (m *moments) merge(other moments) {
	m.count += other.count
	m.sum += other.sum
	m.squares += other.squares
}

func (m moments) mean() float64     { return m.sum / m.count }
func (m moments) variance() float64 { return m.squares/m.count - square(m.mean()) }

// sampleMoments samples the values of p, measured from origin.
func sampleMoments(p *plane.Plane, origin float32) (all moments) {
	for i := range p.Sample(plane.Margins{}, 2*fewSamples) {
		all.add(float64(p.Pix[i] - origin))
	}
	return all
}

// sampleProducts samples the products of pixels that lie offset apart, each
// measured from mean. The offset must not point up.
func sampleProducts(p *plane.Plane, offset image.Point, mean float64, budget int) (all moments) {
	margins := plane.Margins{Left: max(-offset.X, 0), Right: max(offset.X, 0), Bottom: offset.Y}
	pix, distance := p.Pix, offset.Y*p.Width+offset.X
	for i := range p.Sample(margins, budget) {
		all.add(product(float64(pix[i])-mean, float64(pix[i+distance])-mean))
	}
	return all
}

// sampleDifferences samples the differences between pixels lag apart.
func sampleDifferences(p *plane.Plane, lag, budget int) (all magnitudes) {
	for i, stride := range p.SampleLines(0, lag, budget) {
		all.add(p.Pix[i] - p.Pix[i+lag*stride])
	}
	return all
}

// noiseAtLag returns the σ of noise that would explain the usual difference
// between pixels lag apart.
func noiseAtLag(p *plane.Plane, lag int) float64 {
	differences := sampleDifferences(p, lag, fewSamples)
	return differences.sigma() / math.Sqrt2
}

// magnitudes is a histogram of absolute values with eight bins to an octave. It
// gives the σ of values that are Gaussian around zero but for some outliers.
type magnitudes struct {
	counts  [magnitudeBins]int32
	squares [magnitudeBins]float32
	total   int
}

const magnitudeBins = 256

// magnitudeBin takes a float's exponent and the first three bits of its fraction.
func magnitudeBin(v float32) int {
	const first = (127 - 28) << 3 // those bits of 2^-28
	return min(max(int(math.Float32bits(v)<<1>>21)-first, 0), magnitudeBins-1)
}

func (m *magnitudes) add(v float32) {
	bin := magnitudeBin(v)
	m.counts[bin]++
	m.squares[bin] += float32(v * v)
	m.total++
}

// quantile returns the magnitude that this share of the values stay below.
func (m *magnitudes) quantile(share float64) float64 {
	seen := 0
	for bin, count := range m.counts {
		seen += int(count)
		if count > 0 && float64(seen) >= share*float64(m.total) {
			return math.Sqrt(float64(m.squares[bin]) / float64(count))
		}
	}
	return 0
}

// sigma starts from the median and refines it by the mean square of the values
// within 2.5σ, which also copes with coarsely rounded values.
func (m *magnitudes) sigma() float64 {
	const (
		median    = 0.6745 // of a standard Gaussian's magnitude
		lastBin   = 2.4    // the bin that holds this many σ ends near 2.5σ
		truncated = 0.911  // a standard Gaussian's variance within ±2.5
	)
	sigma := m.quantile(0.5) / median
	for range refinements {
		var count, sum float64
		for bin := range magnitudeBin(float32(lastBin*sigma)) + 1 {
			count += float64(m.counts[bin])
			sum += float64(m.squares[bin])
		}
		sigma = math.Sqrt(sum / max(count, 1) / truncated)
	}
	return sigma
}

// refinements is how often a robust estimate is made again without its outliers.
const refinements = 4

// product is a·b, rounded, so that no CPU can fuse it with a following sum.
func product(a, b float64) float64 { return float64(a * b) }

func square(a float64) float64 { return float64(a * a) }

func clamp(v, low, high float64) float64 { return min(max(v, low), high) }

// bellCurve sets heights[j] to falloff to the power j², and returns their sum over
// both sides of the centre.
func bellCurve(heights []float64, falloff float64) (sum float64) {
	heights[0], sum = 1, 1
	ratio := falloff
	for j := 1; j < len(heights); j++ {
		heights[j] = product(heights[j-1], ratio)
		ratio = ratio * falloff * falloff
		sum += heights[j] + heights[j]
	}
	return sum
}

// logarithm is the natural logarithm to nine digits, by the series of artanh.
// Unlike math.Log it gives the same bits on every CPU.
func logarithm(x float64) float64 {
	fraction, exponent := math.Frexp(x)
	z := (fraction - 1) / (fraction + 1)
	var series float64
	for k := 19.0; k > 0; k -= 2 {
		series = product(series, square(z)) + 1/k
	}
	return product(2*z, series) + product(float64(exponent), math.Ln2)
}
