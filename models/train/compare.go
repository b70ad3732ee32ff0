package train

import (
	"cmp"
	"context"
	"errors"

	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
)

// Comparison has the mean scores of whole pictures before and after training.
type Comparison struct {
	Images  int          `json:"images"`
	HeldOut bool         `json:"-"` // false if they are the training pictures
	Start   score.Scores `json:"start"`
	Trained score.Scores `json:"trained"`
	Otsu    score.Scores `json:"otsu"`
}

// Compare scores the start and the trained model on the held-out pictures, and
// replaces r.Model by one whose file records that. If none were held out, it
// scores the training pictures and records nothing.
func (r *Result) Compare(ctx context.Context) (*Comparison, error) {
	o, sources := &r.record.Options, r.heldOut
	if len(sources) == 0 {
		sources = r.training
	}
	c, err := compare(ctx, sources, r.given, r.Model, o)
	if err != nil {
		return nil, err
	}
	c.HeldOut = len(r.heldOut) > 0
	if !c.HeldOut {
		return c, nil
	}
	if c.Trained.PixelError > c.Start.PixelError && c.Trained.F < c.Start.F {
		o.warn("the trained model does worse than the start on the held-out pictures; more pictures or more --trials may help")
	}
	r.record.HeldOut = c
	recorded, err := r.Model.WithTraining(r.record)
	if err != nil {
		return nil, err
	}
	r.Model = recorded
	return c, nil
}

// compare scores Otsu's threshold and both models' ground states, rounded for the record.
func compare(ctx context.Context, sources []dataset.Source, start, trained *models.Model, o *Options) (*Comparison, error) {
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
	mean := func(counts []score.Counts) score.Scores {
		s := score.Mean(counts, o.Positive)
		return score.Scores{PixelError: rounded(s.PixelError), EdgeError: rounded(s.EdgeError), F: rounded(s.F), IoU: rounded(s.IoU)}
	}
	return &Comparison{Images: n, Otsu: mean(otsu), Start: mean(before), Trained: mean(after)}, cmp.Or(ctx.Err(), errors.Join(errs...))
}
