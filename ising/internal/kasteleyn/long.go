package kasteleyn

import (
	"math"
	"math/big"
	"math/bits"

	"github.com/isingd/isingd/internal/buffer"
)

// long is a floating-point number of any length: a header, then n limbs of 64
// bits, the highest first and never zero. Its size is Σ limb[k]·2^(64(e−1−k)).
// The header holds the sign in its lowest bit and the biased exponent e above
// that; a header of zero is the number zero.
//
// Exponents count whole limbs, so no operation shifts bits, and between n−1 and
// n limbs are significant. Unlike big.Float, these numbers lie flat in memory
// and skip the limbs of a product that the sum would discard.
type long []uint64

const exponentBias = 1 << 56

func (x long) zero() bool      { return x[0] == 0 }
func (x long) sign() uint64    { return x[0] & 1 }
func (x long) exponent() int64 { return int64(x[0]>>1) - exponentBias }

// magnitude returns log2|x|, rounded up; for zero it is hugely negative.
func (x long) magnitude() int64 {
	if x.zero() {
		return -exponentBias
	}
	return 64*x.exponent() - int64(bits.LeadingZeros64(x[1]))
}

func (x long) float() float64 {
	if x.zero() {
		return 0
	}
	size := float64(x[1]) + float64(float64(x[2])*0x1p-64)
	const beyondFloat64 = 20 // limbs
	size = math.Ldexp(size, int(64*max(-beyondFloat64, min(beyondFloat64, x.exponent()-1))))
	return math.Copysign(size, 0.5-float64(x.sign()))
}

// pack sets x to the given limbs, the first of which has the given exponent.
func (x long) pack(limbs []uint64, exponent int64, sign uint64) {
	for len(limbs) > 0 && limbs[0] == 0 {
		limbs, exponent = limbs[1:], exponent-1
	}
	if len(limbs) == 0 {
		x[0] = 0
		return
	}
	x[0] = uint64(exponent+exponentBias)<<1 | sign
	copied := copy(x[1:], limbs)
	clear(x[1+copied:])
}

// calculator operates on longs of one length.
type calculator struct {
	limbs int
	steps int64 // an estimate of the work done, in multiplications of limbs
	sum   []uint64
	noise uint64

	dividend            big.Int // of every reciprocal
	left, right, result big.Int
}

func (c *calculator) setLength(limbs int) {
	c.limbs, c.noise = limbs, 0
	c.sum = buffer.Resize(c.sum, limbs+3)
	c.dividend.Lsh(big.NewInt(1), uint(64*(2*limbs-1)))
	c.dividend.Sub(&c.dividend, big.NewInt(1))
}

// set stores value followed by random bits. Short numbers would multiply
// exactly, and their cancellations would leave no trace of what was rounded
// away before.
func (c *calculator) set(x long, value scaled) {
	if value.fraction == 0 {
		x[0] = 0
		return
	}
	raw := math.Float64bits(value.fraction)
	top := value.exponent + int64(raw>>52&0x7ff) - 1023 // the position of the leading bit
	for k := range c.sum {
		c.noise++
		c.sum[k] = scramble(c.noise)
	}
	mantissa, shift := 1<<63|raw<<11, uint(63-top&63)
	c.sum[0], c.sum[1] = mantissa>>shift, mantissa<<(64-shift)|c.sum[1]>>shift
	x.pack(c.sum, top>>6+1, raw>>63)
}

// stepsPerProduct is the fixed part of the work of one product.
const stepsPerProduct = 16

// addProduct adds a·b to z, or subtracts it if sign is 1. It is off by at most
// n+1 units in the last limb of the larger term, and, since that makes the
// matrices sparse, it drops whatever lies below 2^(−64·floor).
func (c *calculator) addProduct(z, a, b long, sign uint64, floor int64) {
	n, exponent := c.limbs, a.exponent()+b.exponent()
	top := max(exponent, z.exponent())
	bottom := max(top-int64(n)-2, -floor)
	if exponent-bottom < 2 {
		c.steps++
		return
	}
	sign ^= a.sign() ^ b.sign()
	if top == z.exponent() && n < bigLimbs {
		c.addInPlace(z, a[1:n+1], b[1:n+1], int(top-exponent), int(min(int64(n), top+floor)), sign^z.sign())
		return
	}
	sum := c.sum[:top-bottom+1] // sum[0] takes the carry, and sum[1] has exponent top
	lead := int(top - exponent)
	columns := len(sum) - 2 - lead
	if columns < bigLimbs {
		c.steps += int64(stepsPerProduct + n + columns*columns/2)
		multiplyLimbs(sum[lead+1:], a[1:n+1], b[1:n+1])
	} else {
		c.steps += int64(n + columns*(bigLimbs/2+columns/16))
		c.multiplyBig(sum[lead+1:], a[1:min(n, columns)+1], b[1:min(n, columns)+1])
	}
	clear(sum[:lead+1])

	if at := top - z.exponent() + 1; at < int64(len(sum)) {
		sign ^= addLimbs(sum, z[1:n+1], int(at), sign^z.sign())
	}
	z.pack(sum, top+1, sign)
}

// addInPlace is the common case of addProduct, in which the product starts lead
// limbs into z. It changes only z's first length limbs.
func (c *calculator) addInPlace(z long, a, b []uint64, lead, length int, subtract uint64) {
	if lead >= length {
		return
	}
	var low, high, over uint64
	mask, carry := -subtract, subtract // as in addLimbs
	limbs := z[1:]
	part := limbs[lead:length]
	c.steps += int64(stepsPerProduct/2 + len(part)*len(part)/2)
	for column := len(part) - 1; column >= 0; column-- {
		for i, x := range a[:column+1] {
			h, l := bits.Mul64(x, b[column-i])
			var up uint64
			low, up = bits.Add64(low, l, 0)
			high, up = bits.Add64(high, h, up)
			over, _ = bits.Add64(over, 0, up)
		}
		if column+1 < len(part) {
			part[column+1], carry = bits.Add64(part[column+1], low^mask, carry)
		}
		low, high, over = high, over, 0
	}
	part[0], carry = bits.Add64(part[0], low^mask, carry)
	for k := lead - 1; k >= 0 && carry != subtract; k-- {
		limbs[k], carry = bits.Add64(limbs[k], mask, carry)
	}
	if carry == subtract && limbs[0] != 0 {
		return
	}

	sum, sign := c.sum[:len(limbs)+1], z.sign()
	sum[0] = carry &^ mask
	copy(sum[1:], limbs)
	if subtract == 1 && carry == 0 {
		negate(sum[1:])
		sign ^= 1
	}
	z.pack(sum, z.exponent()+1, sign)
}

// bigLimbs is the length from which math/big multiplies faster.
const bigLimbs = 48

// multiplyBig sets product to the leading limbs of a·b.
func (c *calculator) multiplyBig(product, a, b []uint64) {
	c.result.Mul(setLimbs(&c.left, a), setLimbs(&c.right, b))
	getLimbs(product, &c.result, len(a)+len(b))
}

const wordsPerLimb = 64 / bits.UintSize

// setLimbs sets x to the integer that limbs spell.
func setLimbs(x *big.Int, limbs []uint64) *big.Int {
	words := buffer.Resize(x.Bits(), wordsPerLimb*len(limbs))
	for k := range words {
		words[k] = big.Word(limbs[len(limbs)-1-k/wordsPerLimb] >> (k % wordsPerLimb * 32))
	}
	return x.SetBits(words)
}

// getLimbs fills limbs with the leading ones of x, written with length limbs.
func getLimbs(limbs []uint64, x *big.Int, length int) {
	clear(limbs)
	words := x.Bits()
	for k := max(0, length-len(limbs)) * wordsPerLimb; k < len(words); k++ {
		limbs[length-1-k/wordsPerLimb] |= uint64(words[k]) << (k % wordsPerLimb * 32)
	}
}

// multiplyLimbs sets product to the leading limbs of a·b, column by column.
func multiplyLimbs(product, a, b []uint64) {
	var low, high, over uint64
	for column := len(product) - 2; column >= 0; column-- {
		for i := max(0, column-len(b)+1); i <= column && i < len(a); i++ {
			h, l := bits.Mul64(a[i], b[column-i])
			var carry uint64
			low, carry = bits.Add64(low, l, 0)
			high, carry = bits.Add64(high, h, carry)
			over, _ = bits.Add64(over, 0, carry)
		}
		product[column+1], low, high, over = low, high, over, 0
	}
	product[0] = low
}

// addLimbs adds x, whose first limb lines up with sum[at], to sum, or takes it away
// if subtract is 1. It leaves the absolute value, and returns 1 if the sign has changed.
func addLimbs(sum, x []uint64, at int, subtract uint64) (flipped uint64) {
	mask, carry := -subtract, subtract // to subtract is to add the complement, and one
	for k := min(len(sum), at+len(x)) - 1; k >= 0; k-- {
		limb := mask
		if k >= at {
			limb ^= x[k-at]
		}
		sum[k], carry = bits.Add64(sum[k], limb, carry)
	}
	if subtract == 0 || carry == 1 {
		return 0
	}
	negate(sum)
	return 1
}

// negate takes the two's complement.
func negate(limbs []uint64) {
	var borrow uint64
	for k := len(limbs) - 1; k >= 0; k-- {
		limbs[k], borrow = bits.Sub64(0, limbs[k], borrow)
	}
}

// reciprocal sets z to 1/x for a positive x.
func (c *calculator) reciprocal(z, x long) {
	c.result.QuoRem(&c.dividend, setLimbs(&c.left, x[1:]), &c.right)
	getLimbs(c.sum[:c.limbs], &c.result, c.limbs)
	z.pack(c.sum[:c.limbs], 1-x.exponent(), 0)
	c.steps += int64(8*stepsPerProduct + c.limbs*c.limbs)
}

// scramble returns bits that look random and depend on k alone.
func scramble(k uint64) uint64 {
	const odd = 0x9e3779b97f4a7c15
	high, low := bits.Mul64(k*odd+1, odd)
	high, low = bits.Mul64(high^low, odd)
	return high ^ low
}
