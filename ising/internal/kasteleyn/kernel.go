package kasteleyn

import "math"

// The two kernels of float64. Their twins in assembly give the same bits:
// both fuse the same operations and add in the same order.

// update adds b[i]·alpha[j] − alpha[i]·b[j] to entry (i, j) of the rows
// from ≤ i < to. It may leave anything in their padding.
func update(front, alpha, b []float64, from, to int) {
	if vectors && from < to {
		updateAVX2(&front[rowStart(from)], &alpha[0], &b[0], from, to)
		return
	}
	for i := from; i < to; i++ {
		row := front[rowStart(i):][:i]
		alphas, bs, alphaI, bI := alpha[:i], b[:i], alpha[i], b[i]
		for j, v := range row {
			row[j] = math.FMA(-alphaI, bs[j], math.FMA(bI, alphas[j], v))
		}
	}
}

// multiply multiplies b and alpha by H, the rows from ≤ i < to of the
// lower triangle, whose padding must be zero. It adds Hᵀb to u and Hᵀalpha to v, and
// stores Hb and H·alpha interleaved in dots. It returns the sum over H
// of |H[i][j]|·(|b[i]·alpha[j]| + |alpha[i]·b[j]|).
func multiply(adjoint, alpha, b, u, v, dots []float64, from, to int) float64 {
	if vectors && from < to {
		return multiplyAVX2(&adjoint[rowStart(from)], &alpha[0], &b[0], &u[0], &v[0], &dots[2*from], from, to)
	}
	var total [4]float64
	for i := from; i < to; i++ {
		var dotB, dotAlpha, sizeB, sizeAlpha [4]float64
		alphaI, bI := alpha[i], b[i]
		for j, h := range adjoint[rowStart(i):][:i] {
			lane := j & 3
			u[j], v[j] = math.FMA(h, bI, u[j]), math.FMA(h, alphaI, v[j])
			dotB[lane] = math.FMA(h, b[j], dotB[lane])
			dotAlpha[lane] = math.FMA(h, alpha[j], dotAlpha[lane])
			sizeB[lane] = math.FMA(math.Abs(h), math.Abs(b[j]), sizeB[lane])
			sizeAlpha[lane] = math.FMA(math.Abs(h), math.Abs(alpha[j]), sizeAlpha[lane])
		}
		dots[2*i], dots[2*i+1] = sumLanes(&dotB), sumLanes(&dotAlpha)
		for lane := range total {
			total[lane] += math.FMA(math.Abs(bI), sizeAlpha[lane], float64(math.Abs(alphaI)*sizeB[lane]))
		}
	}
	return sumLanes(&total)
}

func sumLanes(x *[4]float64) float64 { return (x[0] + x[1]) + (x[2] + x[3]) }
