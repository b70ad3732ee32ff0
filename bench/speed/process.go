package main

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/pipeline"
)

func (b *bench) imageMagick(input string) func() error {
	return b.command(nil, "convert", input, "-blur", "0x2", "-threshold", "50%", b.path("blurred.png"))
}

func (b *bench) blur() error {
	table.Head("2-megapixel PNG", "ImageMagick", "isingd run", "Time ratio")
	for _, scan := range scans {
		input := b.save("scan", imageio.PNG, render(scan.recipe, scanWidth, scanHeight, 1))
		took, err := typical(7, b.imageMagick(input), b.command(nil, *binary, b.runArgs(input)...))
		if err != nil {
			return err
		}
		table.Row(scan.name, table.Duration(took[0]), table.Duration(took[1]), table.Ratio(took[1], took[0]))
	}
	return nil
}

func (b *bench) stages() error {
	table.Head("2-megapixel PNG", "Decode", "Features and weights", "Matching", "Encode", "Frustrated faces")
	for _, scan := range scans {
		file := family.Encode(imageio.PNG, render(scan.recipe, scanWidth, scanHeight, 1))
		job := pipeline.Job{Image: bytes.NewReader(file), Model: harness.Must(models.Load(models.Default)), Settings: pipeline.DefaultSettings()}
		var processor pipeline.Processor
		var result pipeline.Result
		best := slices.Repeat([]float64{math.Inf(1)}, 4)
		for range 5 {
			if err := processor.Process(b.ctx, job, 1, &result); err != nil {
				return err
			}
			s := result.Stats.Seconds
			for i, seconds := range []float64{s.Decode, s.Weigh, s.Infer, s.Render} {
				best[i] = min(best[i], seconds)
			}
		}
		cells := []string{scan.name}
		for _, seconds := range best {
			cells = append(cells, table.Duration(time.Duration(seconds*float64(time.Second))))
		}
		table.Row(append(cells, table.Number(100*float64(result.Stats.Frustrated)/(scanWidth*scanHeight))+"%")...)
	}
	return nil
}

func (b *bench) workers() error {
	const many, large = 32, 4000
	for seed := range uint64(many) {
		b.save(fmt.Sprint("many/", seed), imageio.PNG, render(scans[seed%2].recipe, scanWidth, scanHeight, seed))
	}
	gaussian := b.save("gaussian", imageio.PNG, render(scans[0].recipe, large, large, 1))
	pink := b.save("pink", imageio.PNG, render(scans[1].recipe, large, large, 1))
	table.Head("isingd run", "One worker", "Two workers", "Speed-up")
	for _, c := range []struct{ name, input, model string }{
		{fmt.Sprint(many, " PNGs of 2 MP"), b.path("many"), models.Default},
		{"one PNG of 16 MP, Gaussian noise", gaussian, models.Default},
		{"one PNG of 16 MP, pink noise", pink, models.Default},
		{"the same with `--model paper`", pink, "paper"},
	} {
		took, err := typical(7,
			b.command(nil, *binary, b.runArgs(c.input, "--model", c.model, "--workers", "1")...),
			b.command(nil, *binary, b.runArgs(c.input, "--model", c.model, "--workers", "2")...))
		if err != nil {
			return err
		}
		table.Row(c.name, table.Duration(took[0]), table.Duration(took[1]), table.Ratio(took[0], took[1]))
	}
	return nil
}
