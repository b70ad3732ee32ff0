package transfer

import (
	"math"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/ising/internal/boltzmann"
)

// wide is the number fraction·2^exponent, which cannot underflow. Sums leave
// the fraction in [1, 2), and a few products between sums keep it near there.
type wide struct {
	fraction float64
	exponent int64
}

// zeroExponent puts zero below every other number, with room for products.
const zeroExponent = math.MinInt64 / 8

var (
	wideZero = wide{0, zeroExponent}
	wideOne  = wide{1, 0}
)

func (a wide) times(b wide) wide {
	return wide{float64(a.fraction * b.fraction), a.exponent + b.exponent}
}

// over returns a/2^exponent, which must not be large, as a float64.
func (a wide) over(exponent int64) float64 {
	if a.exponent-exponent < -1000 { // a little before float64 turns subnormal
		return 0
	}
	return float64(a.fraction * boltzmann.Pow2(a.exponent-exponent))
}

func (a wide) plus(b wide) wide {
	top := max(a.exponent, b.exponent)
	sum := a.over(top) + b.over(top)
	if sum == 0 {
		return wideZero
	}
	shift := boltzmann.Log2(sum)
	return wide{float64(sum * boltzmann.Pow2(-shift)), top + shift}
}

// wideFactors returns the factors of not paying and of paying a cost.
func wideFactors(cost float64) [2]wide {
	small := wideZero
	if fraction, exponent := boltzmann.Split(math.Abs(cost)); fraction != 0 {
		small = wide{fraction, exponent}
	}
	if cost < 0 {
		return [2]wide{small, wideOne}
	}
	return [2]wide{wideOne, small}
}

// wideStep returns the factor of placing a pixel, indexed like a [joint].
func wideStep(c Site) (step [8]wide) {
	left, up, own := wideFactors(c.Left), wideFactors(c.Up), wideFactors(c.Label)
	for k := range step {
		step[k] = up[(k>>2^k)&1].times(left[(k>>1^k)&1]).times(own[k&1])
	}
	return step
}

// solveWide is solveFast with an exponent for every number.
func (s *Solver) solveWide(width int, costs, marginals []Site) (logSum float64) {
	n, states, half := len(costs), 1<<width, 1<<(width-1)
	s.wide = buffer.Resize(s.wide, (n+3)*states)
	row := func(i int) []wide { return s.wide[i*states : (i+1)*states] }

	after, earlier := row(n+1), row(n+2)
	for k := range states {
		row(0)[k], after[k] = wideZero, wideOne
	}
	row(0)[0] = wideOne
	for i, c := range costs {
		step, before, next := wideStep(c), row(i), row(i+1)
		for k := range next {
			next[k] = before[k/2].times(step[k&3]).plus(before[half+k/2].times(step[4+k&3]))
		}
	}

	for i := n - 1; i >= 0; i-- {
		step, before := wideStep(costs[i]), row(i)
		sums := [8]wide{wideZero, wideZero, wideZero, wideZero, wideZero, wideZero, wideZero, wideZero}
		for state, weight := range before {
			rest := state & (half - 1)
			k := state>>(width-1)<<2 | rest&1<<1
			zero, one := step[k].times(after[2*rest]), step[k+1].times(after[2*rest+1])
			earlier[state] = zero.plus(one)
			sums[k] = sums[k].plus(weight.times(zero))
			sums[k+1] = sums[k+1].plus(weight.times(one))
		}
		top := int64(zeroExponent)
		for _, sum := range sums {
			top = max(top, sum.exponent)
		}
		var j joint
		for k, sum := range sums {
			j[k] = sum.over(top)
		}
		j.marginals(&marginals[i])
		after, earlier = earlier, after
	}
	return boltzmann.Log(after[0].fraction) + float64(float64(after[0].exponent)*math.Ln2)
}
