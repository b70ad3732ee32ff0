package backprop

import (
	"math"
	"sync"

	"github.com/isingd/isingd/models/internal/network"
)

// Unknown is the target of a pixel that has no label.
const Unknown = -1

// EdgeWeight is what an edge counts in the loss, beside a pixel.
const EdgeWeight = 0.25

// Loss returns the cross-entropy of the latest [Pass.Forward], summed over the crop, and
// prepares [Pass.Backward]. Each target is a pixel's probability of white, or [Unknown].
// An edge counts if both its ends are known, and agrees if they are on one side of a half.
func (p *Pass) Loss(targets []float32) (total float64, labelled int) {
	t, table := p.last(), softplusTable()
	clear(t.gradients)
	for y := range p.side {
		row, below := targets[y*p.side:][:p.side], targets[(y+1)*p.side:]
		var sum float32
		compare := func(at int, target, weight float32) {
			logOdds := t.values[at]
			softplus, probability := table.at(logOdds)
			sum += weight * (softplus - target*logOdds)
			t.gradients[at] = weight * (probability - target)
		}
		for x, target := range row {
			if target < 0 {
				continue
			}
			labelled++
			at := t.folded(x, y)
			compare(at+network.White*network.FoldPixels, target, 1)
			if x+1 < len(row) && row[x+1] >= 0 {
				compare(at+network.AgreeRight*network.FoldPixels, agreement(target, row[x+1]), EdgeWeight)
			}
			if y+1 < p.side && below[x] >= 0 {
				compare(at+network.AgreeDown*network.FoldPixels, agreement(target, below[x]), EdgeWeight)
			}
		}
		total += float64(sum)
	}
	return total, labelled
}

func agreement(a, b float32) float32 {
	if (a > 0.5) == (b > 0.5) {
		return 1
	}
	return 0
}

// The logistic function is taken as 0 or 1 beyond ±logisticRange, which also keeps
// gradients from becoming denormal numbers, on which some CPUs are slow.
const logisticRange, stepsPerUnit = 16, 64

// logistic has ln(1 + eᶻ), its slope and that slope's rise up to the next entry. Three
// exponentials and logarithms for each pixel would take a fifth of the training's time.
type logistic [2*logisticRange*stepsPerUnit + 1]struct{ softplus, slope, rise float32 }

var softplusTable = sync.OnceValue(func() *logistic {
	var table logistic
	slope := func(z float64) float64 { return 1 / (1 + math.Exp(-z)) }
	for i := range table {
		z := float64(i)/stepsPerUnit - logisticRange
		table[i].softplus, table[i].slope = float32(math.Log1p(math.Exp(z))), float32(slope(z))
		table[i].rise = float32(slope(z+1.0/stepsPerUnit) - slope(z))
	}
	return &table
})

// at returns ln(1 + eᶻ) and its slope, which is the probability that log odds of z give.
func (l *logistic) at(z float32) (softplus, probability float32) {
	position := (z + logisticRange) * stepsPerUnit
	if !(position > 0) {
		return 0, 0
	}
	if position >= float32(len(l)) {
		return z, 1
	}
	e, share := &l[int(position)], position-float32(int(position))
	return e.softplus + share/stepsPerUnit*(e.slope+share*e.rise/2), e.slope + share*e.rise
}
