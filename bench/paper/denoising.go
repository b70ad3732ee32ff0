package main

import (
	"context"
	"fmt"
	"time"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/scoring"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/train"
	"github.com/isingd/isingd/pipeline"
)

func noiseLevels(ctx context.Context) error {
	heading("Wrong pixels after maximum-margin training on 50 instances of one shape at the same level.",
		"Signal to noise", "3 other shapes, 50 times", "150 other shapes", "Published")
	for i, published := range []string{"0%", "under 0.5%", "2.1%", "breaks down"} {
		noise := float64(4 + i)
		m := fit(ctx, untrainedModel, trainingSet(noise), paperOptions(train.MaxMargin, 0))
		cells := []string{fmt.Sprintf("1:%g", noise)}
		for _, examples := range [][]dataset.Source{testSet(noise), variedSet(noise)} {
			total := harness.Must(scoring.Mean(ctx, examples, scoring.Model(m, pipeline.DefaultSettings())))
			cells = append(cells, percent(total.PixelError))
		}
		table.Row(append(cells, published)...)
	}
	return nil
}

func estimation(ctx context.Context) error {
	heading("Noise 1:6, and the MAP state of the 150 whole test pictures.",
		"Method", "Patch", "Training time", "Published", "Edge error", "Published", "Node error", "Published")
	finished, literal := paperOptions(train.MaxMargin, 64), paperOptions(train.MaxMargin, 64)
	finished.Finish, literal.Lambda = train.PixelError, 100
	training, examples := trainingSet(6), testSet(6)
	for _, r := range []struct {
		name             string
		options          train.Options
		time, edge, node string
	}{
		{"MM", paperOptions(train.MaxMargin, 64), "490.4 s", "1.15%", "2.10%"},
		{"MM", paperOptions(train.MaxMargin, 32), "174.7 s", "1.16%", "2.15%"},
		{"MM", paperOptions(train.MaxMargin, 16), "91.4 s", "1.12%", "1.98%"},
		{"MM", paperOptions(train.MaxMargin, 8), "78.1 s", "1.10%", "1.83%"},
		{"ML", paperOptions(train.MaxLikelihood, 8), "5468.2 s", "1.11%", "1.93%"},
		{name: "MM and the last stage", options: finished},
		{name: "MM with λ = 100", options: literal},
	} {
		start := time.Now()
		m := fit(ctx, untrainedModel, training, r.options)
		took := time.Since(start)
		total := harness.Must(scoring.Mean(ctx, examples, scoring.Model(m, pipeline.DefaultSettings())))
		table.Row(r.name, fmt.Sprintf("%d×%[1]d", r.options.Patches[0]), table.Duration(took), r.time, percent(total.EdgeError), r.edge, percent(total.PixelError), r.node)
	}
	return nil
}

func reconstruction(ctx context.Context) error {
	heading("The same test pictures, with θ from maximum margin on 8×8 patches.",
		"Method", "Patch", "Test time", "Published", "Edge error", "Published", "Node error", "Published")
	m := fit(ctx, untrainedModel, trainingSet(6), paperOptions(train.MaxMargin, 8))
	examples := testSet(6)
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
		total := harness.Must(scoring.Mean(ctx, examples, method))
		table.Row(r.name, r.patch, table.Duration(took), r.time, percent(total.EdgeError), r.edge, percent(total.PixelError), r.node)
	}
	return nil
}

// byPatches applies a method to each 8×8 patch as a picture of its own, and
// joins their masks.
func byPatches(method scoring.Method) scoring.Method {
	const side, across = 8, pictureSide / 8
	patch := &imageio.Gray{Width: side, Height: side, Pix: make([]float32, side*side)}
	mosaic := &imageio.Mask{Width: pictureSide, Height: pictureSide, Pix: make([]uint8, pictureSide*pictureSide)}
	return func(ctx context.Context, e *dataset.Example) (*imageio.Mask, error) {
		for p := range across * across {
			pixel := func(i int) int { return (p/across*side+i/side)*pictureSide + p%across*side + i%side }
			for i := range patch.Pix {
				patch.Pix[i] = e.Input.Pix[pixel(i)]
			}
			labels := harness.Must(method(ctx, &dataset.Example{Input: patch}))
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
