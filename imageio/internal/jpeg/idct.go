package jpeg

import "math"

// A block holds the quantized coefficients of 8×8 samples, row by row.
type block [64]int16

// The inverse DCT is the factorization of Arai, Agui and Nakajima (1988), which
// needs few products once each coefficient has been scaled.
// It is done in integers, so that every CPU gives the same samples.
const (
	// fractionBits is the precision of values, and constantBits of what they are
	// multiplied by. Only coefficients that no picture has can overflow.
	fractionBits = 20
	constantBits = 24

	sqrt2  = 23726566 // √2
	cosine = 31000253 // 2 cos(π/8)
	sine   = 12840725 // 2 sin(π/8)
)

// scales holds √2 cos(kπ/16), and 1 for k = 0.
var scales = [8]float64{
	1, 1.3870398453221475, 1.3065629648763766, 1.1758756024193588,
	1, 0.7856949583871022, 0.541196100146197, 0.275899379282943,
}

// factorsOf folds the scales and the DCT's own 1/8 into the quantization steps.
func factorsOf(steps *[64]uint16) (factors [64]int64) {
	for i, step := range steps {
		factors[i] = int64(math.Round(scales[i/8] * scales[i%8] * float64(step) * (1 << fractionBits / 8)))
	}
	return factors
}

// inverse writes the block's samples to eight rows of dst.
func (b *block) inverse(factors *[64]int64, dst []byte, stride int) {
	var values [8][8]int64
	for x := range 8 {
		top := int64(b[x]) * factors[x]
		if b[x+8]|b[x+16]|b[x+24]|b[x+32]|b[x+40]|b[x+48]|b[x+56] == 0 {
			for y := range values {
				values[y][x] = top
			}
			continue
		}
		at := func(y int) int64 { return int64(b[8*y+x]) * factors[8*y+x] }
		e0, e1, e2, e3 := evenPart(top, at(2), at(4), at(6))
		o0, o1, o2, o3 := oddPart(at(1), at(3), at(5), at(7))
		values[0][x], values[1][x], values[2][x], values[3][x] = e0+o0, e1+o1, e2+o2, e3+o3
		values[7][x], values[6][x], values[5][x], values[4][x] = e0-o0, e1-o1, e2-o2, e3-o3
	}
	const middleGray = 128<<fractionBits + 1<<(fractionBits-1) // with a half, to round
	for y := range values {
		v, row := &values[y], (*[8]byte)(dst[y*stride:])
		e0, e1, e2, e3 := evenPart(v[0]+middleGray, v[2], v[4], v[6])
		o0, o1, o2, o3 := oddPart(v[1], v[3], v[5], v[7])
		row[0], row[1], row[2], row[3] = sample(e0+o0), sample(e1+o1), sample(e2+o2), sample(e3+o3)
		row[7], row[6], row[5], row[4] = sample(e0-o0), sample(e1-o1), sample(e2-o2), sample(e3-o3)
	}
}

// evenPart is what the even frequencies add to the first four samples, and in
// mirror order to the last four.
func evenPart(f0, f2, f4, f6 int64) (e0, e1, e2, e3 int64) {
	outer := f2 + f6
	inner := (f2-f6)*sqrt2>>constantBits - outer
	return f0 + f4 + outer, f0 - f4 + inner, f0 - f4 - inner, f0 + f4 - outer
}

// oddPart is what the odd frequencies add to the first four samples, and in
// mirror order take from the last four.
func oddPart(f1, f3, f5, f7 int64) (o0, o1, o2, o3 int64) {
	o0 = f1 + f7 + f5 + f3
	o1 = ((f1-f7)*cosine-(f5-f3)*sine)>>constantBits - o0
	o2 = (f1+f7-f5-f3)*sqrt2>>constantBits - o1
	return o0, o1, o2, ((f5-f3)*cosine+(f1-f7)*sine)>>constantBits - o2
}

func sample(value int64) byte { return byte(min(max(value>>fractionBits, 0), 255)) }
