package main

import (
	"errors"
	"strings"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/synth"
)

type set struct {
	name    string
	sources []dataset.Source
}

func openSets(folders []string) []set {
	if len(folders) == 0 {
		return syntheticSets()
	}
	var sets []set
	for _, pair := range folders {
		input, truth, ok := strings.Cut(pair, ":")
		if !ok {
			harness.Fatalf("%q: want two folders, INPUT:TRUTH", pair)
		}
		found := harness.Must(dataset.Open(input, truth, dataset.Options{}))
		harness.Check(errors.Join(found.Faults...))
		sets = append(sets, set{input, found.Sources})
	}
	return sets
}

func syntheticSets() []set {
	return []set{
		drawSet("Shapes, correlated noise 1:4", synth.Recipe{Scene: synth.Shapes, Pink: 4}),
		drawSet("Shapes, correlated noise 1:8", synth.Recipe{Scene: synth.Shapes, Pink: 8}),
		drawSet("Shapes, Gaussian σ = 0.5", synth.Recipe{Scene: synth.Shapes, Black: 0.4, White: 0.6, Gaussian: 0.5}),
		drawSet("Shapes, Gaussian σ = 2", synth.Recipe{Scene: synth.Shapes, Black: 0.45, White: 0.55, Gaussian: 2}),
		drawSet("Shapes, 20% flipped", synth.Recipe{Scene: synth.Shapes, Impulse: 0.4}),
		drawSet("Shapes, blur 2, Gaussian σ = 0.5", synth.Recipe{Scene: synth.Shapes, Black: 0.4, White: 0.6, Blur: 2, Gaussian: 0.5}),
		drawSet("Cells, 1 and 5 photons", synth.Recipe{Scene: synth.Cells, Black: 0.05, White: 0.25, Poisson: 20}),
		drawSet("Text, Gaussian σ = 0.3", synth.Recipe{Scene: synth.Text, Black: 0.3, White: 0.7, Gaussian: 0.3}),
		drawSet("One-pixel lines, 1% flipped", synth.Recipe{Scene: synth.Strokes, Stroke: 1, Impulse: 0.02}),
		drawSet("One boundary, correlated noise 1:10", synth.Recipe{Scene: synth.Boundary, Pink: 10}),
	}
}

func drawSet(name string, r synth.Recipe) set {
	const (
		pictures  = 24
		firstSeed = 90_000
	)
	s := set{name: name}
	for i := range uint64(pictures) {
		r.Seed, r.Width, r.Height = firstSeed+i, 192, 160
		r.Invert = i%2 == 1 && r.Scene != synth.Boundary
		input, truth := r.Render()
		s.sources = append(s.sources, &dataset.Example{Input: input, Truth: truth})
	}
	return s
}
