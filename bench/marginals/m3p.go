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

func m3p(ctx context.Context, peer lemon.Peer) error {
	var sources []dataset.Source
	var grids []*ising.Grid
	for seed := range uint64(scoredImages) {
		picture, truth := synth.Recipe{Seed: seed, Scene: synth.Shapes, Width: 64, Height: 64, Pink: 6}.Render()
		sources = append(sources, &dataset.Example{Input: picture, Truth: truth})
		grids = append(grids, family.ThetaPink6.Grid(picture))
	}
	model := harness.Must(models.Parse(family.ThetaPink6.ModelFile()))
	settings := pipeline.DefaultSettings()
	byMAP := harness.Must(scoring.Mean(ctx, sources, scoring.Model(model, settings)))
	table.Head("64×64, pink noise 1:6", "M³P", "Reference", "Ratio")
	for _, row := range []struct {
		name  string
		patch int
	}{{fmt.Sprint("Wrong pixels in ", scoredImages, " images, 8×8 windows"), defaultWindow}, {"Wrong pixels, whole image", 0}} {
		settings.Infer, settings.Patch = pipeline.M3P, row.patch
		byM3P := harness.Must(scoring.Mean(ctx, sources, scoring.Model(model, settings)))
		table.Row(row.name, table.Percent(byM3P.PixelError, 3), table.Percent(byMAP.PixelError, 3)+" (whole-image MAP)", table.Ratio(byM3P.PixelError, byMAP.PixelError))
	}
	return timeM3P(ctx, peer, grids[:timedImages])
}

func timeM3P(ctx context.Context, peer lemon.Peer, grids []*ising.Grid) error {
	var marginalizer ising.Marginalizer
	var marginals ising.GridMarginals
	var ours, theirs time.Duration
	for _, g := range grids {
		labels := make([]uint8, g.Width*g.Height)
		took, err := harness.Fastest(5, func() error {
			if err := marginalizer.Windowed(ctx, g, defaultWindow, &marginals); err != nil {
				return err
			}
			return marginalizer.M3P(ctx, g, &marginals, labels)
		})
		if err != nil {
			return err
		}
		result, err := peer.GroundState(ctx, g, 5)
		if err != nil {
			return err
		}
		ours += took / timedImages
		theirs += result.Time / timedImages
	}
	table.Row("Time per image, 8×8 windows", table.Duration(ours), table.Duration(theirs)+" (one LEMON ground state)", table.Ratio(ours, theirs))
	return nil
}
