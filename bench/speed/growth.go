package main

import (
	"os"
	"time"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
)

var growthSides = []int{500, 1000, 2000, 4000}

func nanosPerPixel(d time.Duration, side int) float64 { return float64(d) / float64(side*side) }

func growth() {
	table.Head("Nanoseconds a pixel", "0.25 MP", "1 MP", "4 MP", "16 MP", "16 MP ÷ 1 MP")
	var curves []curve
	for _, f := range []family.Family{family.Pink6, family.White} {
		model := harness.Write("model.json", f.Theta.ModelFile())
		alone, whole := curve{name: f.Name + ", solve alone"}, curve{name: f.Name + ", whole process"}
		for _, side := range growthSides {
			picture := f.Picture(side, side, 0)
			_, took := solve(f.Theta.Grid(picture), 2)
			alone.times = append(alone.times, took)
			input := save("growth", imageio.PGM, picture)
			whole.times = append(whole.times, harness.Fastest(2, isingdRun(input, "--workers", "1", "--model", model)))
		}
		curves = append(curves, alone, whole)
	}
	for _, c := range curves {
		cells := []string{c.name}
		for i, side := range growthSides {
			cells = append(cells, table.Number(nanosPerPixel(c.times[i], side)))
		}
		growth := table.Ratio(nanosPerPixel(c.times[3], growthSides[3]), nanosPerPixel(c.times[1], growthSides[1]))
		table.Row(append(cells, growth)...)
	}
	if *plotFile != "" {
		harness.Check(os.WriteFile(*plotFile, plot(curves), 0o666))
	}
}

func awkward() {
	const small, large = 400, 1200
	cell := func(pattern family.Pattern, side int) string {
		defer harness.Annotate(pattern.Name)
		_, took := solve(pattern.Grid(side), 2)
		return table.Number(nanosPerPixel(took, side))
	}
	table.Head("Nanoseconds a pixel, solve alone", "0.16 MP", "1.44 MP")
	for _, pattern := range family.Awkward {
		table.Row(pattern.Name, cell(pattern, small), cell(pattern, large))
	}
}
