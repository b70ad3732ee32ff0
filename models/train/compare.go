package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
)

// Comparison has the mean scores of whole pictures before and after training.
type Comparison struct {
	Images  int  `json:"images"`
	HeldOut bool `json:"-"` // false if they are the training pictures
	// Parts is the number of rectangles that were held out of these images, or 0 if they are whole.
	Parts   int          `json:"-"`
	Start   score.Scores `json:"start"`
	Trained score.Scores `json:"trained"`
	Otsu    score.Scores `json:"otsu"`
	// Solver is nil unless a network was trained and θ fitted around it.
	Solver *SolverEffect `json:"-"`
	// Fault is empty, or says why the trained model should not be used: it predicts
	// one colour, or it is worse than the start by more than chance explains.
	Fault string `json:"-"`
}

// Compare scores the start and the trained model on the held-out pictures, and
// replaces r.Model by one whose file records that. If none were held out, it
// scores the training pictures and records nothing.
func (r *Result) Compare(ctx context.Context) (*Comparison, error) {
	o, sources, which := &r.record.Options, r.heldOut, "held-out"
	if len(sources) == 0 {
		sources, which = r.training, "training"
	}
	counts, err := compare(ctx, sources, r.given, r.Model, o)
	if err != nil {
		return nil, err
	}
	trained, learned := counts.trained, cmp.Or(r.record.Network, new(networkRecord))
	if learned.Parts > 0 || o.Network != nil && o.Network.Scribbles {
		counts = counts.pooled()
	}
	c := counts.means(o.Positive)
	c.Images, c.HeldOut, c.Parts, c.Solver = len(sources), len(r.heldOut) > 0, learned.Parts, learned.Solve
	c.Fault, err = r.checkColours(ctx, trained)
	if err != nil {
		return nil, err
	}
	goal := o.Finish
	if o.Network != nil {
		goal = FMeasure
	}
	if c.Fault == "" && counts.worseThanStart(goal, o.Positive) {
		figures := fmt.Sprintf("on the %s pictures: %.3f%% wrong pixels against %.3f%%, and F %.2f against %.2f",
			which, 100*c.Trained.PixelError, 100*c.Start.PixelError, 100*c.Trained.F, 100*c.Start.F)
		if o.Network != nil && !learned.FineTuned { // the network owes nothing to the start
			o.warn(fmt.Sprintf("the network is worse than model %s %s; use that model, check the truth, or add pictures or --steps", r.given.Name(), figures))
		} else {
			c.Fault = "the trained model is worse than the start " + figures + "; keep the start, check the truth, or add pictures"
		}
	}
	if c.Fault != "" {
		o.warn(c.Fault)
	}
	if !c.HeldOut {
		return c, nil
	}
	r.record.HeldOut = c
	recorded, err := r.Model.WithTraining(r.record)
	if err != nil {
		return nil, err
	}
	r.Model = recorded
	return c, nil
}

// checkColours returns the fault of a model that predicts one colour. If the held-out
// pictures show no mask of two colours but have too few objects to tell, it adds the others.
func (r *Result) checkColours(ctx context.Context, scored []score.Counts) (string, error) {
	const enoughPictures = 3 // a good model may miss the faint objects of one or two
	if blank, twoColour := blankMasks(scored); len(r.heldOut) > 0 && blank == twoColour && twoColour < enoughPictures {
		more, err := compare(ctx, r.training, r.given, r.Model, &r.record.Options)
		if err != nil {
			return "", err
		}
		scored = slices.Concat(scored, more.trained)
	}
	cure := "try a lower --lambda, a higher --boundary-loss or another --model"
	if r.record.Network != nil {
		cure = "check the truth, or give more --steps"
	}
	return oneColourFault(scored, cure), nil
}

// outcome has the counts of each picture that was compared.
type outcome struct{ otsu, start, trained []score.Counts }

// pooled counts all pictures as one. A part or a scribble may hold next to no object, and
// would then have any F at all.
func (c outcome) pooled() outcome {
	return outcome{[]score.Counts{score.Sum(c.otsu...)}, []score.Counts{score.Sum(c.start...)}, []score.Counts{score.Sum(c.trained...)}}
}

// means returns the mean scores, rounded for the record.
func (c outcome) means(positive score.Class) *Comparison {
	mean := func(counts []score.Counts) score.Scores {
		s := score.Mean(counts, positive)
		return score.Scores{PixelError: rounded(s.PixelError), EdgeError: rounded(s.EdgeError), F: rounded(s.F), IoU: rounded(s.IoU)}
	}
	return &Comparison{Images: len(c.otsu), Otsu: mean(c.otsu), Start: mean(c.start), Trained: mean(c.trained)}
}

// compare scores Otsu's threshold and both models' ground states.
func compare(ctx context.Context, sources []dataset.Source, start, trained *models.Model, o *Options) (outcome, error) {
	n := len(sources)
	otsu, before, after := make([]score.Counts, n), make([]score.Counts, n), make([]score.Counts, n)
	workspaces := make([]workspace, max(1, min(o.Workers, n)))
	threads := max(1, o.Workers/len(workspaces))
	errs := dataset.Each(ctx, sources, len(workspaces), func(worker, i int, e *dataset.Example) (err error) {
		otsu[i], err = score.Compare(score.Otsu(e.Input), e.Truth)
		if err == nil {
			before[i], err = workspaces[worker].scoreExample(ctx, start, e, threads)
		}
		if err == nil {
			after[i], err = workspaces[worker].scoreExample(ctx, trained, e, threads)
		}
		return err
	})
	return outcome{otsu, before, after}, cmp.Or(ctx.Err(), errors.Join(errs...))
}
