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
	means, err := meanScores(ctx, sources, o, r.given, r.Model)
	if err != nil {
		return nil, err
	}
	c := &Comparison{Images: len(sources), HeldOut: len(r.heldOut) > 0, Otsu: means[0], Start: means[1], Trained: means[2]}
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

// meanScores returns the scores of Otsu's threshold, then those of each model's
// ground states, rounded for the record.
func meanScores(ctx context.Context, sources []dataset.Source, o *Options, compared ...*models.Model) ([]score.Scores, error) {
	counts := make([][]score.Counts, 1+len(compared))
	for method := range counts {
		counts[method] = make([]score.Counts, len(sources))
	}
	workspaces := make([]workspace, max(1, min(o.Workers, len(sources))))
	threads := max(1, o.Workers/len(workspaces))
	errs := dataset.Each(ctx, sources, len(workspaces), func(worker, i int, e *dataset.Example) (err error) {
		counts[0][i], err = score.Compare(score.Otsu(e.Input), e.Truth)
		for k := 0; k < len(compared) && err == nil; k++ {
			counts[1+k][i], err = workspaces[worker].scoreExample(ctx, compared[k], e, threads)
		}
		return err
	})
	if err := cmp.Or(ctx.Err(), errors.Join(errs...)); err != nil {
		return nil, err
	}
	means := make([]score.Scores, len(counts))
	for method, c := range counts {
		s := score.Mean(c, o.Positive)
		means[method] = score.Scores{PixelError: rounded(s.PixelError), EdgeError: rounded(s.EdgeError), F: rounded(s.F), IoU: rounded(s.IoU)}
	}
	return means, nil
}
