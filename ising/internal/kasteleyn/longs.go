package kasteleyn

import (
	"math"
	"slices"

	"github.com/isingd/isingd/internal/buffer"
)

// longs is the arithmetic of [long] numbers.
//
// Sums drop what is absolutely smaller than one rounding error of the number 1.
// With large weights that is nearly everything, since an entry shrinks
// exponentially with the distance between its two links. The steps therefore
// visit only the rows where b or α is not zero.
type longs struct {
	calculator
	room int64 // the words that factor may still take

	// factor has the rows of each front, in which a zero is only its header.
	factor [][]uint64
	rows   []uint64 // of the front last restored

	// worst is the log2 of the largest of: a product times the derivative of ln Z
	// by the entry it went into, which scales its relative error; and any
	// derivative, product or Solver.gain, which scale what was dropped.
	worst    int64
	products int64

	one, pivot, inverse, through, spare long
	live                                []liveRow
	sizes                               []liveRow
}

// liveRow is a row with the magnitudes of b and α there.
type liveRow struct {
	row      int
	b, alpha int64
}

func (l *longs) start(p *Plan) int {
	l.worst, l.products = 0, 1
	l.sizes, l.factor = buffer.Resize(l.sizes, p.widest), nil
	for _, x := range [...]*long{&l.one, &l.pivot, &l.inverse, &l.through, &l.spare} {
		*x = buffer.Resize(*x, l.limbs+1)
	}
	l.one.pack([]uint64{1}, 1, 0)
	return l.limbs + 1
}

// exhausted reports whether the steps or the memory have run out.
func (l *longs) exhausted() bool { return l.steps > maxSteps || l.room < 0 }

// significant returns the words of x that mean anything.
func significant(x long) long {
	if x.zero() {
		return x[:1]
	}
	return x
}

func (l *longs) save(rows []uint64) {
	count, words := len(rows)/(l.limbs+1), 0
	for k := range count {
		words += len(significant(l.at(rows, k)))
	}
	packed := make([]uint64, 0, words)
	for k := range count {
		packed = append(packed, significant(l.at(rows, k))...)
	}
	l.factor = append(l.factor, packed)
	l.room -= int64(words)
}

func (l *longs) restore(words int) []uint64 {
	last := len(l.factor) - 1
	packed := l.factor[last]
	l.factor = slices.Delete(l.factor, last, last+1)
	l.rows = buffer.Resize(l.rows, words)
	for k := 0; len(packed) > 0; k++ {
		packed = packed[copy(l.at(l.rows, k), significant(packed)):]
	}
	return l.rows
}

// log2Error returns the base-2 logarithm of a first-order bound on the effect of
// all rounding errors since start.
func (l *longs) log2Error() float64 {
	return float64(l.worst) + log2(float64(l.products)*float64(l.limbs)) - float64(64*(l.limbs-1))
}

func (l *longs) set(dst []uint64, value scaled) { l.calculator.set(l.at(dst, 0), value) }

func (l *longs) at(numbers []uint64, k int) long {
	w := l.limbs + 1
	return numbers[k*w : (k+1)*w]
}

func (l *longs) add(z, a, b long, sign uint64) { l.addProduct(z, a, b, sign, int64(l.limbs)) }

// invertPivot sets l.inverse to 1/(1+y), unless the pivot is far below 1, a budget
// is spent or the products have outgrown the limbs.
func (l *longs) invertPivot(y long) (ok bool) {
	if l.exhausted() || y.float() < -0.5 || l.worst > int64(64*(l.limbs-1)) {
		return false
	}
	copy(l.pivot, l.one)
	l.add(l.pivot, y, l.one, 0)
	l.reciprocal(l.inverse, l.pivot)
	return true
}

// divide divides x by the pivot.
func (l *longs) divide(x long) {
	if !x.zero() {
		copy(l.spare, x)
		x[0] = 0
		l.addProduct(x, l.spare, l.inverse, 0, exponentBias/2)
	}
}

// measure fills l.sizes and l.live.
func (l *longs) measure(alpha, b []uint64, q int) {
	l.live = l.live[:0]
	var largestB, largestAlpha int64
	for j := range q {
		r := liveRow{j, l.at(b, j).magnitude(), l.at(alpha, j).magnitude()}
		l.sizes[j] = r
		if max(r.b, r.alpha) > -exponentBias {
			l.live = append(l.live, r)
			largestB, largestAlpha = max(largestB, r.b), max(largestAlpha, r.alpha)
		}
	}
	l.worst = max(l.worst, largestB+largestAlpha)
	l.products += int64(q * len(l.live))
	l.steps += int64(q * (2 + len(l.live)))
}

// Sparse rows gain nothing from blocks.
func (*longs) finishBlock([]uint64, block)       {}
func (*longs) startBlock(_, _ []uint64, _ block) {}

func (l *longs) eliminate(front []uint64, q int, _ block) float64 {
	b, a := pivotRows(front[rowStart(q)*(l.limbs+1):], q, l.limbs+1)
	y := l.at(a, q)
	if !l.invertPivot(y) {
		return math.NaN()
	}
	for j := range q {
		l.divide(l.at(a, j))
	}
	l.measure(a, b, q)
	tiny := int64(-64 * (l.limbs - 1))
	for k, i := range l.live {
		row, bI, alphaI := front[rowStart(i.row)*(l.limbs+1):], l.at(b, i.row), l.at(a, i.row)
		for _, j := range l.live[:k] {
			if i.b+j.alpha > tiny {
				l.add(l.at(row, j.row), bI, l.at(a, j.row), 0)
			}
			if i.alpha+j.b > tiny {
				l.add(l.at(row, j.row), alphaI, l.at(b, j.row), 1)
			}
		}
	}
	return y.float()
}

func (l *longs) invert(adjoint, rows []uint64, q int, _ block) float64 {
	b, alpha := pivotRows(rows, q, l.limbs+1)
	byB, byA := pivotRows(adjoint[rowStart(q)*(l.limbs+1):], q, l.limbs+1)
	y := l.at(alpha, q)
	if !l.invertPivot(y) {
		return math.NaN()
	}
	l.measure(alpha, b, q)
	tiny, worst := int64(-64*(l.limbs-1)), l.worst
	spread := func(h long, size int64, from, to liveRow, sign uint64) {
		worst = max(worst, size+max(0, from.b+to.alpha))
		if size+from.b > tiny {
			l.add(l.at(byA, to.row), h, l.at(b, from.row), sign)
		}
		if size+from.alpha > tiny {
			l.add(l.at(byB, to.row), h, l.at(alpha, from.row), sign^1)
		}
	}
	liveBefore := 0
	for _, i := range l.sizes[:q] {
		row, columns := adjoint[rowStart(i.row)*(l.limbs+1):], l.live[:liveBefore]
		if liveBefore < len(l.live) && l.live[liveBefore].row == i.row {
			columns = l.sizes[:i.row]
			liveBefore++
		}
		for _, j := range columns {
			if h := l.at(row, j.row); !h.zero() {
				size := h.magnitude()
				spread(h, size, i, j, 0)
				spread(h, size, j, i, 1)
			}
		}
	}

	l.through[0] = 0
	for j := range q {
		u := l.at(byA, j)
		worst = max(worst, u.magnitude(), l.at(byB, j).magnitude())
		l.add(l.through, l.at(alpha, j), u, 0)
		l.divide(u)
	}
	l.worst = worst
	uncut := l.at(byA, q)
	copy(uncut, l.one)
	l.add(uncut, l.through, l.one, 1)
	l.divide(uncut)

	l.add(l.through, y, l.one, 0)
	l.divide(l.through)
	return l.through.float()
}
