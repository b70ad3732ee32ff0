package train

// The last stage. Pixel error is a step function of θ, so this is a search
// without derivatives: the (1+1)-CMA-ES of Igel, Suttorp and Hansen (2006), with
// mirrored steps. gonum's CMA-ES needs many more trials, because it has no use
// for trials that are cut short and does not scale its samples by its step size.

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
)

// stepper proposes random steps, and learns their size and shape from which of
// them succeed.
type stepper struct {
	rng         *rand.Rand
	size, first float64
	shape       mat.Cholesky // of the steps' covariance
	path        []float64    // a fading sum of the successful steps
	last        []float64
	mirror      bool // whether the next step is the opposite of the last
}

func newStepper(dimensions int, size float64, rng *rand.Rand) *stepper {
	s := &stepper{rng: rng, size: size, first: size, path: make([]float64, dimensions)}
	identity := mat.NewTriDense(dimensions, mat.Upper, nil)
	for k := range dimensions {
		identity.SetTri(k, k, 1)
	}
	s.shape.SetFromU(identity)
	return s
}

func (s *stepper) next() []float64 {
	if s.mirror {
		floats.Scale(-1, s.last)
	} else {
		s.last = distmv.NormalRand(nil, make([]float64, len(s.path)), &s.shape, s.rng)
	}
	return scaled(s.size, s.last)
}

// learn steers the size towards one success in five.
func (s *stepper) learn(success bool) {
	n := float64(len(s.path))
	s.mirror = !success && !s.mirror
	if !success {
		// Tiny steps only chase single pixels, so start again with large ones.
		if s.size *= math.Exp(-0.2 / math.Sqrt(n+1)); s.size < s.first/50 {
			s.size = s.first
		}
		return
	}
	s.size = min(s.size*math.Exp(0.8/math.Sqrt(n+1)), 10*s.first)
	fading, rate := 2/(n+2), 2/(n*n+6)
	floats.Scale(1-fading, s.path)
	floats.AddScaled(s.path, math.Sqrt(fading*(2-fading)), s.last)
	s.shape.Scale(1-rate, &s.shape)
	s.shape.SymRankOne(&s.shape, rate, mat.NewVecDense(len(s.path), s.path))
}

// search improves on start. It returns the best that it has seen, even with an
// error, and the number of trials.
func (j *judge) search(ctx context.Context, start candidate, moments *mat.SymDense, o *Options) (best candidate, trials int, err error) {
	size := magnitude(start.theta, moments)
	if size == 0 {
		size = 1
	}
	rng := rand.New(rand.NewPCG(o.Seed, streamSearch))
	f, steps := newFrame(start.theta, moments, 1e-3), newStepper(len(start.theta), o.Step*size, rng)
	// Training data may not care about some direction that other pictures do care
	// about, so a θ must earn its distance from the start with a lower shortfall.
	cost := func(c candidate) float64 {
		const leash = 0.1
		distance := magnitude(floats.SubTo(make([]float64, len(c.theta)), c.theta, start.theta), moments) / size
		return c.shortfall * (1 + leash*distance*distance)
	}
	best, holder := start, start
	for trials < o.Trials && best.shortfall > 0 {
		if err := ctx.Err(); err != nil {
			return best, trials, err
		}
		f.origin = holder.theta
		theta := f.theta(steps.next())
		// Scale does not affect a ground state, so keep the start's.
		if drifted := magnitude(theta, moments); drifted > 0 {
			floats.Scale(size/drifted, theta)
		}
		trial, err := j.challenge(ctx, holder, theta, rng.Perm(len(j.batches)))
		if err != nil {
			return best, trials, err
		}
		// Moving on a tie lets the holder cross a plateau.
		success := cost(trial) < cost(holder) || trial.shortfall == holder.shortfall
		if steps.learn(success); success {
			holder = trial
		}
		if trials++; cost(trial) < cost(best) {
			best = trial
		}
		o.report(Progress{Stage: StageSearch, Step: trials, Steps: o.Trials, Value: best.shortfall})
	}
	return best, trials, nil
}
