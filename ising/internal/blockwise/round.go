package blockwise

import (
	"math"
	"slices"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/ising/internal/matching"
)

// MaxMagnitude bounds the sum of the absolute weights. It leaves room for the
// few multiples of that sum which the engines form.
const MaxMagnitude = 1e300

// round returns the weights as integers, scaled by a power of two, and how much
// they moved in all, which bounds what the optimum can lose by it.
func (b *block) round(weights []float64) (rounded []int64, moved float64) {
	rounded = buffer.Resize(b.work.rounded, len(weights))
	b.work.rounded = rounded
	moved = roundInto(rounded, weights)
	if moved > 0 {
		if narrowed := b.narrow(weights); narrowed != nil {
			moved = roundInto(rounded, narrowed)
		}
	}
	return rounded, moved
}

func roundInto(rounded []int64, weights []float64) (moved float64) {
	_, exponent := math.Frexp(magnitude(weights))
	// The scale of tiny weights is too large for one float64, so it is two.
	shift := matching.TotalBits - exponent
	upA, upB := math.Ldexp(1, shift/2), math.Ldexp(1, shift-shift/2)
	downA, downB := 1/upA, 1/upB
	for i, w := range weights {
		whole := math.RoundToEven(w * upA * upB)
		rounded[i] = int64(whole)
		moved += math.Abs(w - float64(whole*downA*downB))
	}
	return moved
}

func magnitude(weights []float64) (sum float64) {
	for _, w := range weights {
		sum += math.Abs(w)
	}
	return sum
}

// narrow keeps huge weights, which people write for hard constraints, from
// coarsening the others. It looks for a gap, above which every weight dwarfs the
// sum of all those below, and returns weights with the same optima and a smaller
// gap, or nil.
func (b *block) narrow(weights []float64) []float64 {
	const (
		mantissaBits = 52
		minimumGap   = 1 << 10 // a narrower one costs the light weights only ten bits
		// Below this many edges, the table costs more than a look for a gap.
		fewEdges = 64
	)
	if len(weights) < fewEdges {
		all := magnitude(weights)
		if !slices.ContainsFunc(weights, func(w float64) bool { return w != 0 && math.Abs(w)*minimumGap < all }) {
			return nil
		}
	}
	var sums [1 << 11]float64 // by binary exponent
	for _, w := range weights {
		w = math.Abs(w)
		sums[math.Float64bits(w)>>mantissaBits] += w
	}
	var below float64
	for exponent, sum := range sums {
		floor := math.Float64frombits(uint64(exponent) << mantissaBits)
		if sum > 0 && below > 0 && floor > minimumGap*below {
			if narrowed := b.closeGap(weights, floor, below); narrowed != nil {
				return narrowed
			}
		}
		below += sum
	}
	return nil
}

// closeGap scales down the heavy weights, those of at least floor, given the
// sum of the light ones. That keeps the optima if the heavy edges can all be
// satisfied at once, or if they are multiples of a step that no light edges can
// make up for. Otherwise it returns nil.
func (b *block) closeGap(weights []float64, floor, light float64) []float64 {
	// Beyond this, the steps themselves would have to be rounded.
	const maxSteps = 1 << 40
	b.work.parity.Reset(b.Nodes)
	balanced, step, heavy := true, 0.0, 0.0
	for i, w := range weights {
		if math.Abs(w) < floor {
			continue
		}
		balanced = balanced && b.work.parity.Join(b.Edges[i][0], b.Edges[i][1], w < 0)
		heavy += math.Abs(w)
		if step == 0 || step > 2*light {
			step = commonDivisor(math.Abs(w), step)
		}
		if !balanced && (step <= 2*light || heavy/step > maxSteps) {
			return nil
		}
	}
	_, exponent := math.Frexp(light)
	decisive := math.Ldexp(1, exponent+1)
	narrowed := slices.Clone(weights)
	for i, w := range weights {
		switch {
		case math.Abs(w) < floor:
		case balanced:
			narrowed[i] = math.Copysign(decisive, w)
		default:
			narrowed[i] = w / step * decisive
		}
	}
	return narrowed
}

// commonDivisor is Euclid's algorithm, which is exact on floats too.
func commonDivisor(a, b float64) float64 {
	for b != 0 {
		a, b = b, math.Mod(a, b)
	}
	return a
}
