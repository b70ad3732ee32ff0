package train

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/isingd/isingd/internal/evaluate"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/pipeline"
)

// Comparison has the mean scores of whole pictures before and after training.
type Comparison struct {
	Images  int          `json:"images"`
	Start   score.Scores `json:"start"`
	Trained score.Scores `json:"trained"`
	Otsu    score.Scores `json:"otsu"`

	heldOut bool
}

// Compare scores the start and the trained model on the held-out pictures, and
// adds that to the model's record. If none were held out, it scores the
// training pictures and records nothing.
func (r *Result) Compare(ctx context.Context) (*Comparison, error) {
	o, sources := &r.Record.Options, r.heldOut
	if len(sources) == 0 {
		sources = r.training
	}
	var totals [2]evaluate.Total
	for i, m := range []*models.Model{r.given, r.Model} {
		result, err := evaluate.Run(ctx, sources, evaluate.Options{Model: m, Settings: pipeline.DefaultSettings(), Positive: o.Positive, Workers: o.Workers})
		if err != nil {
			return nil, err
		}
		if len(result.Failures) > 0 {
			return nil, errors.New(strings.Join(result.Failures, "\n"))
		}
		totals[i] = result.Total
	}
	c := &Comparison{
		Images: len(sources), heldOut: len(r.heldOut) > 0,
		Start: roundedScores(totals[0].Scores), Trained: roundedScores(totals[1].Scores), Otsu: roundedScores(totals[0].Otsu.Scores),
	}
	if !c.heldOut {
		return c, nil
	}
	if c.Trained.PixelError > c.Start.PixelError && c.Trained.F < c.Start.F {
		o.warn("the trained model does worse than the start on the held-out pictures; more pictures or more --trials may help")
	}
	r.Record.HeldOut = c
	recorded, err := r.Model.WithTraining(r.Record)
	if err != nil {
		return nil, err
	}
	r.Model = recorded
	return c, nil
}

func roundedScores(s score.Scores) score.Scores {
	return score.Scores{PixelError: rounded(s.PixelError), EdgeError: rounded(s.EdgeError), F: rounded(s.F), IoU: rounded(s.IoU)}
}

// WriteTable writes the comparison for people.
func (c *Comparison) WriteTable(w io.Writer) error {
	var out strings.Builder
	if c.heldOut {
		fmt.Fprintf(&out, "Held-out images: %d\n", c.Images)
	} else {
		fmt.Fprintf(&out, "Training images: %d. None were held out, so expect more error on new ones.\n", c.Images)
	}
	out.WriteString("         pixel error  edge error       F     IoU\n")
	line := func(name string, s score.Scores) {
		fmt.Fprintf(&out, "%-7s  %10.3f%%  %9.3f%%  %6.2f  %6.2f\n", name, 100*s.PixelError, 100*s.EdgeError, 100*s.F, 100*s.IoU)
	}
	line("Otsu", c.Otsu)
	line("start", c.Start)
	line("trained", c.Trained)
	_, err := io.WriteString(w, out.String())
	return err
}
