package kasteleyn

import (
	"math"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/ising/internal/boltzmann"
)

// floats is the arithmetic of float64.
type floats struct {
	// sensitivity is the sum, over all products added to the matrix, of the
	// product's size times the derivative of ln Z by the entry it went into.
	sensitivity float64

	// growth is the largest sum of squares of two pivot rows, and so at least
	// any product. Elimination gives up rather than let it pass limit.
	growth, limit float64
	outgrown      bool

	// Factors and derivatives below tiny count as zero, because subnormal
	// products are many times slower than others.
	tiny float64

	factor, dots []float64
}

const (
	unitRoundoff = 0x1p-53

	// A number below tinyFloat changes nothing as long as it is multiplied by at
	// most 2^floatGain.
	tinyFloat = 0x1p-500
	floatGain = 400

	// These limits on squares keep every product finite.
	factorLimit     = 0x1p300
	derivativeLimit = 0x1p900
)

func (f *floats) start(p *Plan) int {
	f.growth = 0
	f.factor = buffer.Resize(f.factor, p.factorSize)[:0]
	f.dots = buffer.Resize(f.dots, blockLinks*2*p.widest+1)
	return 1
}

func (f *floats) save(rows []float64) { f.factor = append(f.factor, rows...) }

func (f *floats) restore(words int) (rows []float64) {
	rest := len(f.factor) - words
	f.factor, rows = f.factor[:rest], f.factor[rest:]
	return rows
}

func (f *floats) flushed(x float64) float64 {
	if math.Abs(x) < f.tiny {
		return 0
	}
	return x
}

// set flushes to zero or infinity a little before float64 must.
func (*floats) set(dst []float64, value scaled) {
	switch {
	case value.exponent < -1000 || value.fraction == 0:
		dst[0] = 0
	case value.exponent > 1000:
		dst[0] = math.Inf(1)
	default:
		dst[0] = float64(value.fraction * boltzmann.Pow2(value.exponent))
	}
}

// pivotRows splits the storage of rows q and q+1, which have the same length.
func pivotRows[W any](rows []W, q, words int) (b, a []W) {
	length := (q&^3 + 4) * words
	return rows[:length], rows[length : 2*length]
}

// deferred returns how many rows are handled a block at a time: those before the
// block if they are too many for the cache, and else none.
func (in block) deferred() int {
	const cachedRows = 256 // a packed matrix of 256 KiB
	if in.first < cachedRows {
		return 0
	}
	return in.first
}

// tileRows is how many deferred rows stay in the cache while a block passes.
const tileRows = 8

func (f *floats) finishBlock(front []float64, in block) {
	for from := 0; from < in.deferred(); from += tileRows {
		for q := in.end - 2; q >= in.first; q -= 2 {
			b, alpha := pivotRows(front[rowStart(q):], q, 1)
			update(front, alpha, b, from, min(from+tileRows, in.first))
		}
	}
}

func (f *floats) startBlock(adjoint, rows []float64, in block) {
	for from := 0; from < in.deferred(); from += tileRows {
		for q := in.first; q < in.end; q += 2 {
			b, alpha := pivotRows(rows[rowStart(q)-rowStart(in.first):], q, 1)
			byB, byA := pivotRows(adjoint[rowStart(q):], q, 1)
			f.sensitivity += multiply(adjoint, alpha, b, byA, byB, f.dotsOf(q, in), from, min(from+tileRows, in.first))
		}
	}
}

// dotsOf returns the scratch memory of one link in a block.
func (f *floats) dotsOf(q int, in block) []float64 { return f.dots[(q-in.first)*in.end:] }

func (f *floats) eliminate(front []float64, q int, in block) float64 {
	b, a := pivotRows(front[rowStart(q):], q, 1)
	y := a[q]
	b[q], b[q+1], a[q+1] = 0, 0, 0 // the kernels read this padding
	inverse, squares := 1/(1+y), float64(y*y)
	for j, v := range a[:q] {
		v, b[j] = f.flushed(v), f.flushed(b[j])
		a[j] = v * inverse
		squares += float64(v*v) + float64(b[j]*b[j])
	}
	f.outgrown = !(squares < f.limit)
	if f.outgrown {
		return math.NaN()
	}
	f.growth = max(f.growth, squares)
	update(front, a, b, in.deferred(), q)
	return y
}

func (f *floats) invert(adjoint, rows []float64, q int, in block) float64 {
	b, alpha := pivotRows(rows, q, 1)
	byB, byA := pivotRows(adjoint[rowStart(q):], q, 1)
	dots := f.dotsOf(q, in)
	f.sensitivity += multiply(adjoint, alpha, b, byA, byB, dots, in.deferred(), q)

	y := alpha[q]
	inverse := 1 / (1 + y)
	var through, squares float64
	for j := range q {
		u, v := f.flushed(byA[j]-dots[2*j]), f.flushed(dots[2*j+1]-byB[j])
		through += float64(alpha[j] * u)
		squares += float64(u*u) + float64(v*v)
		byA[j], byB[j] = u*inverse, v
	}
	byA[q] = (1 - through) * inverse
	if !(squares < derivativeLimit) {
		return math.NaN()
	}
	return (y + through) * inverse
}
