package train

// The last stage. Pixel error is a step function of θ, so this is a search
// without derivatives: the (1+1)-CMA-ES of Igel, Suttorp and Hansen (2006), with
// mirrored steps. gonum's CMA-ES needs many more trials, because it has no use
// for trials that are cut short and does not scale its samples by its step size.

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
)

// stepDistribution proposes random steps, and learns their size and shape from
// which of them succeed.
type stepDistribution struct {
	rng         *rand.Rand
	size, first float64
	shape       mat.Cholesky // of the steps' covariance
	path        []float64    // a fading sum of the successful steps
	last        []float64
	mirror      bool // whether the next step is the opposite of the last
}

func newStepDistribution(dimensions int, size float64, rng *rand.Rand) *stepDistribution {
	s := &stepDistribution{rng: rng, size: size, first: size, path: make([]float64, dimensions)}
	s.shape.Factorize(mat.NewDiagDense(dimensions, slices.Repeat([]float64{1}, dimensions))) // the identity, which cannot fail
	return s
}

func (s *stepDistribution) next() []float64 {
	if s.mirror {
		floats.Scale(-1, s.last)
	} else {
		s.last = distmv.NormalRand(nil, make([]float64, len(s.path)), &s.shape, s.rng)
	}
	return scaled(s.size, s.last)
}

// learn adapts the distribution to the outcome of the last step.
func (s *stepDistribution) learn(success bool) {
	// One success offsets four failures, which is the one-fifth success rule.
	const growth, shrinkage = 0.8, -0.2
	// The size stays within these multiples of the first. Tiny steps only chase
	// single pixels, so below the lower limit the search starts again with large ones.
	const mostShrunk, mostGrown = 50, 10
	n := float64(len(s.path))
	s.mirror = !success && !s.mirror
	if !success {
		s.size *= math.Exp(shrinkage / math.Sqrt(n+1))
		if s.size < s.first/mostShrunk {
			s.size = s.first
		}
		return
	}
	s.size = min(s.size*math.Exp(growth/math.Sqrt(n+1)), mostGrown*s.first)
	fading, rate := 2/(n+2), 2/(n*n+6) // the learning rates of Igel, Suttorp and Hansen
	floats.Scale(1-fading, s.path)
	floats.AddScaled(s.path, math.Sqrt(fading*(2-fading)), s.last)
	s.shape.Scale(1-rate, &s.shape)
	s.shape.SymRankOne(&s.shape, rate, mat.NewVecDense(len(s.path), s.path))
}

// search improves on start. It returns the best that it has seen, even with an
// error, and the number of trials.
func (sc *scorer) search(ctx context.Context, start candidate, moments *mat.SymDense, o *Options) (best candidate, trials int, err error) {
	const (
		ridge           = 1e-3 // empirical: more of it shortens steps along features that nearly repeat others
		distancePenalty = 0.1  // the share of its risk that a θ must save, at a distance of the start's size
	)
	size := cmp.Or(magnitude(start.theta, moments), 1)
	rng := rand.New(rand.NewPCG(o.Seed, streamSearch))
	white := newWhitening(start.theta, moments, ridge)
	steps := newStepDistribution(len(start.theta), o.Step*size, rng)
	// Training data may not care about some direction that other pictures do care
	// about, so moving away from the start has a cost.
	cost := func(c candidate) float64 {
		distance := magnitude(floats.SubTo(make([]float64, len(c.theta)), c.theta, start.theta), moments) / size
		return c.risk * (1 + distancePenalty*distance*distance)
	}
	best, parent := start, start
	for trials < o.Trials && best.risk > 0 {
		if err := ctx.Err(); err != nil {
			return best, trials, err
		}
		white.origin = parent.theta
		theta := white.theta(steps.next())
		for k, kind := range sc.layout {
			if kind == bias && sc.holdBias {
				theta[k] = parent.theta[k]
			}
		}
		// Scale does not affect a ground state, so keep the start's.
		if drifted := magnitude(theta, moments); drifted > 0 {
			floats.Scale(size/drifted, theta)
		}
		trial, err := sc.measure(ctx, theta, rng.Perm(len(sc.batches)), &parent)
		if err != nil {
			return best, trials, err
		}
		// Moving on a tie lets the parent cross a plateau.
		success := cost(trial) < cost(parent) || trial.risk == parent.risk
		steps.learn(success)
		if success {
			parent = trial
		}
		trials++
		if cost(trial) < cost(best) {
			best = trial
		}
		o.report(Progress{Stage: StageSearch, Step: trials, Steps: o.Trials, Value: best.risk})
	}
	return best, trials, nil
}
