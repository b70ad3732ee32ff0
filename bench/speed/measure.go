package main

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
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
func typical(rounds int, first, second func() error) ([]time.Duration, error) {
	pairs := make([][]time.Duration, rounds)
	for i := range pairs {
		pair, err := harness.Alternate(1, first, second)
		if err != nil {
			return nil, err
		}
		pairs[i] = pair
	}
	ratio := func(pair []time.Duration) float64 { return pair[0].Seconds() / pair[1].Seconds() }
	slices.SortFunc(pairs, func(a, b []time.Duration) int { return cmp.Compare(ratio(a), ratio(b)) })
	return pairs[rounds/2], nil
}

// solve returns the labels of g and the least time that one reused solver takes.
func (b *bench) solve(g *ising.Grid, rounds int) ([]uint8, time.Duration, error) {
	var solver ising.Solver
	labels := make([]uint8, g.Width*g.Height)
	best, err := harness.Fastest(rounds, func() error {
		_, err := solver.GroundState(b.ctx, g, labels)
		return err
	})
	return labels, best, err
}

// command returns work that runs a program, after prepare has adjusted it.
func (b *bench) command(prepare func(*exec.Cmd), program string, args ...string) func() error {
	return func() error {
		command := exec.CommandContext(b.ctx, program, args...)
		if prepare != nil {
			prepare(command)
		}
		return harness.Run(command)
	}
}

// runArgs are the arguments of an "isingd run" into the scratch folder.
func (b *bench) runArgs(input string, flags ...string) []string {
	return append([]string{"run", input, "--out", b.path("out")}, flags...)
}

func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

// save writes a picture into the scratch folder and returns its path.
func (b *bench) save(name string, format imageio.Format, picture *imageio.Gray) string {
	return b.write(name+"."+string(format), family.Encode(format, picture))
}

func (b *bench) write(name string, data []byte) string {
	path := b.path(name)
	err := os.MkdirAll(filepath.Dir(path), 0o777)
	if err == nil {
		err = os.WriteFile(path, data, 0o666)
	}
	return harness.Must(path, err)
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
