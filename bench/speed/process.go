package main

// The sections on the whole way from a file to its mask.

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/synth"
	"github.com/isingd/isingd/pipeline"
)

// imageMagick returns work that blurs and thresholds a file.
func imageMagick(input string) func() {
	args := []string{input, "-blur", "0x2", "-threshold", "50%", harness.Path("blurred.png")}
	return func() { harness.Run(exec.Command("convert", args...)) }
}

func blur() {
	table.Head("2-megapixel PNG", "ImageMagick", "isingd run", "Time ratio")
	for _, scan := range scans {
		input := save("scan", imageio.PNG, render(scan.recipe, scanWidth, scanHeight, 1))
		theirs, ours := typical(7, imageMagick(input), isingdRun(input))
		table.Row(scan.name, table.Duration(theirs), table.Duration(ours), table.Ratio(ours, theirs))
	}
}

func document() {
	pageRow := func(name string, scene synth.Scene, width, height int, stroke float64) {
		gray, _ := synth.Recipe{
			Scene: scene, Width: width, Height: height, Stroke: stroke, Invert: true, Black: 0.2, White: 0.85,
			Blur: 0.3 + stroke/10, Fade: 0.3, Bleed: 0.35, Stains: 0.3, Light: 0.2, Grain: 0.02, Gaussian: 0.02,
		}.Render()
		data := harness.Must(new(imageio.Encoder).AppendGray(nil, imageio.PNG, gray, imageio.Metadata{}))
		documentRow(name, harness.Write("page.png", data))
	}
	table.Head("Page", "ImageMagick", "`isingd run --model document`", "Time ratio")
	pageRow("A4 print, 150 dpi", synth.Text, 1240, 1754, 2)
	pageRow("A5 print, 300 dpi", synth.Text, 1748, 2480, 4)
	pageRow("A7 handwriting, 600 dpi", synth.Handwriting, 1748, 2480, 8)
	if *scanFolder == "" {
		return
	}
	files, _ := filepath.Glob(filepath.Join(*scanFolder, "*.*"))
	if len(files) == 0 {
		harness.Fatalf("%s holds no scans", *scanFolder)
	}
	documentRow(fmt.Sprint(len(files), " real scans"), files...)
}

// documentRow prints each program's best total, with one process for each file.
// They take turns, so that a slow spell of the machine hits both alike.
func documentRow(name string, files ...string) {
	const rounds = 2
	var theirs, ours [rounds]time.Duration
	for round := range rounds {
		harness.Check(os.RemoveAll(harness.Path("out")))
		for _, file := range files {
			theirs[round] += harness.Time(imageMagick(file))
		}
		for _, file := range files {
			ours[round] += harness.Time(isingdRun(file, "--model", "document"))
		}
	}
	theirBest, ourBest := slices.Min(theirs[:]), slices.Min(ours[:])
	table.Row(name, table.Duration(theirBest), table.Duration(ourBest), table.Ratio(ourBest, theirBest))
}

func stages() {
	model := harness.Must(models.Load(models.Default))
	table.Head("2-megapixel PNG", "Decode", "Features and weights", "Matching", "Encode", "Frustrated faces")
	for _, scan := range scans {
		file := family.Encode(imageio.PNG, render(scan.recipe, scanWidth, scanHeight, 1))
		job := pipeline.Job{Image: bytes.NewReader(file), Model: model, Settings: pipeline.DefaultSettings()}
		var processor pipeline.Processor
		var result pipeline.Result
		best := slices.Repeat([]float64{math.Inf(1)}, 4)
		for range 5 {
			harness.Check(processor.Process(context.Background(), job, 1, &result))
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
}

func workers() {
	const many, large = 32, 4000
	for seed := range uint64(many) {
		save(fmt.Sprint("many/", seed), imageio.PNG, render(scans[seed%2].recipe, scanWidth, scanHeight, seed))
	}
	gaussian := save("gaussian", imageio.PNG, render(scans[0].recipe, large, large, 1))
	pink := save("pink", imageio.PNG, render(scans[1].recipe, large, large, 1))
	row := func(name, input, model string) {
		one, two := typical(7,
			isingdRun(input, "--model", model, "--workers", "1"),
			isingdRun(input, "--model", model, "--workers", "2"))
		table.Row(name, table.Duration(one), table.Duration(two), table.Ratio(one, two))
	}
	table.Head("isingd run", "One worker", "Two workers", "Speed-up")
	row(fmt.Sprint(many, " PNGs of 2 MP"), harness.Path("many"), models.Default)
	row("one PNG of 16 MP, Gaussian noise", gaussian, models.Default)
	row("one PNG of 16 MP, pink noise", pink, models.Default)
	row("the same with `--model paper`", pink, "paper")
}
