package main

import (
	"context"
	"fmt"
	"time"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/scoring"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/models/train"
	"github.com/isingd/isingd/pipeline"
)

func noiseLevels() {
	heading("Wrong pixels after maximum-margin training on 50 instances of one shape at the same level.",
		"Signal to noise", "3 other shapes, 50 times", "150 other shapes", "Published")
	for i, theirs := range []string{"0%", "under 0.5%", "2.1%", "breaks down"} {
		noise := float64(4 + i)
		m, _ := fit(untrainedModel, trainingSet(noise), paperOptions(train.MaxMargin, 0))
		method := scoring.Model(m, pipeline.DefaultSettings())
		few, many := scoring.Mean(testSet(noise), method), scoring.Mean(variedSet(noise), method)
		table.Row(fmt.Sprintf("1:%g", noise), percent(few.PixelError), percent(many.PixelError), theirs)
	}
}

// published holds the paper's figures for a row of its tables 1 and 2.
type published struct{ time, edge, node string }

// row prints our figures beside them.
func (p published) row(method, patch string, took time.Duration, ours score.Scores) {
	table.Row(method, patch, table.Duration(took), p.time, percent(ours.EdgeError), p.edge, percent(ours.PixelError), p.node)
}

func estimation() {
	heading("Noise 1:6, and the MAP state of the 150 whole test pictures.",
		"Method", "Patch", "Training time", "Published", "Edge error", "Published", "Node error", "Published")
	finished, literal := paperOptions(train.MaxMargin, 64), paperOptions(train.MaxMargin, 64)
	finished.Finish, literal.Lambda = train.PixelError, 100
	training, examples := trainingSet(6), testSet(6)
	row := func(name string, o train.Options, p published) {
		m, took := fit(untrainedModel, training, o)
		scores := scoring.Mean(examples, scoring.Model(m, pipeline.DefaultSettings()))
		p.row(name, fmt.Sprintf("%d×%[1]d", o.Patches[0]), took, scores)
	}
	row("MM", paperOptions(train.MaxMargin, 64), published{"490.4 s", "1.15%", "2.10%"})
	row("MM", paperOptions(train.MaxMargin, 32), published{"174.7 s", "1.16%", "2.15%"})
	row("MM", paperOptions(train.MaxMargin, 16), published{"91.4 s", "1.12%", "1.98%"})
	row("MM", paperOptions(train.MaxMargin, 8), published{"78.1 s", "1.10%", "1.83%"})
	row("ML", paperOptions(train.MaxLikelihood, 8), published{"5468.2 s", "1.11%", "1.93%"})
	row("MM and the last stage", finished, published{})
	row("MM with λ = 100", literal, published{})
}

func reconstruction() {
	heading("The same test pictures, with θ from maximum margin on 8×8 patches.",
		"Method", "Patch", "Test time", "Published", "Edge error", "Published", "Node error", "Published")
	m, _ := fit(untrainedModel, trainingSet(6), paperOptions(train.MaxMargin, 8))
	examples := testSet(6)
	row := func(name, patch string, label timedLabeler, infer pipeline.Infer, window int, p published) {
		settings := pipeline.DefaultSettings()
		settings.Infer, settings.Patch = infer, window
		var took time.Duration
		scores := scoring.Mean(examples, label(m, settings, &took))
		p.row(name, patch, took, scores)
	}
	row("MAP", "64×64", whole, pipeline.MAP, 0, published{"3.7 s", "1.10%", "1.83%"})
	row("MAP", "8×8", byPatches, pipeline.MAP, 0, published{"3.2 s", "1.96%", "5.21%"})
	row("M³P", "8×8", byPatches, pipeline.M3P, 0, published{"397.5 s", "1.95%", "3.32%"})
	row("M³P", "8×8, overlapping", whole, pipeline.M3P, 8, published{})
	row("M³P", "64×64", whole, pipeline.M3P, 0, published{time: "infeasible"})
}

// A timedLabeler returns a method that applies a model and adds its time to total.
type timedLabeler func(m *models.Model, settings pipeline.Settings, total *time.Duration) scoring.Method

// byPatches labels each 8×8 patch as a picture of its own, and joins their masks.
// Only the weighing and solving are timed.
func byPatches(m *models.Model, settings pipeline.Settings, total *time.Duration) scoring.Method {
	const side, across = 8, pictureSide / 8
	var processor pipeline.Processor
	var labels imageio.Mask
	patch := &imageio.Gray{Width: side, Height: side, Pix: make([]float32, side*side)}
	mosaic := &imageio.Mask{Width: pictureSide, Height: pictureSide, Pix: make([]uint8, pictureSide*pictureSide)}
	return func(e *dataset.Example) *imageio.Mask {
		for p := range across * across {
			pixel := func(i int) int { return (p/across*side+i/side)*pictureSide + p%across*side + i%side }
			for i := range patch.Pix {
				patch.Pix[i] = e.Input.Pix[pixel(i)]
			}
			seconds := harness.Must(processor.Segment(context.Background(), patch, m, settings, 1, &labels)).Seconds
			*total += time.Duration((seconds.Weigh + seconds.Infer) * float64(time.Second))
			for i, label := range labels.Pix {
				mosaic.Pix[pixel(i)] = label
			}
		}
		return mosaic
	}
}

// whole labels a picture in one piece.
func whole(m *models.Model, settings pipeline.Settings, total *time.Duration) scoring.Method {
	method := scoring.Model(m, settings)
	return func(e *dataset.Example) (mask *imageio.Mask) {
		*total += harness.Time(func() { mask = method(e) })
		return mask
	}
}
