package kasteleyn

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func (x long) big() *big.Float {
	f := new(big.Float).SetPrec(uint(256 * len(x)))
	if x.zero() {
		return f
	}
	whole := new(big.Int)
	for _, limb := range x[1:] {
		whole.Lsh(whole, 64).Add(whole, new(big.Int).SetUint64(limb))
	}
	if x.sign() == 1 {
		whole.Neg(whole)
	}
	return f.SetMantExp(f.SetInt(whole), 64*(int(x.exponent())-len(x)+1))
}

// randomLong favours the limbs that carry and borrow.
func randomLong(r *rand.Rand, limbs int) long {
	x, digits := make(long, limbs+1), make([]uint64, limbs)
	for k := range digits {
		digits[k] = [...]uint64{0, 1, math.MaxUint64, r.Uint64(), r.Uint64() >> r.IntN(64)}[r.IntN(5)]
	}
	x.pack(digits, r.Int64N(5)-1, r.Uint64N(2))
	return x
}

// size returns log2|x|, rounded up.
func size(x *big.Float) int {
	if x.Sign() == 0 {
		return math.MinInt32 / 2
	}
	return x.MantExp(nil)
}

func TestLongArithmeticMatchesBigFloat(t *testing.T) {
	var c calculator
	for seed := range uint64(20000) {
		r := rand.New(rand.NewPCG(seed, 3))
		n := 3 + r.IntN(4)
		if seed%50 == 0 {
			n = bigLimbs - 3 + r.IntN(8)
		}
		c.setLength(n)
		z, a, b, sign := randomLong(r, n), randomLong(r, n), randomLong(r, n), r.Uint64N(2)
		if seed%4 == 0 { // the sum will cancel
			z[0] = 0
			c.addProduct(z, a, b, sign^1, 1000)
		}
		want, product := z.big(), a.big()
		product.Mul(product, b.big())
		if sign == 1 {
			product.Neg(product)
		}
		floor := []int{n, 1000}[r.IntN(2)]
		allowed := max(size(want), size(product), 64*(n-floor)) - 64*(n-1) + 7
		want.Add(want, product)
		c.addProduct(z, a, b, sign, int64(floor))
		if off := size(want.Sub(want, z.big())); off > allowed || !z.zero() && z[1] == 0 {
			t.Fatalf("seed %d: the sum %x is off by 2^%d, want at most 2^%d", seed, z, off, allowed)
		}

		a[0] &^= 1
		if !a.zero() {
			c.reciprocal(z, a)
			one := z.big()
			if off := size(one.Mul(one, a.big()).Sub(one, big.NewFloat(1))); off > 2-64*(n-1) {
				t.Fatalf("seed %d: the reciprocal is off by 2^%d", seed, off)
			}
		}
	}
}
