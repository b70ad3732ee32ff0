package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/isingd/isingd/bench/internal/denoising"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/evaluate"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/models/train"
	"github.com/isingd/isingd/pipeline"
)

func noiseLevels(ctx context.Context) error {
	heading("Section 6.1.1: noise levels",
		"Wrong pixels after maximum-margin training on 50 instances of one shape at the same level.",
		"Signal to noise", "3 other shapes, 50 times", "150 other shapes", "Published")
	for i, published := range []string{"0%", "under 0.5%", "2.1%", "breaks down"} {
		noise := float64(4 + i)
		m, _, err := fit(ctx, noise, denoising.Options(train.MaxMargin, 0))
		if err != nil {
			return err
		}
		few, fewErr := test(ctx, m, pipeline.DefaultSettings(), denoising.Test(noise))
		many, manyErr := test(ctx, m, pipeline.DefaultSettings(), denoising.Varied(noise))
		if err := cmp.Or(fewErr, manyErr); err != nil {
			return err
		}
		table.Row(fmt.Sprintf("1:%g", noise), percent(few.PixelError), percent(many.PixelError), published)
	}
	return nil
}

func estimation(ctx context.Context) error {
	heading("Table 1: parameter estimation", "Noise 1:6, and the MAP state of the 150 whole test pictures.",
		"Method", "Patch", "Training time", "Published", "Edge error", "Published", "Node error", "Published")
	finished, literal := denoising.Options(train.MaxMargin, 64), denoising.Options(train.MaxMargin, 64)
	finished.Finish, literal.Lambda = train.PixelError, 100
	examples := denoising.Test(6)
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
		m, took, err := fit(ctx, 6, r.options)
		if err != nil {
			return err
		}
		total, err := test(ctx, m, pipeline.DefaultSettings(), examples)
		if err != nil {
			return err
		}
		table.Row(r.name, fmt.Sprintf("%d×%[1]d", r.options.Patches[0]), seconds(took), r.time, percent(total.EdgeError), r.edge, percent(total.PixelError), r.node)
	}
	return nil
}

func reconstruction(ctx context.Context) error {
	heading("Table 2: reconstruction", "The same test pictures, with θ from maximum margin on 8×8 patches.",
		"Method", "Patch", "Test time", "Published", "Edge error", "Published", "Node error", "Published")
	m, _, err := fit(ctx, 6, denoising.Options(train.MaxMargin, 8))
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
		settings, measure := pipeline.DefaultSettings(), test
		settings.Infer, settings.Patch = r.infer, r.window
		if r.separate {
			measure = testPatches
		}
		total, err := measure(ctx, m, settings, examples)
		if err != nil {
			return err
		}
		table.Row(r.name, r.patch, seconds(total.Seconds), r.time, percent(total.EdgeError), r.edge, percent(total.PixelError), r.node)
	}
	return nil
}

// testPatches is like test, but treats each 8×8 patch as a picture of its own
// and scores the mosaic of their masks.
func testPatches(ctx context.Context, m *models.Model, s pipeline.Settings, examples []*dataset.Example) (evaluate.Total, error) {
	const side, across = 8, denoising.Side / 8
	var (
		total     evaluate.Total
		counts    []score.Counts
		processor pipeline.Processor
		labels    imageio.Mask
	)
	patch := &imageio.Gray{Width: side, Height: side, Pix: make([]float32, side*side)}
	mosaic := &imageio.Mask{Width: denoising.Side, Height: denoising.Side, Pix: make([]uint8, denoising.Side*denoising.Side)}
	for _, e := range examples {
		for p := range across * across {
			pixel := func(i int) int { return (p/across*side+i/side)*denoising.Side + p%across*side + i%side }
			for i := range patch.Pix {
				patch.Pix[i] = e.Input.Pix[pixel(i)]
			}
			stats, err := processor.Segment(ctx, patch, m, s, 1, &labels)
			if err != nil {
				return total, err
			}
			total.Seconds += stats.Seconds.Weigh + stats.Seconds.Infer
			for i, label := range labels.Pix {
				mosaic.Pix[pixel(i)] = label
			}
		}
		c, err := score.Compare(mosaic, e.Truth)
		if err != nil {
			return total, err
		}
		counts = append(counts, c)
	}
	total.Scores = score.Mean(counts, score.White)
	return total, nil
}
