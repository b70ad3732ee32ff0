package pixel

import (
	"slices"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models/internal/feature"
)

func TestRimMarksTheEdgesAlongTheBorder(t *testing.T) {
	var grid ising.Grid
	in := feature.Input{
		Picture: &imageio.Gray{Width: 4, Height: 3, Pix: make([]float32, 12)},
		Terms:   feature.Terms{{Feature: feature.NewCatalogue(Family{}).Find(feature.Edge, "rim"), Theta: 2}},
	}
	if err := new(feature.Extractor).Weigh(t.Context(), in, &grid); err != nil {
		t.Fatal(err)
	}
	right := []float32{2, 2, 2, 0, 0, 0, 0, 0, 2, 2, 2, 0}
	down := []float32{2, 0, 0, 2, 2, 0, 0, 2, 0, 0, 0, 0}
	if !slices.Equal(grid.Right, right) || !slices.Equal(grid.Down, down) {
		t.Errorf("right = %v, down = %v", grid.Right, grid.Down)
	}
}
