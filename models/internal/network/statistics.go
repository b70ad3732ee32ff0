package network

import (
	"math"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/models/internal/vec"
)

const (
	// sampleSize is the most pixels from which a channel's statistics are taken.
	sampleSize = 1 << 15
	// tail is the share of the values at either end that count as outliers, such as hot pixels.
	tail = 0.002
	// noiseShare is the share of the differences between neighbours that count as noise.
	noiseShare = 0.75
)

// Statistics are quantiles of one channel of a picture.
type Statistics struct {
	Low, Background, High float32
	Noise                 float32 // of the difference between neighbours in a row
}

// Contrast returns how far the farther of the two ends lies from the background.
func (s Statistics) Contrast() float64 {
	return max(float64(s.High)-float64(s.Background), float64(s.Background)-float64(s.Low))
}

// Measurer finds statistics, and keeps its memory between calls.
type Measurer struct{ values, steps []float32 }

// measurerBytes is the most memory that a [Measurer] holds.
const measurerBytes = 2 * 4 * sampleSize

// Measure returns the statistics of a plane, whose background level has the given share
// of the values below it. Values that are not finite take no part.
func (m *Measurer) Measure(plane []float32, width int, background float64) Statistics {
	n := min(len(plane), sampleSize)
	values, steps := buffer.Resize(m.values, n)[:0], buffer.Resize(m.steps, n)[:0]
	for k := range int64(n) {
		// One pixel from each of n stretches. A fixed stride could follow a column or a pattern.
		first, end := k*int64(len(plane))/int64(n), (k+1)*int64(len(plane))/int64(n)
		const golden = 0x9e3779b9 // 2³² divided by the golden ratio
		i := int(first + int64(uint32(k)*golden)*(end-first)>>32)
		if !vec.IsFinite(plane[i]) {
			continue
		}
		values = append(values, plane[i])
		if i%width > 0 && vec.IsFinite(plane[i]-plane[i-1]) {
			steps = append(steps, float32(math.Abs(float64(plane[i]-plane[i-1]))))
		}
	}
	m.values, m.steps = values, steps
	return Statistics{
		Low: quantile(values, tail), Background: quantile(values, background), High: quantile(values, 1-tail),
		Noise: quantile(steps, noiseShare),
	}
}

// quantile returns the value of rank ⌊share·n⌋, or the greatest, or 0 of none. It finds
// the bits of that value's sort key a byte at a time, so no input makes it slow.
func quantile(values []float32, share float64) float32 {
	if len(values) == 0 {
		return 0
	}
	rank := min(int(share*float64(len(values))), len(values)-1)
	var known, mask uint32
	for shift := 24; shift >= 0; shift -= 8 {
		var counts [256]int32
		for _, v := range values {
			if key := sortKey(v); key&mask == known {
				counts[uint8(key>>shift)]++
			}
		}
		digit := 0
		for ; rank >= int(counts[digit]); digit++ {
			rank -= int(counts[digit])
		}
		known, mask = known|uint32(digit)<<shift, mask|0xff<<shift
	}
	if known>>31 == 1 {
		return math.Float32frombits(known &^ (1 << 31))
	}
	return math.Float32frombits(^known)
}

// sortKey returns an integer that is ordered as the floats are.
func sortKey(v float32) uint32 {
	bits := math.Float32bits(v)
	return bits ^ (uint32(int32(bits)>>31) | 1<<31)
}
