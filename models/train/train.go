// Package train estimates a model's parameters from pictures and their truth.
//
// [Run] has two stages. The first is convex: maximum margin or maximum
// likelihood. Both count wrong edges, but a few wrong edges can flip a whole
// object, so the last stage searches around their result for fewer wrong pixels.
// With [Options.Network] it trains a network instead, and fits θ around that.
// The same examples and options give the same model for any number of workers.
//
// Messages name options by the flags of isingd train; see docs/training.md and docs/parameters.md.
package train

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
)

// record is what a model file says of its training.
type record struct {
	Start     string `json:"start"`
	StartHash string `json:"start_sha256"`
	// DataHash covers the pixels of all pictures and their truth, in order.
	DataHash string  `json:"data_sha256"`
	Images   int     `json:"images"` // that were trained on
	Options  Options `json:"options"`
	// BiasPatches tells that the convex stage had a few squares besides Options.Patches.
	BiasPatches bool `json:"bias_patches,omitempty"`
	// KeptBlanks tells that θ was moved at the end, so that blank pictures stay blank.
	KeptBlanks bool `json:"kept_blanks,omitempty"`

	Network     *networkRecord `json:"network,omitempty"`
	Fit         *fitRecord     `json:"fit,omitempty"`
	Search      *searchRecord  `json:"finish,omitempty"`
	Interrupted bool           `json:"interrupted,omitempty"`
	HeldOut     *Comparison    `json:"held_out,omitempty"`
}

// fitRecord describes where the convex stage ended.
type fitRecord struct {
	Passes    int     `json:"passes"`
	Objective float64 `json:"objective"`
	Gap       float64 `json:"gap"` // see [Progress.Gap]
}

// searchRecord describes the last stage, by the risk on the training data.
type searchRecord struct {
	Trials int     `json:"trials"`
	Before float64 `json:"before"`
	After  float64 `json:"after"`
	// FromStart tells that the start was better than the convex stage's result.
	FromStart bool `json:"from_start,omitempty"`
}

// Result is a trained model.
type Result struct {
	Model *models.Model // whose file records how it was trained
	// Interrupted tells that the context ended, so Model is the best so far.
	Interrupted bool

	record            record
	given, start      *models.Model // as given, and with the added parameters and the new name
	training, heldOut []dataset.Source
}

// Run trains the parameters of start. If ctx ends once the pictures have been
// read, the result is the best model so far.
func Run(ctx context.Context, sources []dataset.Source, start *models.Model, o Options) (*Result, error) {
	if len(sources) == 0 {
		return nil, cmp.Or(o.Check(start), errors.New("no pictures to train on"))
	}
	if o.Network != nil {
		return runNetwork(ctx, sources, start, o)
	}
	extended, err := o.prepare(start)
	if err != nil {
		return nil, err
	}
	c, err := readCorpus(ctx, sources, extended, &o)
	if err != nil {
		return nil, err
	}
	o.Positive = o.Positive.Resolve(c.truths...)
	const trialsPerParameter = 40 // empirical: it trades time for the last gains
	o.Trials = cmp.Or(o.Trials, trialsPerParameter*len(extended.Theta()))
	biasPatches := len(o.Patches) == 0 && o.Method == MaxMargin && needsBiasPatches(extended)
	if len(o.Patches) == 0 {
		o.Patches = []int{0}
	}
	r := &Result{given: start, start: extended, training: c.training, heldOut: c.heldOut}
	r.record = record{Start: start.Name(), StartHash: start.Hash(), DataHash: c.hash, Images: len(c.training), Options: o, BiasPatches: biasPatches}

	theta, err := r.fit(ctx, c, &o)
	if err != nil {
		return nil, err
	}
	theta, r.record.KeptBlanks, err = c.keepBlanks(context.WithoutCancel(ctx), extended, theta, &o)
	if r.record.KeptBlanks && o.Finish != NoGoal && err == nil {
		theta, err = r.finish(ctx, c, theta, &o) // wins back what it can of the step's cost
	}
	if err != nil {
		return nil, err
	}
	r.Interrupted = ctx.Err() != nil
	r.record.Interrupted = r.Interrupted
	// A graph cut has no marginals, and a θ of maximum likelihood is calibrated already.
	temperature := 1.0
	if !extended.GraphCut() && (o.Method != MaxLikelihood || r.record.Search != nil) {
		temperature, err = windows(c.samples, &o).temperature(context.WithoutCancel(ctx), theta)
		if err != nil {
			return nil, err
		}
	}
	return r, r.assemble(theta, temperature)
}

// fit runs both stages.
func (r *Result) fit(ctx context.Context, c *corpus, o *Options) ([]float64, error) {
	theta, err := r.estimate(ctx, c, o)
	if err != nil && ctx.Err() == nil {
		return nil, err
	}
	if o.Finish == NoGoal && ctx.Err() == nil {
		return theta, nil
	}
	return r.finish(ctx, c, theta, o)
}

// estimate runs the convex stage. It returns a θ even with an error.
func (r *Result) estimate(ctx context.Context, c *corpus, o *Options) ([]float64, error) {
	if o.Method == NoMethod {
		return r.start.Theta(), nil
	}
	samples := patches(c.samples, o.Patches)
	if r.record.BiasPatches {
		samples = withBiasPatches(samples, rand.New(rand.NewPCG(o.Seed, streamBiasPatches)))
	}
	p := newProblem(samples, o.Workers)
	optimize, stage := p.maximizeMargin, StageMargin
	if o.Method == MaxLikelihood {
		optimize, stage = p.maximizeLikelihood, StageLikelihood
	}
	theta, fit, err := optimize(ctx, r.start.Theta(), o)
	last := fit.progress(stage, o)
	last.Last = true
	o.report(last)
	fit.Objective, fit.Gap = rounded(fit.Objective), rounded(fit.Gap)
	r.record.Fit = &fit
	return theta, err
}

// finish searches around theta, or around the start if that is better. So even
// when it is interrupted, the result is no worse than the start on the samples.
func (r *Result) finish(ctx context.Context, c *corpus, theta []float64, o *Options) ([]float64, error) {
	sc := &scorer{problem: newProblem(c.samples, o.Workers), goal: o.Finish, positive: o.Positive, truths: c.truths}
	sc.pooled = o.Finish == FMeasure && slices.ContainsFunc(c.samples, func(s *sample) bool { return s.weight > 1 })
	moments := sc.moments()
	startTheta := r.start.Theta()
	if want, have := magnitude(theta, moments), magnitude(startTheta, moments); want > 0 && have > 0 {
		startTheta = scaled(want/have, startTheta)
	}
	estimated, err := sc.measure(context.WithoutCancel(ctx), theta, sc.allBatches, nil)
	if err != nil {
		return nil, err
	}
	original, err := sc.measure(context.WithoutCancel(ctx), startTheta, sc.allBatches, nil)
	if err != nil {
		return nil, err
	}
	from, fromStart := estimated, original.risk < estimated.risk
	if fromStart {
		from = original
	}
	// To win the last few pixels, the search gives up the margin that keeps small
	// objects in other pictures from vanishing.
	const littleToGain = 0.002
	if o.Finish == AutoGoal && o.Method != NoMethod && !fromStart && from.risk < littleToGain {
		return theta, nil
	}
	// The search sees only whole pictures, so it would unlearn what squares taught the bias.
	sawSquares := o.Method != NoMethod && (r.record.BiasPatches || slices.Max(o.Patches) > 0)
	sc.holdBias = o.Finish == AutoGoal && sawSquares && !fromStart && needsBiasPatches(r.start)
	best, trials, err := sc.search(ctx, from, moments, o)
	if err != nil && ctx.Err() == nil {
		return nil, err
	}
	if !sc.significant(from, best) {
		best = from
	} else if o.Finish == AutoGoal && !r.start.GraphCut() {
		brittle, err := sc.brittle(context.WithoutCancel(ctx), from, best)
		if err != nil {
			return nil, err
		}
		if brittle {
			best = from
		}
	}
	o.report(Progress{Stage: StageSearch, Step: trials, Steps: o.Trials, Value: best.risk, Last: true})
	r.record.Search = &searchRecord{Trials: trials, Before: rounded(estimated.risk), After: rounded(best.risk), FromStart: fromStart}
	return best.theta, nil
}

func (r *Result) assemble(theta []float64, temperature float64) error {
	for k, value := range theta {
		theta[k] = rounded(value)
	}
	m, err := r.start.WithTheta(theta)
	if err == nil {
		m, err = m.WithTemperature(rounded(temperature))
	}
	if err == nil {
		r.Model, err = m.WithTraining(r.record)
	}
	return err
}

// rounded keeps the six digits that matter to a float32 weight, or to a reader.
func rounded(x float64) float64 {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 6, 64), 64) // it was just formatted
	return short
}
