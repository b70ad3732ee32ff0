package main

import (
	"context"
	"fmt"
	"time"

	"github.com/isingd/isingd/bench/internal/denoising"
	"github.com/isingd/isingd/bench/internal/scoring"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/train"
	"github.com/isingd/isingd/pipeline"
)

func noiseLevels(ctx context.Context) error {
	heading("Section 6.1.1: noise levels",
		"Wrong pixels after maximum-margin training on 50 instances of one shape at the same level.",
		"Signal to noise", "3 other shapes, 50 times", "150 other shapes", "Published")
	for i, published := range []string{"0%", "under 0.5%", "2.1%", "breaks down"} {
		noise := float64(4 + i)
		m, err := denoising.Train(ctx, denoising.Model, denoising.Training(noise), denoising.Options(train.MaxMargin, 0))
		if err != nil {
			return err
		}
		cells := []string{fmt.Sprintf("1:%g", noise)}
		for _, examples := range [][]dataset.Source{denoising.Test(noise), denoising.Varied(noise)} {
			total, err := scoring.Mean(ctx, examples, scoring.Model(m, pipeline.DefaultSettings()))
			if err != nil {
				return err
			}
			cells = append(cells, percent(total.PixelError))
		}
		table.Row(append(cells, published)...)
	}
	return nil
}

func estimation(ctx context.Context) error {
	heading("Table 1: parameter estimation", "Noise 1:6, and the MAP state of the 150 whole test pictures.",
		"Method", "Patch", "Training time", "Published", "Edge error", "Published", "Node error", "Published")
	finished, literal := denoising.Options(train.MaxMargin, 64), denoising.Options(train.MaxMargin, 64)
	finished.Finish, literal.Lambda = train.PixelError, 100
	training, examples := denoising.Training(6), denoising.Test(6)
	for _, r := range []struct {
		name             string
		options          train.Options
		time, edge, node string
	}{
		{"MM", denoising.Options(train.MaxMargin, 64), "490.4 s", "1.15%", "2.10%"},
		{"MM", denoising.Options(train.MaxMargin, 32), "174.7 s", "1.16%", "2.15%"},
		{"MM", denoising.Options(train.MaxMargin, 16), "91.4 s", "1.12%", "1.98%"},
		{"MM", denoising.Options(train.MaxMargin, 8), "78.1 s", "1.10%", "1.83%"},
		{"ML", denoising.Options(train.MaxLikelihood, 8), "5468.2 s", "1.11%", "1.93%"},
		{name: "MM and the last stage", options: finished},
		{name: "MM with λ = 100", options: literal},
	} {
		start := time.Now()
		m, err := denoising.Train(ctx, denoising.Model, training, r.options)
		took := time.Since(start)
		if err != nil {
			return err
		}
		total, err := scoring.Mean(ctx, examples, scoring.Model(m, pipeline.DefaultSettings()))
		if err != nil {
			return err
		}
		table.Row(r.name, fmt.Sprintf("%d×%[1]d", r.options.Patches[0]), table.Duration(took), r.time, percent(total.EdgeError), r.edge, percent(total.PixelError), r.node)
	}
	return nil
}

func reconstruction(ctx context.Context) error {
	heading("Table 2: reconstruction", "The same test pictures, with θ from maximum margin on 8×8 patches.",
		"Method", "Patch", "Test time", "Published", "Edge error", "Published", "Node error", "Published")
	m, err := denoising.Train(ctx, denoising.Model, denoising.Training(6), denoising.Options(train.MaxMargin, 8))
	if err != nil {
		return err
	}
	examples := denoising.Test(6)
	for _, r := range []struct {
		name, patch      string
		infer            pipeline.Infer
		window           int
		separate         bool
		time, edge, node string
	}{
		{"MAP", "64×64", pipeline.MAP, 0, false, "3.7 s", "1.10%", "1.83%"},
		{"MAP", "8×8", pipeline.MAP, 0, true, "3.2 s", "1.96%", "5.21%"},
		{"M³P", "8×8", pipeline.M3P, 0, true, "397.5 s", "1.95%", "3.32%"},
		{name: "M³P", patch: "8×8, overlapping", infer: pipeline.M3P, window: 8},
		{name: "M³P", patch: "64×64", infer: pipeline.M3P, time: "infeasible"},
	} {
		settings := pipeline.DefaultSettings()
		settings.Infer, settings.Patch = r.infer, r.window
		var took time.Duration
		method := timed(scoring.Model(m, settings), &took)
		if r.separate {
			method = byPatches(method)
		}
		total, err := scoring.Mean(ctx, examples, method)
		if err != nil {
			return err
		}
		table.Row(r.name, r.patch, table.Duration(took), r.time, percent(total.EdgeError), r.edge, percent(total.PixelError), r.node)
	}
	return nil
}

// byPatches applies a method to each 8×8 patch as a picture of its own, and
// joins their masks.
func byPatches(method scoring.Method) scoring.Method {
	const side, across = 8, denoising.Side / 8
	patch := &imageio.Gray{Width: side, Height: side, Pix: make([]float32, side*side)}
	mosaic := &imageio.Mask{Width: denoising.Side, Height: denoising.Side, Pix: make([]uint8, denoising.Side*denoising.Side)}
	return func(ctx context.Context, e *dataset.Example) (*imageio.Mask, error) {
		for p := range across * across {
			pixel := func(i int) int { return (p/across*side+i/side)*denoising.Side + p%across*side + i%side }
			for i := range patch.Pix {
				patch.Pix[i] = e.Input.Pix[pixel(i)]
			}
			labels, err := method(ctx, &dataset.Example{Input: patch})
			if err != nil {
				return nil, err
			}
			for i, label := range labels.Pix {
				mosaic.Pix[pixel(i)] = label
			}
		}
		return mosaic, nil
	}
}

// timed adds the time that a method takes to total.
func timed(method scoring.Method, total *time.Duration) scoring.Method {
	return func(ctx context.Context, e *dataset.Example) (*imageio.Mask, error) {
		start := time.Now()
		mask, err := method(ctx, e)
		*total += time.Since(start)
		return mask, err
	}
}
