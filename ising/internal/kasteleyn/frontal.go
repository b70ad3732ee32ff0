package kasteleyn

import (
	"context"
	"math"

	"github.com/isingd/isingd/internal/buffer"
)

// arithmetic is one kind of number, made of one or more words W, with the two
// dense steps of the elimination.
//
// Both steps work on a packed matrix (see rowStart) and its rows q and q+1,
// which are one link's. Call them b and a, and the entry between them y; the
// pivot is c = 1+y, and α = a/c.
//
// Links come in blocks. An arithmetic may leave the rows before a block to
// finishBlock and startBlock, which see each of them once for the whole block.
type arithmetic[W any] interface {
	// start forgets the last solve and makes room for a plan. It returns the
	// number of words in a number.
	start(p *Plan) (words int)

	// save adds a front's pivot rows to the factor, and restore takes the last
	// that were saved off it. They are valid until the next call.
	save(rows []W)
	restore(words int) (rows []W)

	// set stores a value, which it may move by a rounding error of float64.
	set(dst []W, value scaled)

	// eliminate adds b[i]·α[j] − α[i]·b[j] to entry (i, j) of the first q rows,
	// and leaves α in place of a. It returns y, or NaN to give up.
	eliminate(front []W, q int, in block) (y float64)
	finishBlock(front []W, in block)

	// invert is the adjoint of eliminate. Given the derivatives of ln Z by the
	// entries of the first q rows, and the two rows that eliminate left, it
	// fills in the derivatives for those two. It returns the probability that
	// the link is cut, or NaN to give up.
	invert(adjoint, rows []W, q int, in block) (cut float64)
	startBlock(adjoint, rows []W, in block)
}

// block is the rows first ≤ q < end of up to blockLinks links.
type block struct{ first, end int }

const blockLinks = 8

// block returns the block that holds row q.
func (f *front) block(q int) block {
	first := q - (q-f.firstPivot())%(2*blockLinks)
	return block{first, min(first+2*blockLinks, f.rows())}
}

// scaled is the number fraction·2^exponent.
type scaled struct {
	fraction float64
	exponent int64
}

// frontal is multifrontal elimination and selected inversion in one arithmetic,
// a front at a time. The stack holds the borders of the fronts that wait for
// their parent on the way up, and for their turn on the way down.
type frontal[W any] struct {
	plan    *Plan
	numbers arithmetic[W]
	words   int
	stack   []W
	top     int // the words in use of stack
	work    int // since the last look at the context
}

// slack is how far a pivot or a probability may stray from its range before it
// counts as wrong whatever the bound on the error says.
const slack = 1e-7

// checkEvery is roughly how many words are updated between two looks at the context.
const checkEvery = 1 << 18

func (e *frontal[W]) start(p *Plan, numbers arithmetic[W]) {
	e.plan, e.numbers, e.words = p, numbers, numbers.start(p)
	e.stack, e.top = buffer.Resize(e.stack, p.stackSize*e.words), 0
}

// size returns the words in a matrix of that many rows.
func (e *frontal[W]) size(rows int) int { return rowStart(rows) * e.words }

// push makes room on the stack for the border of f.
func (e *frontal[W]) push(f *front) []W {
	start := e.top
	e.top += e.size(int(f.border))
	return e.stack[start:e.top]
}

// pop takes the border of f off the stack. It is valid until the next push.
func (e *frontal[W]) pop(f *front) []W {
	end := e.top
	e.top -= e.size(int(f.border))
	return e.stack[e.top:end]
}

// poll looks at the context now and then.
func (e *frontal[W]) poll(ctx context.Context, q int) error {
	e.work += q * q * e.words * e.words
	if e.work < checkEvery {
		return nil
	}
	e.work = 0
	return ctx.Err()
}

// factorize eliminates the links of front i, notes by how much each pivot exceeds
// 1, and replaces its children's borders on the stack by its own. If the
// arithmetic gives up, it reports false and leaves the stack as it was.
func (e *frontal[W]) factorize(ctx context.Context, i int, scales []scaled, excess []float64) (ok bool, err error) {
	f, top := &e.plan.fronts[i], e.top
	matrix := e.stack[top : top+e.size(f.rows())]
	clear(matrix)
	if f.leaf() {
		e.assemble(matrix, f, scales)
	} else {
		for _, child := range [...]*front{&e.plan.fronts[i+1], &e.plan.fronts[f.secondChild]} {
			e.scatter(matrix, e.pop(child), child)
		}
	}
	for k := f.links - 1; k >= 0; k-- {
		q := f.firstPivot() + 2*int(k)
		in := f.block(q)
		y := e.numbers.eliminate(matrix, q, in)
		if err := e.poll(ctx, q); err != nil || !(y >= -slack) {
			e.top = top
			return false, err
		}
		excess[f.firstLink+k] = y
		if q == in.first {
			e.numbers.finishBlock(matrix, in)
		}
	}
	e.numbers.save(matrix[e.size(f.firstPivot()):])
	copy(e.push(f), matrix)
	return true, nil
}

// invert undoes factorize for derivatives: it replaces those of the border of
// front i by those of its children's borders, and finds each link's probability
// of being cut. It reports false if the arithmetic gave up on a link.
func (e *frontal[W]) invert(ctx context.Context, i int, cut []float64) (ok bool, err error) {
	f := &e.plan.fronts[i]
	known := len(e.pop(f))
	matrix := e.stack[e.top : e.top+e.size(f.rows())]
	clear(matrix[known:])
	factor := e.numbers.restore(f.factorSize() * e.words)
	ok = true
	for k := range f.links {
		q := f.firstPivot() + 2*int(k)
		size := e.size(q+2) - e.size(q)
		in := f.block(q)
		if q == in.first {
			e.numbers.startBlock(matrix, factor, in)
		}
		p := e.numbers.invert(matrix, factor[:size], q, in)
		cut[f.firstLink+k] = p
		factor = factor[size:]
		ok = ok && !math.IsNaN(p)
		if err := e.poll(ctx, q); err != nil {
			return false, err
		}
	}
	if !f.leaf() {
		start := e.top + len(matrix)
		end := start
		for _, child := range [...]*front{&e.plan.fronts[f.secondChild], &e.plan.fronts[i+1]} {
			part := e.stack[end : end+e.size(int(child.border))]
			clear(part)
			e.gather(part, matrix, child)
			end += len(part)
		}
		e.top += copy(e.stack[e.top:], e.stack[start:end])
	}
	return ok, nil
}

// assemble writes the cities of a leaf. A city joins each pair of its ports by
// the product of their scales, directed from the lower port to the higher.
func (e *frontal[W]) assemble(matrix []W, f *front, scales []scaled) {
	for n := f.first; n < f.end; n++ {
		c := &e.plan.cities[n]
		for high := range c.degree {
			for low := range high {
				a, b := scales[c.unknown[low]], scales[c.unknown[high]]
				value := scaled{float64(a.fraction * b.fraction), a.exponent + b.exponent}
				i, j := int(c.row[low]), int(c.row[high])
				if i < j {
					i, j, value.fraction = j, i, -value.fraction
				}
				e.numbers.set(matrix[(rowStart(i)+j)*e.words:], value)
			}
		}
	}
}

// scatter copies a child's border into its parent. The two children share no
// unknown, so nothing needs adding.
func (e *frontal[W]) scatter(parent, border []W, child *front) {
	slots, w := e.plan.slots[child.firstSlot:][:child.border], e.words
	for i, slot := range slots {
		to, from := parent[e.size(int(slot)):], border[e.size(i):]
		if w == 1 {
			for j, column := range slots[:i] {
				to[column] = from[j]
			}
			continue
		}
		for j, column := range slots[:i] {
			copy(to[int(column)*w:], from[j*w:(j+1)*w])
		}
	}
}

// gather is the reverse of scatter.
func (e *frontal[W]) gather(border, parent []W, child *front) {
	slots, w := e.plan.slots[child.firstSlot:][:child.border], e.words
	for i, slot := range slots {
		to, from := border[e.size(i):], parent[e.size(int(slot)):]
		if w == 1 {
			for j, column := range slots[:i] {
				to[j] = from[column]
			}
			continue
		}
		for j, column := range slots[:i] {
			copy(to[j*w:(j+1)*w], from[int(column)*w:])
		}
	}
}
