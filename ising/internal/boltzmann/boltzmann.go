// Package boltzmann turns costs into the factors exp(−cost) that the
// summing engines multiply.
//
// Masks depend on these factors, and math.Exp differs in its last bit from one
// CPU to another, so this package has its own exponential and logarithm.
package boltzmann

import (
	"errors"
	"fmt"
	"math"
)

// ErrAccuracy is wrapped by every error that gives up on an answer because it
// could not be shown to be accurate.
var ErrAccuracy = errors.New("ln Z and marginals cannot be computed to within 1e-6")

// Heavy is the cost above which one rounding of a weight can move a
// probability by 1e-7. Heavier weights are harmless as long as the likely
// labelings do not pay them.
const Heavy = 1 << 30

// maxCost keeps sums of binary exponents within 64 bits.
const maxCost = Heavy << 4

// TooLarge returns an [ErrAccuracy] that gives the reason and suggests the
// temperature that brings weights of the given size down to about 1.
func TooLarge(reason string, size float64) error {
	return fmt.Errorf("%w: %s; raise the temperature (divide the weights) by a factor of about %.2g",
		ErrAccuracy, reason, max(size, 2))
}

// Split returns exp(−cost) as fraction·2^exponent, with the fraction between
// 0.7 and 1.42. It never underflows: costs far beyond [Heavy] all count as one
// very heavy cost, and only +Inf gives a fraction of zero.
func Split(cost float64) (fraction float64, exponent int64) {
	const (
		ln2High = 0x1.62e42fefa39efp-1
		ln2Low  = math.Ln2 - ln2High
	)
	if cost > maxCost {
		if math.IsInf(cost, 1) {
			return 0, 0
		}
		cost = maxCost
	}
	k := math.Floor(float64(-cost*math.Log2E) + 0.5)
	r := math.FMA(-k, ln2Low, math.FMA(-k, ln2High, -cost))

	// Taylor's series to r^13, its even and odd terms side by side. The
	// conversions keep compilers from fusing operations.
	s := float64(r * r)
	even := 1.0/3628800 + float64(s*(1.0/479001600))
	odd := 1.0/39916800 + float64(s*(1.0/6227020800))
	even, odd = 1.0/40320+float64(s*even), 1.0/362880+float64(s*odd)
	even, odd = 1.0/720+float64(s*even), 1.0/5040+float64(s*odd)
	even, odd = 1.0/24+float64(s*even), 1.0/120+float64(s*odd)
	even, odd = 1.0/2+float64(s*even), 1.0/6+float64(s*odd)
	return 1 + (r + float64(s*(even+float64(r*odd)))), int64(k)
}

// Factor returns exp(−cost) for a cost of at least zero, or 0 where that is
// below 2^−1021.
func Factor(cost float64) float64 {
	if cost == 0 {
		return 1
	}
	fraction, exponent := Split(cost)
	if exponent < -1021 {
		return 0
	}
	return float64(fraction * Pow2(exponent))
}

// LogSum returns ln(exp(−a) + exp(−b)).
func LogSum(a, b float64) float64 { return Log1p(Factor(math.Abs(a-b))) - min(a, b) }

// Probability returns how likely a cost is to be paid if nothing else bears on
// it: 1/(1 + exp(cost)).
func Probability(cost float64) float64 {
	odds := Factor(math.Abs(cost))
	if cost < 0 {
		return 1 / (1 + odds)
	}
	return odds / (1 + odds)
}

// Pow2 returns 2^exponent for an exponent from −1022 to 1023.
func Pow2(exponent int64) float64 {
	return math.Float64frombits(uint64(exponent+1023) << 52)
}

// Log2 returns the binary exponent of x, or −1023 if x is zero or subnormal.
func Log2(x float64) int64 {
	return int64(math.Float64bits(x)>>52&0x7ff) - 1023
}

// Log returns the natural logarithm of a positive, finite x.
func Log(x float64) float64 {
	fraction, exponent := math.Frexp(x)
	if fraction < math.Sqrt2/2 {
		fraction, exponent = fraction+fraction, exponent-1
	}
	return float64(float64(exponent)*math.Ln2) + logNear1(fraction-1)
}

// Log1p returns the natural logarithm of 1+y, for a finite y above −1. It is
// accurate even if y is tiny.
func Log1p(y float64) float64 {
	if y > -0.29 && y < 0.41 { // 1+y is between √½ and √2, as in Log
		return logNear1(y)
	}
	return Log(1 + y)
}

// logNear1 sums the series of ln(1+y) = 2·atanh(y/(2+y)).
func logNear1(y float64) float64 {
	if math.Abs(y) < 0x1p-60 { // y² is lost in rounding
		return y
	}
	z := y / (2 + y)
	s := float64(z * z)
	var sum float64
	for _, c := range [...]float64{2.0 / 21, 2.0 / 19, 2.0 / 17, 2.0 / 15, 2.0 / 13, 2.0 / 11, 2.0 / 9, 2.0 / 7, 2.0 / 5, 2.0 / 3, 2} {
		sum = c + float64(s*sum)
	}
	return float64(z * sum)
}
