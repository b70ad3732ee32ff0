package main

import (
	"context"
	"fmt"
	"time"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/lemon"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models/synth"
)

const (
	smallSide     = 64
	scoredImages  = 150 // as many as the paper scores
	timedImages   = 20
	defaultWindow = 8
)

// decoder finds M3P labels.
type decoder struct {
	marginalizer ising.Marginalizer
	marginals    ising.GridMarginals
}

func (d *decoder) label(ctx context.Context, g *ising.Grid, patch int, labels []uint8) error {
	if err := d.marginalizer.Windowed(ctx, g, patch, &d.marginals); err != nil {
		return err
	}
	return d.marginalizer.M3P(ctx, g, &d.marginals, labels)
}

// smallPicture returns the paper's model of a picture in pink noise, and its truth.
func smallPicture(seed uint64) (*ising.Grid, []uint8) {
	picture, truth := synth.Recipe{Seed: seed, Scene: synth.Shapes, Width: smallSide, Height: smallSide, Pink: 6}.Render()
	return family.ThetaPink6.Grid(picture), truth.Pix
}

// wrongPixels returns the share of pixels that label gets wrong.
func wrongPixels(label func(g *ising.Grid, labels []uint8) error) (float64, error) {
	labels, wrong := make([]uint8, smallSide*smallSide), 0
	for seed := range uint64(scoredImages) {
		g, truth := smallPicture(seed)
		if err := label(g, labels); err != nil {
			return 0, err
		}
		for i, want := range truth {
			if labels[i] != want {
				wrong++
			}
		}
	}
	return float64(wrong) / float64(scoredImages*len(labels)), nil
}

func m3p(ctx context.Context, peer lemon.Peer) error {
	var (
		solver ising.Solver
		d      decoder
	)
	table.Head("64×64, pink noise 1:6", "M³P", "Reference", "Ratio")
	byMAP, err := wrongPixels(func(g *ising.Grid, labels []uint8) error {
		_, err := solver.GroundState(ctx, g, labels)
		return err
	})
	if err != nil {
		return err
	}
	for _, row := range []struct {
		name  string
		patch int
	}{{fmt.Sprint("Wrong pixels in ", scoredImages, " images, 8×8 windows"), defaultWindow}, {"Wrong pixels, whole image", 0}} {
		byM3P, err := wrongPixels(func(g *ising.Grid, labels []uint8) error { return d.label(ctx, g, row.patch, labels) })
		if err != nil {
			return err
		}
		table.Row(row.name, table.Percent(byM3P, 3), table.Percent(byMAP, 3)+" (whole-image MAP)", table.Ratio(byM3P, byMAP))
	}

	var ours, theirs time.Duration
	labels := make([]uint8, smallSide*smallSide)
	for seed := range uint64(timedImages) {
		g, _ := smallPicture(seed)
		took, err := harness.Fastest(5, func() error { return d.label(ctx, g, defaultWindow, labels) })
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
