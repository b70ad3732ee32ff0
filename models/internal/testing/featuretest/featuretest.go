// Package featuretest lets the tests of a feature family solve pictures as a shipped model does.
package featuretest

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models/internal/feature"
)

// ShippedTerms returns the terms of a shipped model, given the families that it needs.
// It must be called from the folder of a family.
func ShippedTerms(t *testing.T, name string, families ...feature.Family) (terms feature.Terms) {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("..", "..", "shipped", name+".json"))
	if err != nil {
		t.Fatal(err)
	}
	var model struct{ Edge, Bias, Field map[string]float64 }
	if err := json.Unmarshal(data, &model); err != nil {
		t.Fatal(err)
	}
	catalogue := feature.NewCatalogue(families...)
	for kind, section := range map[feature.Kind]map[string]float64{feature.Edge: model.Edge, feature.Bias: model.Bias, feature.Field: model.Field} {
		for name, theta := range section {
			terms = append(terms, feature.Term{Feature: catalogue.Find(kind, name), Theta: theta})
		}
	}
	terms.Sort()
	return terms
}

// Solve returns the labels of least energy. It also checks that the weights are
// the same for several workers, and after another sensitivity has been used.
func Solve(t *testing.T, in feature.Input) []uint8 {
	t.Helper()
	weigh := func(e *feature.Extractor, in feature.Input) (grid ising.Grid) {
		if err := e.Weigh(t.Context(), in, &grid); err != nil {
			t.Fatal(err)
		}
		return grid
	}
	grid := weigh(new(feature.Extractor), in)
	var used feature.Extractor
	other := in
	other.Sensitivity = 0.7
	weigh(&used, other)
	in.Workers = 3
	again := weigh(&used, in)
	if !slices.Equal(slices.Concat(grid.Right, grid.Down, grid.Bias, grid.Field), slices.Concat(again.Right, again.Down, again.Bias, again.Field)) {
		t.Errorf("at sensitivity %v, the weights depend on the workers or on the last analysis", in.Sensitivity)
	}
	labels := make([]uint8, len(in.Picture.Pix))
	if _, err := new(ising.Solver).GroundState(t.Context(), &grid, labels); err != nil {
		t.Fatal(err)
	}
	return labels
}
