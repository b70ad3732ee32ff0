// Package transfer sums over all labelings of a narrow grid by the transfer-matrix
// method, one pixel at a time.
//
// The state is the labels of the last Width pixels, held as a shift register:
// its lowest bit is the next pixel's left neighbour and its highest bit the
// neighbour above. A forward pass stores the weight of every state at every
// pixel and a backward pass meets it, so time and memory are both
// Width·Height·2^Width.
//
// Only positive numbers are added, so nothing cancels and the one danger is the
// range of float64. The fast pass proves that underflow did not matter to it;
// when it cannot, a pass with unlimited exponents takes over.
package transfer

import (
	"math"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/ising/internal/boltzmann"
)

// Site holds one value for each of the three terms that a pixel brings: its
// edges to the pixels on its left and above, and its own label.
type Site struct {
	Left, Up, Label float64
}

// Solver holds scratch memory between calls. The zero value is ready to use.
type Solver struct {
	steps   []step
	forward []float64
	back    []float64
	wide    []wide
}

// Memory returns the most bytes that a Solver holds for a grid.
func Memory(width, height int) int64 {
	n := int64(width) * int64(height)
	const stateBytes, stepBytes = 8 + 16, 72 // a float64 and a wide; a step, with room to spare
	return (n+3)<<width*stateBytes + n*stepBytes
}

// step is what placing one pixel multiplies by. The likelier case of each term
// has the factor 1.
type step struct {
	up    [2]float64 // by whether the pixel differs from the one above
	side  [4]float64 // by 2·(label on the left) + (own label)
	scale float64    // the power of two that normalizes the states before the step
}

// joint is the weight of all labelings by 4·(label above) + 2·(label on the
// left) + (own label).
type joint [8]float64

// minTrusted is the least sum that is trusted. An underflow loses under 2^−1020,
// which against this sum is far below a rounding error.
const minTrusted = 0x1p-900

// Solve returns ln Z of a grid whose costs are listed in reading order, and
// fills marginals with the probability of paying each cost. Left in the first
// column and Up in the first row must be 0, and their marginals mean nothing.
// An infinite cost forbids the case it makes dearer and adds nothing to the
// other one.
func (s *Solver) Solve(width int, costs, marginals []Site) (logZ float64, err error) {
	logSum, ok := s.solveFast(width, costs, marginals)
	if !ok {
		logSum = s.solveWide(width, costs, marginals)
	}
	var gain, heaviest float64
	for _, c := range costs {
		for _, cost := range [...]float64{c.Left, c.Up, c.Label} {
			if size := math.Abs(cost); size <= math.MaxFloat64 {
				gain -= min(cost, 0)
				if size > heaviest {
					heaviest = size
				}
			}
		}
	}
	if heaviest > boltzmann.Heavy && logSum < -boltzmann.Heavy {
		return 0, boltzmann.TooLarge("weights above 1e9 conflict with each other", heaviest)
	}
	const gainError, allowedError = 0x1p-48, 1e-7 // relative: 32 roundings, and a tenth of the promise
	if gain*gainError > allowedError*max(1, math.Abs(logSum+gain)) {
		return 0, boltzmann.TooLarge("ln Z is the small difference of very large weights", heaviest)
	}
	return logSum + gain, nil
}

// factors returns the factors of not paying and of paying a cost.
func factors(cost float64) [2]float64 {
	if cost < 0 {
		return [2]float64{boltzmann.Factor(-cost), 1}
	}
	return [2]float64{1, boltzmann.Factor(cost)}
}

// solveFast works in float64, rescaling by a power of two at every pixel. It
// reports false if underflow may have touched the result.
func (s *Solver) solveFast(width int, costs, marginals []Site) (logSum float64, ok bool) {
	n, states := len(costs), 1<<width
	s.steps = buffer.Resize(s.steps, n)
	s.forward = buffer.Resize(s.forward, (n+1)*states)
	s.back = buffer.Resize(s.back, 2*states)
	before := func(i int) []float64 { return s.forward[i*states : (i+1)*states] }

	clear(before(0))
	before(0)[0] = 1
	peak, shifted := 1.0, int64(0)
	for i, c := range costs {
		left, own := factors(c.Left), factors(c.Label)
		exponent := boltzmann.Log2(peak)
		shifted += exponent
		st := &s.steps[i]
		st.up = factors(c.Up)
		st.side = [4]float64{left[0] * own[0], left[1] * own[1], left[1] * own[0], left[0] * own[1]}
		st.scale = boltzmann.Pow2(-exponent)
		peak = stepForward(before(i+1), before(i), st)
		if peak < minTrusted {
			return 0, false
		}
	}
	var sum float64
	for _, v := range before(n) {
		sum += v
	}

	if shifted+boltzmann.Log2(peak) < int64(n)+boltzmann.Log2(minTrusted) && !cannotUnderflow(width, costs) {
		return 0, false
	}

	after, earlier := s.back[:states], s.back[states:]
	for k := range after {
		after[k] = 1
	}
	peak = 1
	var j joint
	for i := n - 1; i >= 0; i-- {
		st := &s.steps[i]
		st.scale = boltzmann.Pow2(-boltzmann.Log2(peak))
		peak = stepBack(earlier, after, before(i), st, &j)
		for k := range j {
			j[k] = float64(j[k] * st.up[(k>>2^k)&1])
		}
		if j.marginals(&marginals[i]) < minTrusted {
			return 0, false
		}
		after, earlier = earlier, after
	}
	return boltzmann.Log(sum) + float64(float64(shifted)*math.Ln2), true
}

// cannotUnderflow reports whether any state leads to any other, a row later, at
// so small a cost that none can underflow.
//
// A state that does underflow may catch up later, unseen by either pass. Where
// this test fails, the loss is provably harmless only if the whole sum is far
// above 2^pixels times what was lost, since no factor exceeds 1.
func cannotUnderflow(width int, costs []Site) bool {
	const maxRowCost = 600 // a factor of 2^−866
	size := func(c Site) float64 { return math.Abs(c.Left) + math.Abs(c.Up) + math.Abs(c.Label) }
	var row float64
	for i, c := range costs {
		row += size(c)
		if row > maxRowCost {
			return false
		}
		if i >= width {
			row -= size(costs[i-width])
		}
	}
	return true
}

// marginals fills m and returns the total weight. Each probability is the
// share of one half in a sum of two, so it cannot leave [0, 1].
func (j *joint) marginals(m *Site) (total float64) {
	share := func(part, rest float64) float64 { return part / (part + rest) }
	zero, one := (j[0]+j[2])+(j[4]+j[6]), (j[1]+j[3])+(j[5]+j[7])
	m.Label = share(one, zero)
	m.Left = share((j[1]+j[2])+(j[5]+j[6]), (j[0]+j[3])+(j[4]+j[7]))
	m.Up = share((j[1]+j[3])+(j[4]+j[6]), (j[0]+j[2])+(j[5]+j[7]))
	return zero + one
}
