package main

import (
	"context"
	"fmt"
	"time"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/lemon"
	"github.com/isingd/isingd/bench/internal/scoring"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/synth"
	"github.com/isingd/isingd/pipeline"
)

const (
	scoredImages  = 150 // as many as the paper scores
	timedImages   = 20
	defaultWindow = 8
)

func m3p() {
	var sources []dataset.Source
	var grids []*ising.Grid
	for seed := range uint64(scoredImages) {
		picture, truth := synth.Recipe{Seed: seed, Scene: synth.Shapes, Width: 64, Height: 64, Pink: 6}.Render()
		sources = append(sources, &dataset.Example{Input: picture, Truth: truth})
		grids = append(grids, family.ThetaPink6.Grid(picture))
	}
	model := harness.Must(models.Parse(family.ThetaPink6.ModelFile()))
	settings := pipeline.DefaultSettings()
	byMAP := scoring.Mean(sources, scoring.Model(model, settings)).PixelError
	errorRow := func(name string, patch int) {
		settings.Infer, settings.Patch = pipeline.M3P, patch
		byM3P := scoring.Mean(sources, scoring.Model(model, settings)).PixelError
		table.Row(name, table.Percent(byM3P, 3), table.Percent(byMAP, 3)+" (whole-image MAP)", table.Ratio(byM3P, byMAP))
	}
	table.Head("64×64, pink noise 1:6", "M³P", "Reference", "Ratio")
	errorRow(fmt.Sprint("Wrong pixels in ", scoredImages, " images, 8×8 windows"), defaultWindow)
	errorRow("Wrong pixels, whole image", 0)
	timeRow(grids[:timedImages])
}

func timeRow(grids []*ising.Grid) {
	ctx := context.Background()
	var marginalizer ising.Marginalizer
	var marginals ising.GridMarginals
	var ours, theirs time.Duration
	for _, g := range grids {
		labels := make([]uint8, g.Width*g.Height)
		took := harness.Fastest(5, func() {
			harness.Check(marginalizer.Windowed(ctx, g, defaultWindow, &marginals))
			harness.Check(marginalizer.M3P(ctx, g, &marginals, labels))
		})
		ours += took / timedImages
		theirs += lemon.GroundState(g, 5).Time / timedImages
	}
	table.Row("Time per image, 8×8 windows", table.Duration(ours), table.Duration(theirs)+" (one LEMON ground state)", table.Ratio(ours, theirs))
}
