package train

import (
	"testing"

	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/models/synth"
)

func TestPaperAndBoundaryMeetTheirBoundsOnNewPictures(t *testing.T) {
	for _, c := range []struct {
		model  string
		recipe synth.Recipe
		bound  float64
	}{
		{"paper", synth.Recipe{Scene: synth.Figure, Width: 64, Height: 64, Pink: 5}, 0.005},
		{"paper", synth.Recipe{Scene: synth.Figure, Width: 64, Height: 64, Pink: 6}, 0.01},
		{"boundary", synth.Recipe{Scene: synth.Boundary, Width: 100, Height: 100}, 0},
		{"boundary", synth.Recipe{Scene: synth.Boundary, Width: 100, Height: 100, Pink: 6}, 0.0015},
		{"boundary", synth.Recipe{Scene: synth.Boundary, Width: 100, Height: 100, Pink: 8}, 0.01},
		{"boundary", synth.Recipe{Scene: synth.Boundary, Width: 100, Height: 100, Gaussian: 1, Black: 0.4, White: 0.6}, 0.01},
	} {
		m, err := models.Load(c.model)
		if err != nil {
			t.Fatal(err)
		}
		got, err := compare(t.Context(), draw(c.recipe, 15), m, m, new(Options))
		if err != nil {
			t.Fatal(err)
		}
		if wrong := score.Mean(got.trained, score.White).PixelError; wrong > c.bound {
			t.Errorf("%s on %+v: pixel error %g, want at most %g", c.model, c.recipe, wrong, c.bound)
		}
	}
}
