package main

import (
	"fmt"
	"os"
	"time"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
)

var growthSides = []int{500, 1000, 2000, 4000}

func nanosPerPixel(d time.Duration, side int) float64 { return float64(d) / float64(side*side) }

func (b *bench) growth() error {
	table.Head("Nanoseconds a pixel", "0.25 MP", "1 MP", "4 MP", "16 MP", "16 MP ÷ 1 MP")
	var curves []curve
	for _, f := range []family.Family{family.Pink6, family.White} {
		model := b.write("model.json", f.Theta.ModelFile())
		alone, whole := curve{name: f.Name + ", solve alone"}, curve{name: f.Name + ", whole process"}
		for _, side := range growthSides {
			picture := f.Picture(side, side, 0)
			_, solve, err := b.solve(f.Theta.Grid(picture), 2)
			if err != nil {
				return err
			}
			input := b.save("growth", imageio.PGM, picture)
			process, err := harness.Fastest(2, b.command(nil, *binary, b.runArgs(input, "--workers", "1", "--model", model)...))
			if err != nil {
				return err
			}
			alone.times = append(alone.times, solve)
			whole.times = append(whole.times, process)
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
	if *plotFile == "" {
		return nil
	}
	return os.WriteFile(*plotFile, plot(curves), 0o666)
}

func (b *bench) awkward() error {
	const small, large = 400, 1200
	table.Head("Nanoseconds a pixel, solve alone", "0.16 MP", "1.44 MP")
	for _, pattern := range family.Awkward {
		cells := []string{pattern.Name}
		for _, side := range []int{small, large} {
			_, solve, err := b.solve(pattern.Grid(side), 2)
			if err != nil {
				return fmt.Errorf("%s: %w", pattern.Name, err)
			}
			cells = append(cells, table.Number(nanosPerPixel(solve, side)))
		}
		table.Row(cells...)
	}
	return nil
}
