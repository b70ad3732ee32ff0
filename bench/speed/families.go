package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/lemon"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models"
)

// solveBoth solves g both ways, and fails unless the energies are equal.
func solveBoth(name string, g *ising.Grid, rounds int) (peer, ours time.Duration) {
	defer harness.Annotate(fmt.Sprintf("%s, %dx%d", name, g.Width, g.Height))
	result := lemon.GroundState(g, 1)
	labels, ours := solve(g, rounds)
	result.Confirm(labels)
	return result.Time, ours
}

func energies() {
	solved := 0
	for _, f := range family.All {
		// The last size is matched in bands.
		for seed, size := range [][2]int{{3, 3}, {7, 31}, {64, 64}, {150, 90}, {500, 540}} {
			solveBoth(f.Name, f.Grid(size[0], size[1], uint64(seed)), 1)
			solved++
		}
	}
	for _, pattern := range family.Awkward {
		if g := pattern.Grid(80); min(g.Width, g.Height) >= 3 && len(g.Bias) > 0 {
			solveBoth(pattern.Name, g, 1)
			solved++
		}
	}
	fmt.Printf("All %d instances have the same least energy in both solvers.\n", solved)
}

func families() {
	const side, instances = 400, 3
	table.Head("Weights", "LEMON", "Solve alone", "Speed-up", "Whole frame", "Speed-up")
	for _, f := range family.All {
		var peer, ours time.Duration
		for seed := range uint64(instances) {
			p, o := solveBoth(f.Name, f.Grid(side, side, seed), 5)
			peer += p / instances
			ours += o / instances
		}
		cells := []string{f.Name, table.Duration(peer), table.Duration(ours), table.Ratio(peer, ours), "", ""}
		if f.Picture != nil {
			repeats := min(200, 1+int(time.Second/ours)/instances) // about a second of solving
			frame := streamFrame(f, side, instances, repeats)
			cells = append(cells[:4], table.Duration(frame), table.Ratio(peer, frame))
		}
		table.Row(cells...)
	}
}

// streamFrame returns the time per frame of a whole "isingd stream" process that
// has one core for reading, solving and writing. Its masks must be ground states.
func streamFrame(f family.Family, side, instances, repeats int) time.Duration {
	defer harness.Annotate(f.Name)
	model := harness.Write("model.json", f.Theta.ModelFile())
	var frames []byte
	for seed := range uint64(instances) {
		frames = append(frames, family.Encode(imageio.PGM, f.Picture(side, side, seed))...)
	}
	input := bytes.Repeat(frames, repeats)
	var masks bytes.Buffer
	masks.Grow(2 * len(input))
	best := harness.Fastest(3, func() {
		masks.Reset()
		command := exec.Command(*binary, "stream", "--workers", "1", "--model", model)
		command.Stdin, command.Stdout = bytes.NewReader(input), &masks
		command.Env = append(os.Environ(), "GOMAXPROCS=1")
		harness.Run(command)
	})
	confirmFirstMask(&masks, f.Picture(side, side, 0), harness.Must(models.Load(model)))
	return best / time.Duration(instances*repeats)
}

func confirmFirstMask(masks io.Reader, picture *imageio.Gray, model *models.Model) {
	frame := harness.Must(imageio.NewSplitter(masks, imageio.Options{}).Next(nil))
	labels := frame.Data[len(frame.Data)-len(picture.Pix):]
	for i := range labels {
		labels[i] /= 255
	}
	var g ising.Grid
	harness.Check(new(models.Weigher).Weigh(context.Background(), model, picture, &g))
	lemon.GroundState(&g, 1).Confirm(labels)
}

func dense() {
	table.Head("Weights", "LEMON", "Solve alone", "Speed-up")
	for _, f := range []family.Family{family.White, family.Gaussian, family.Signs} {
		peer, ours := solveBoth(f.Name, f.Grid(1024, 1024, 0), 2)
		table.Row(f.Name, table.Duration(peer), table.Duration(ours), table.Ratio(peer, ours))
	}
}
