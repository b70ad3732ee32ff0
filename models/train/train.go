// Package train estimates a model's parameters from pictures and their truth.
//
// A convex stage, maximum margin or maximum likelihood, comes first. Both judge
// edges, and a few wrong edges can flip a whole object, so a last stage searches
// around their result for fewer wrong pixels. The same examples and options give
// the same model for any number of workers.
package train

import (
	"cmp"
	"context"
	"errors"
	"image"
	"math/rand/v2"
	"strconv"

	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
)

// Record is what a model file says of its training.
type Record struct {
	Start     string `json:"start"`
	StartHash string `json:"start_sha256"`
	// DataHash covers the pixels of all pictures and their truth, in order.
	DataHash string  `json:"data_sha256"`
	Images   int     `json:"images"` // that were trained on
	Options  Options `json:"options"`

	Fit         *Fit        `json:"fit,omitempty"`
	Search      *Search     `json:"finish,omitempty"`
	Interrupted bool        `json:"interrupted,omitempty"`
	HeldOut     *Comparison `json:"held_out,omitempty"`
}

// Search describes the last stage, by the shortfall on the training data.
type Search struct {
	Trials int     `json:"trials"`
	Before float64 `json:"before"`
	After  float64 `json:"after"`
	// FromStart tells that the start was better than the convex stage's result.
	FromStart bool `json:"from_start,omitempty"`
}

// Result is a trained model.
type Result struct {
	Model  *models.Model // holds Record
	Record Record

	given, start      *models.Model // before and after [Options.Add]
	training, heldOut []dataset.Source
}

// Run trains the parameters of start. If ctx ends once the pictures have been
// read, the result is the best model so far, and its record says so.
func Run(ctx context.Context, sources []dataset.Source, start *models.Model, o Options) (*Result, error) {
	if err := o.Check(start); err != nil {
		return nil, err
	}
	if len(sources) == 0 {
		return nil, errors.New("no pictures to train on")
	}
	extended, err := extend(start, o.Add)
	if err != nil {
		return nil, err
	}
	c, err := readCorpus(ctx, sources, extended, &o)
	if err != nil {
		return nil, err
	}
	if o.Positive == score.Auto {
		o.Positive = c.rarer
	}
	o.Trials = cmp.Or(o.Trials, 40*len(extended.Theta()))
	r := &Result{given: start, start: extended, training: c.training, heldOut: c.heldOut}
	r.Record = Record{Start: start.Name(), StartHash: start.Hash(), DataHash: c.hash, Images: len(c.training), Options: o}

	theta, err := r.estimate(ctx, c, &o)
	if err != nil && ctx.Err() == nil {
		return nil, err
	}
	if o.Finish != NoGoal || ctx.Err() != nil {
		if theta, err = r.finish(ctx, c, theta, &o); err != nil {
			return nil, err
		}
	}
	r.Record.Interrupted = ctx.Err() != nil
	temperature := 1.0
	if !extended.GraphCut() && (o.Method != MaxLikelihood || r.Record.Search != nil) {
		if temperature, err = windows(c.samples, &o).temperature(context.WithoutCancel(ctx), theta); err != nil {
			return nil, err
		}
	}
	return r, r.assemble(theta, temperature)
}

// optimizer returns the best θ that it has seen, even with an error.
type optimizer func(ctx context.Context, start []float64, o *Options) ([]float64, Fit, error)

// estimate runs the convex stage. It returns a θ even with an error.
func (r *Result) estimate(ctx context.Context, c *corpus, o *Options) ([]float64, error) {
	if o.Method == NoMethod {
		return r.start.Theta(), nil
	}
	var samples []*sample
	for _, side := range o.Patches {
		samples = append(samples, patches(c.samples, side)...)
	}
	p := newProblem(samples, o.Workers)
	optimize, stage := optimizer(p.maximizeMargin), StageMargin
	if o.Method == MaxLikelihood {
		optimize, stage = p.maximizeLikelihood, StageLikelihood
	}
	theta, fit, err := optimize(ctx, r.start.Theta(), o)
	o.report(Progress{Stage: stage, Step: fit.Passes, Steps: o.Passes, Value: fit.Objective, Gap: fit.Gap, Last: true})
	fit.Objective, fit.Gap = rounded(fit.Objective), rounded(fit.Gap)
	r.Record.Fit = &fit
	return theta, err
}

// finish searches around theta, or around the start if that is better. So even
// when it is interrupted, the result is no worse than the start on the samples.
func (r *Result) finish(ctx context.Context, c *corpus, theta []float64, o *Options) ([]float64, error) {
	j := &judge{problem: newProblem(c.samples, o.Workers), goal: o.Finish, positive: o.Positive, sizes: c.sizes}
	j.pooled = c.sampled && o.Finish == FMeasure
	moments := j.moments()
	estimated, original := candidate{theta: theta}, candidate{theta: r.start.Theta()}
	if want, have := magnitude(theta, moments), magnitude(original.theta, moments); want > 0 && have > 0 {
		original.theta = scaled(want/have, original.theta)
	}
	for _, contender := range []*candidate{&estimated, &original} {
		var err error
		if *contender, err = j.measure(context.WithoutCancel(ctx), contender.theta); err != nil {
			return nil, err
		}
	}
	from, fromStart := estimated, original.shortfall < estimated.shortfall
	if fromStart {
		from = original
	}
	// To win the last few pixels, the search gives up the margin that keeps small
	// objects in other pictures from vanishing.
	const littleToGain = 0.002
	if o.Finish == AutoGoal && o.Method != NoMethod && !fromStart && from.shortfall < littleToGain {
		return theta, nil
	}
	best, trials, err := j.search(ctx, from, moments, o)
	if err != nil && ctx.Err() == nil {
		return nil, err
	}
	if !j.convincing(from, best) {
		best = from
	}
	o.report(Progress{Stage: StageSearch, Step: trials, Steps: o.Trials, Value: best.shortfall, Last: true})
	r.Record.Search = &Search{Trials: trials, Before: rounded(estimated.shortfall), After: rounded(best.shortfall), FromStart: fromStart}
	return best.theta, nil
}

// windows returns a random choice of small patches like those on which marginals
// are computed for M3P and confidence.
func windows(samples []*sample, o *Options) *problem {
	const side, most = 8, 1500
	pixels := 0
	for _, s := range samples {
		pixels += s.pixels()
	}
	count := min(most, max(len(samples), pixels/(side*side)))
	rng := rand.New(rand.NewPCG(o.Seed, streamTemperature))
	chosen := make([]*sample, count)
	for i := range chosen {
		s := samples[i*len(samples)/count]
		w, h := min(side, s.truth.Width), min(side, s.truth.Height)
		corner := image.Pt(rng.IntN(s.truth.Width-w+1), rng.IntN(s.truth.Height-h+1))
		chosen[i] = s.part(image.Rect(0, 0, w, h).Add(corner))
		chosen[i].pins, chosen[i].rim = nil, nil
	}
	return newProblem(chosen, o.Workers)
}

func (r *Result) assemble(theta []float64, temperature float64) error {
	for k, value := range theta {
		theta[k] = rounded(value)
	}
	m, err := r.Record.Options.named(r.start)
	if err == nil {
		m, err = m.WithTheta(theta)
	}
	if err == nil {
		m, err = m.WithTemperature(rounded(temperature))
	}
	if err == nil {
		r.Model, err = m.WithTraining(r.Record)
	}
	return err
}

// rounded keeps the six digits that matter to a float32 weight, or to a reader.
func rounded(x float64) float64 {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 6, 64), 64) // it was just formatted
	return short
}
