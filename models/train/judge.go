package train

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/isingd/isingd/models/score"
)

// Goal is the measure that the last stage improves.
type Goal string

// The goals.
const (
	NoGoal     Goal = "off"
	PixelError Goal = "pixels"
	// AutoGoal is PixelError, unless the convex stage leaves little to gain.
	AutoGoal Goal = "auto"
	FMeasure Goal = "f"
	// RelativeError is the geometric mean of the pictures' pixel errors, in which
	// halving a small error counts as much as halving a large one.
	RelativeError Goal = "relative"
)

// tally is an estimate of a picture's pixel counts, over its size.
type tally struct{ total, wrong, found float64 }

func (t *tally) add(c score.Counts, positive score.Class, factor float64) {
	t.total += factor * float64(c.Total())
	t.wrong += factor * float64(c.Wrong())
	t.found += factor * float64(c.Found(positive))
}

// shortfall returns the mean over the pictures of the pixel error, or of 1 − F.
func shortfall(pictures []tally, goal Goal) float64 {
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

// judge measures the ground states of a problem's samples against their truth.
type judge struct {
	*problem
	goal     Goal
	positive score.Class
	sizes    []int // pixels of each example
	// pooled counts all samples as one picture, because a few tiles would
	// misjudge the F-measure of their own.
	pooled bool
}

// candidate is a θ with its results on the samples.
type candidate struct {
	theta     []float64
	counts    [][]score.Counts // per batch, per sample
	shortfall float64
}

// measure returns theta's results on all samples.
func (j *judge) measure(ctx context.Context, theta []float64) (candidate, error) {
	c := candidate{theta: theta, counts: make([][]score.Counts, len(j.batches))}
	if err := j.count(ctx, &c, j.allBatches()); err != nil {
		return c, err
	}
	c.shortfall = j.shortfall(c.counts)
	return c, nil
}

// challenge measures theta on the batches in the given order. Most trials lose,
// so it gives up, with an infinite shortfall, once part of the batches shows
// that theta is probably worse than the holder.
func (j *judge) challenge(ctx context.Context, holder candidate, theta []float64, order []int) (candidate, error) {
	const firstRound, standardErrors = 12, 1.2
	c := candidate{theta: theta, counts: make([][]score.Counts, len(j.batches)), shortfall: math.Inf(1)}
	for done, until := 0, firstRound; ; done, until = until, 2*until {
		if until*4/3 > len(order) {
			until = len(order)
		}
		if err := j.count(ctx, &c, order[done:until]); err != nil {
			return c, err
		}
		if until == len(order) {
			c.shortfall = j.shortfall(c.counts)
			return c, nil
		}
		if sum, noise := j.change(holder, c, order[:until]); sum > min(standardErrors*noise, holder.shortfall) {
			return c, nil
		}
	}
}

// convincing reports whether to is so much better than from, or so evenly
// better over the batches, that it should be better on new pictures too. The
// best of many trials gains a little by luck alone.
func (j *judge) convincing(from, to candidate) bool {
	const largeGain, standardErrors = 0.15, 1.5
	sum, noise := j.change(from, to, j.allBatches())
	return to.shortfall < (1-largeGain)*from.shortfall || -sum > standardErrors*noise
}

// change returns the sum of what each of the batches adds to the shortfall when
// to replaces from, and the standard error of that sum.
func (j *judge) change(from, to candidate, batches []int) (sum, noise float64) {
	changes := make([]float64, len(batches))
	for i, batch := range batches {
		mixed := slices.Clone(from.counts)
		mixed[batch] = to.counts[batch]
		changes[i] = j.shortfall(mixed) - from.shortfall
		sum += changes[i]
	}
	if len(changes) == 1 {
		return sum, 0
	}
	return sum, stat.StdDev(changes, nil) * math.Sqrt(float64(len(changes)))
}

func (j *judge) count(ctx context.Context, c *candidate, batches []int) error {
	return j.eachOf(batches, func(b *bench, batch int, s *sample) error {
		b.weigh(s, c.theta)
		b.rectify()
		if _, err := b.solver.GroundState(ctx, &b.grid, b.mask.Pix); err != nil {
			return err
		}
		counts, err := score.Compare(&b.mask, &s.truth)
		c.counts[batch] = append(c.counts[batch], counts)
		return err
	})
}

func (j *judge) shortfall(counts [][]score.Counts) float64 {
	pictures := make([]tally, len(j.sizes))
	for batch, samples := range j.batches {
		for i, s := range samples {
			t := &pictures[s.picture]
			if j.pooled {
				t = &pictures[0]
			}
			t.add(counts[batch][i], j.positive, s.weight/float64(j.sizes[s.picture]))
		}
	}
	return shortfall(pictures, j.goal)
}
