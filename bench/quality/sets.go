package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/synth"
)

type set struct {
	name    string
	sources []dataset.Source
}

func openSets(folders []string) ([]set, error) {
	if len(folders) == 0 {
		return syntheticSets(), nil
	}
	var sets []set
	for _, pair := range folders {
		input, truth, ok := strings.Cut(pair, ":")
		if !ok {
			return nil, fmt.Errorf("%q: want two folders, INPUT:TRUTH", pair)
		}
		found, err := dataset.Open(input, truth, dataset.Options{})
		if err != nil {
			return nil, err
		}
		if err := errors.Join(found.Faults...); err != nil {
			return nil, err
		}
		sets = append(sets, set{input, found.Sources})
	}
	return sets, nil
}

func syntheticSets() []set {
	const (
		pictures  = 24
		firstSeed = 90_000
	)
	var sets []set
	for _, row := range []struct {
		name   string
		recipe synth.Recipe
	}{
		{"Shapes, correlated noise 1:4", synth.Recipe{Scene: synth.Shapes, Pink: 4}},
		{"Shapes, correlated noise 1:8", synth.Recipe{Scene: synth.Shapes, Pink: 8}},
		{"Shapes, Gaussian σ = 0.5", synth.Recipe{Scene: synth.Shapes, Black: 0.4, White: 0.6, Gaussian: 0.5}},
		{"Shapes, Gaussian σ = 2", synth.Recipe{Scene: synth.Shapes, Black: 0.45, White: 0.55, Gaussian: 2}},
		{"Shapes, 20% flipped", synth.Recipe{Scene: synth.Shapes, Impulse: 0.4}},
		{"Shapes, blur 2, Gaussian σ = 0.5", synth.Recipe{Scene: synth.Shapes, Black: 0.4, White: 0.6, Blur: 2, Gaussian: 0.5}},
		{"Cells, 1 and 5 photons", synth.Recipe{Scene: synth.Cells, Black: 0.05, White: 0.25, Poisson: 20}},
		{"Text, Gaussian σ = 0.3", synth.Recipe{Scene: synth.Text, Black: 0.3, White: 0.7, Gaussian: 0.3}},
		{"One-pixel lines, 1% flipped", synth.Recipe{Scene: synth.Strokes, Stroke: 1, Impulse: 0.02}},
		{"One boundary, correlated noise 1:10", synth.Recipe{Scene: synth.Boundary, Pink: 10}},
	} {
		s, r := set{name: row.name}, row.recipe
		for i := range uint64(pictures) {
			r.Seed, r.Width, r.Height = firstSeed+i, 192, 160
			r.Invert = i%2 == 1 && r.Scene != synth.Boundary
			input, truth := r.Render()
			s.sources = append(s.sources, &dataset.Example{Input: input, Truth: truth})
		}
		sets = append(sets, s)
	}
	return sets
}
