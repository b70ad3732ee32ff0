// Package vec does arithmetic on rows of float32, with the same bits on any CPU.
//
// Each function hands whole blocks to an AVX2 kernel where there is one, and
// does the rest in a plain loop. Neither fuses a product with a sum. The first
// argument sets the length; the other rows must be at least as long. Except in
// [Mix], they may overlap it if they start no earlier.
package vec

import "math"

const signBit = 1 << 31

func abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ signBit) }

// lesser and greater choose as the vector instructions do: of two zeros they
// return the second, whatever the signs.
func lesser(a, b float32) float32 {
	if a < b {
		return a
	}
	return b
}

func greater(a, b float32) float32 {
	if a > b {
		return a
	}
	return b
}

// AddConstant adds k to sum.
func AddConstant(sum []float32, k float32) {
	for i := addConstantBlocks(sum, k); i < len(sum); i++ {
		sum[i] += k
	}
}

// AddScaled adds k·a to sum.
func AddScaled(sum, a []float32, k float32) {
	for i := addScaledBlocks(sum, a[:len(sum)], k); i < len(sum); i++ {
		sum[i] += float32(k * a[i])
	}
}

// AddDistance adds k·|a − b| to sum.
func AddDistance(sum, a, b []float32, k float32) {
	for i := addDistanceBlocks(sum, a[:len(sum)], b[:len(sum)], k); i < len(sum); i++ {
		sum[i] += float32(k * abs(a[i]-b[i]))
	}
}

// AddStep adds k times (|a − b| − origin)·gain, held within ±1, to sum.
func AddStep(sum, a, b []float32, k, origin, gain float32) {
	for i := addStepBlocks(sum, a[:len(sum)], b[:len(sum)], k, origin, gain); i < len(sum); i++ {
		sum[i] += float32(k * lesser(greater((abs(a[i]-b[i])-origin)*gain, -1), 1))
	}
}

// AddAgreement adds k·sign(a)·sign(b)·min(|a|, |b|) to sum.
func AddAgreement(sum, a, b []float32, k float32) {
	for i := addAgreementBlocks(sum, a[:len(sum)], b[:len(sum)], k); i < len(sum); i++ {
		sign := (math.Float32bits(a[i]) ^ math.Float32bits(b[i])) & signBit
		sum[i] += float32(k * math.Float32frombits(math.Float32bits(lesser(abs(a[i]), abs(b[i])))|sign))
	}
}

// Rectify raises negative values to zero.
func Rectify(a []float32) { Ramp(a, a, 0, 1, 0, math.MaxFloat32) }

// Ramp sets dst to (a − origin)·gain, held between low and high.
func Ramp(dst, a []float32, origin, gain, low, high float32) {
	for i := rampBlocks(dst, a[:len(dst)], origin, gain, low, high); i < len(dst); i++ {
		dst[i] = lesser(greater((a[i]-origin)*gain, low), high)
	}
}

// Tanh sets dst to a·(27 + a²)/(27 + 9a²), which is close to tanh a and
// reaches ±1 at ±3. Beyond that it stays ±1.
func Tanh(dst, a []float32) {
	for i := tanhBlocks(dst, a[:len(dst)]); i < len(dst); i++ {
		x := lesser(greater(a[i], -3), 3)
		square := float32(x * x)
		dst[i] = x * (square + 27) / (float32(9*square) + 27)
	}
}

// Min sets dst to the lesser of a and b.
func Min(dst, a, b []float32) {
	for i := minBlocks(dst, a[:len(dst)], b[:len(dst)]); i < len(dst); i++ {
		dst[i] = lesser(a[i], b[i])
	}
}

// Max sets dst to the greater of a and b.
func Max(dst, a, b []float32) {
	for i := maxBlocks(dst, a[:len(dst)], b[:len(dst)]); i < len(dst); i++ {
		dst[i] = greater(a[i], b[i])
	}
}

// Abs sets dst to |a|.
func Abs(dst, a []float32) {
	for i := absBlocks(dst, a[:len(dst)]); i < len(dst); i++ {
		dst[i] = abs(a[i])
	}
}

// Mix sets dst to the sum of weights[j]·rows[j], added in order. There must be
// at least one row, and dst must not overlap any.
func Mix(dst []float32, rows [][]float32, weights []float32) {
	_ = weights[len(rows)-1]
	for _, row := range rows {
		_ = row[:len(dst)]
	}
	if mixBlocks(dst, rows, weights) < len(dst) {
		clear(dst)
		for j, weight := range weights[:len(rows)] {
			for i, v := range rows[j][:len(dst)] {
				dst[i] += float32(weight * v)
			}
		}
	}
}

// IndexNotFinite returns the index of the first value that is NaN or infinite, or -1.
func IndexNotFinite(a []float32) int {
	for i := finiteBlocks(a); i < len(a); i++ {
		if !IsFinite(a[i]) {
			return i
		}
	}
	return -1
}

// IsFinite reports whether x is neither NaN nor infinite.
func IsFinite(x float32) bool { return abs(x) <= math.MaxFloat32 }
