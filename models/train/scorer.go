package train

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/isingd/isingd/models/score"
)

// weightedCounts estimates a picture's pixel counts from its samples, as shares
// of its size.
type weightedCounts struct{ total, wrong, found float64 }

// risk is what the search minimizes: the mean over the pictures of the pixel
// error, or of 1 − F.
func risk(pictures []weightedCounts, goal Goal) float64 {
	// Without a floor, one flawless picture would make a geometric mean zero.
	const floor = 0.0005
	var sum, total float64
	for _, t := range pictures {
		total += t.total
		switch {
		case t.wrong == 0:
		case goal == FMeasure:
			sum += t.total * t.wrong / (2*t.found + t.wrong)
		case goal == RelativeError:
			sum += t.total * math.Log1p(t.wrong/t.total/floor)
		default:
			sum += t.wrong
		}
	}
	if goal == RelativeError {
		return floor * math.Expm1(sum/total)
	}
	return sum / total
}

// scorer measures the ground states of a problem's samples against their truth.
type scorer struct {
	*problem
	goal     Goal
	positive score.Class
	truths   []score.Counts // of each example, for its size
	// pooled counts all samples as one picture, because a few tiles say little
	// about the F-measure of the picture that they come from.
	pooled bool
	// holdBias keeps the search from changing the bias, except for its scale.
	holdBias bool
}

// candidate is a θ with its results on the samples.
type candidate struct {
	theta  []float64
	counts [][]score.Counts // per batch, per sample
	risk   float64
}

// measure returns theta's results on the batches, which it takes in the given order.
// Most trials lose, so if theta has a parent, it gives up, with an infinite risk, once
// a part of the batches shows that theta is probably worse.
func (sc *scorer) measure(ctx context.Context, theta []float64, order []int, parent *candidate) (candidate, error) {
	// Both are empirical: lower values save solves, but drop more good trials.
	const firstRound, standardErrors = 12, 1.2
	c := candidate{theta: theta, counts: make([][]score.Counts, len(sc.batches)), risk: math.Inf(1)}
	for done, until := 0, firstRound; ; done, until = until, 2*until {
		if parent == nil || until*4/3 > len(order) { // or too few batches are left for a round of their own
			until = len(order)
		}
		if err := sc.count(ctx, &c, order[done:until]); err != nil {
			return c, err
		}
		if until == len(order) {
			c.risk = sc.risk(c.counts)
			return c, nil
		}
		if sum, noise := sc.change(*parent, c, order[:until]); sum > min(standardErrors*noise, parent.risk) {
			return c, nil
		}
	}
}

// significant reports whether to is so much better than from, or so evenly
// better over the batches, that it should be better on new pictures too. The
// best of many trials gains a little by luck alone.
func (sc *scorer) significant(from, to candidate) bool {
	// Both are empirical: lower values accept more gains, lucky ones included.
	const largeGain, standardErrors = 0.15, 1.5
	sum, noise := sc.change(from, to, sc.allBatches)
	return to.risk < (1-largeGain)*from.risk || -sum > standardErrors*noise
}

// brittle reports whether to owes its gain over from to the margin that keeps whole
// objects from flipping. The search stops only where a training picture flips, and
// some new pictures do so earlier. Going further shows what they would cost.
func (sc *scorer) brittle(ctx context.Context, from, to candidate) (bool, error) {
	// Both are empirical: at this multiple of the search's way, the loss may be
	// so many times the gain.
	const overshoot, tolerance = 3, 5
	theta := scaled(1-overshoot, from.theta)
	floats.AddScaled(theta, overshoot, to.theta)
	beyond, err := sc.measure(ctx, theta, sc.allBatches, nil)
	return beyond.risk-from.risk > tolerance*(from.risk-to.risk), err
}

// change returns the sum of what each of the batches adds to the risk when
// to replaces from, and the standard error of that sum.
func (sc *scorer) change(from, to candidate, batches []int) (sum, noise float64) {
	changes := make([]float64, len(batches))
	for i, batch := range batches {
		mixed := slices.Clone(from.counts)
		mixed[batch] = to.counts[batch]
		changes[i] = sc.risk(mixed) - from.risk
		sum += changes[i]
	}
	if len(changes) == 1 {
		return sum, 0
	}
	return sum, stat.StdDev(changes, nil) * math.Sqrt(float64(len(changes)))
}

func (sc *scorer) count(ctx context.Context, c *candidate, batches []int) error {
	return sc.each(batches, func(ws *workspace, batch int, s *sample) error {
		counts, err := ws.scoreSample(ctx, s, c.theta)
		c.counts[batch] = append(c.counts[batch], counts)
		return err
	})
}

func (sc *scorer) risk(counts [][]score.Counts) float64 {
	pictures := make([]weightedCounts, len(sc.truths))
	for batch, samples := range sc.batches {
		for i, s := range samples {
			t := &pictures[s.picture]
			if sc.pooled {
				t = &pictures[0]
			}
			c, factor := counts[batch][i], s.weight/float64(sc.truths[s.picture].Total())
			t.total += factor * float64(c.Total())
			t.wrong += factor * float64(c.Wrong())
			t.found += factor * float64(c.Found(sc.positive))
		}
	}
	return risk(pictures, sc.goal)
}
