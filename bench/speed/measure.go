package main

import (
	"cmp"
	"context"
	"os/exec"
	"slices"
	"time"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models/synth"
)

// typical returns the times of two pieces of work in the round whose ratio is
// the median. On a machine whose speed drifts, that is steadier than the ratio
// of their least times.
func typical(rounds int, first, second func()) (time.Duration, time.Duration) {
	pairs := make([][2]time.Duration, rounds)
	for i := range pairs {
		pairs[i] = [2]time.Duration{harness.Time(first), harness.Time(second)}
	}
	ratio := func(pair [2]time.Duration) float64 { return pair[0].Seconds() / pair[1].Seconds() }
	slices.SortFunc(pairs, func(a, b [2]time.Duration) int { return cmp.Compare(ratio(a), ratio(b)) })
	return pairs[rounds/2][0], pairs[rounds/2][1]
}

// solve returns the labels of g and the least time that one reused solver takes.
func solve(g *ising.Grid, rounds int) ([]uint8, time.Duration) {
	var solver ising.Solver
	labels := make([]uint8, g.Width*g.Height)
	best := harness.Fastest(rounds, func() { harness.Must(solver.GroundState(context.Background(), g, labels)) })
	return labels, best
}

// isingdRun returns work that does an "isingd run" into the scratch folder.
func isingdRun(input string, flags ...string) func() {
	args := append([]string{"run", input, "--out", harness.Path("out")}, flags...)
	return func() { harness.Run(exec.Command(*binary, args...)) }
}

// save writes a picture into the scratch folder and returns its path.
func save(name string, format imageio.Format, picture *imageio.Gray) string {
	return harness.Write(name+"."+string(format), family.Encode(format, picture))
}

// scans are the kinds of noisy picture that the default model is timed on.
var scans = []struct {
	name   string
	recipe synth.Recipe
}{
	{"shapes, Gaussian noise σ = 0.5", synth.Recipe{Scene: synth.Shapes, Black: 0.3, White: 0.7, Gaussian: 0.5}},
	{"shapes, pink noise 1:6", synth.Recipe{Scene: synth.Shapes, Pink: 6}},
	{"text, Gaussian noise σ = 0.25", synth.Recipe{Scene: synth.Text, Stroke: 4, Invert: true, Black: 0.2, White: 0.8, Gaussian: 0.25}},
}

func render(recipe synth.Recipe, width, height int, seed uint64) *imageio.Gray {
	recipe.Width, recipe.Height, recipe.Seed = width, height, seed
	picture, _ := recipe.Render()
	return picture
}

// The size of a 2-megapixel picture.
const scanWidth, scanHeight = 1632, 1224
