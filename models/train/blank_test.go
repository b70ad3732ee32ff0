package train

import (
	"bytes"
	"slices"
	"testing"

	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/synth"
)

func TestTrainingLeavesABlankPageWhite(t *testing.T) {
	start, err := models.Load("document")
	filetest.Must(t, err)
	// The pages have a scanner's black margin, which their truth makes white.
	page := synth.Recipe{Width: 160, Height: 120, Scene: synth.Text, Invert: true, Black: 0.1, White: 0.85, Gaussian: 0.02}
	sources := draw(page, 4)
	for _, source := range sources {
		e := source.(*dataset.Example)
		for i := range e.Truth.Pix {
			if i%page.Width < 40 {
				e.Input.Pix[i], e.Truth.Pix[i] = 0.08, 1
			}
		}
	}
	page.Scene = synth.Blank
	for _, goal := range []Goal{NoGoal, FMeasure} {
		o := quick(MaxMargin)
		o.Finish, o.Holdout = goal, 0
		r, err := Run(t.Context(), sources, start, o)
		filetest.Must(t, err)
		var ws workspace
		_, err = ws.scoreExample(t.Context(), r.Model, draw(page, 1)[0].(*dataset.Example), 1)
		filetest.Must(t, err)
		if slices.Contains(ws.mask.Pix, 0) || !r.record.KeptBlanks {
			t.Errorf("finish %s: %d pixels of a blank page are black, and θ was moved: %t", goal, bytes.Count(ws.mask.Pix, []byte{0}), r.record.KeptBlanks)
		}
	}
}
