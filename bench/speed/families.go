package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"time"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models"
)

// solveBoth solves g both ways, and fails unless the energies are equal.
func (b *bench) solveBoth(g *ising.Grid, rounds int) (peer, ours time.Duration, err error) {
	result, err := b.peer.GroundState(b.ctx, g, 1)
	if err != nil {
		return 0, 0, err
	}
	labels, ours, err := b.solve(g, rounds)
	if err != nil {
		return 0, 0, err
	}
	return result.Time, ours, result.Confirm(labels)
}

func (b *bench) energies() error {
	solved := 0
	check := func(name string, g *ising.Grid) error {
		if _, _, err := b.solveBoth(g, 1); err != nil {
			return fmt.Errorf("%s, %dx%d: %w", name, g.Width, g.Height, err)
		}
		solved++
		return nil
	}
	for _, f := range family.All {
		// The last size is matched in bands.
		for seed, size := range [][2]int{{3, 3}, {7, 31}, {64, 64}, {150, 90}, {500, 540}} {
			if err := check(f.Name, f.Grid(size[0], size[1], uint64(seed))); err != nil {
				return err
			}
		}
	}
	for _, pattern := range family.Awkward {
		if g := pattern.Grid(80); min(g.Width, g.Height) >= 3 && len(g.Bias) > 0 {
			if err := check(pattern.Name, g); err != nil {
				return err
			}
		}
	}
	fmt.Printf("All %d instances have the same least energy in both solvers.\n", solved)
	return nil
}

func (b *bench) families() error {
	const side, instances = 400, 3
	table.Head("Weights", "LEMON", "Solve alone", "Speed-up", "Whole frame", "Speed-up")
	for _, f := range family.All {
		var peer, ours time.Duration
		for seed := range uint64(instances) {
			p, o, err := b.solveBoth(f.Grid(side, side, seed), 5)
			if err != nil {
				return fmt.Errorf("%s: %w", f.Name, err)
			}
			peer += p / instances
			ours += o / instances
		}
		cells := []string{f.Name, table.Duration(peer), table.Duration(ours), table.Ratio(peer, ours), "", ""}
		if f.Picture != nil {
			repeats := min(200, 1+int(time.Second/ours)/instances) // about a second of solving
			frame, err := b.streamFrame(f, side, instances, repeats)
			if err != nil {
				return fmt.Errorf("%s: %w", f.Name, err)
			}
			cells = append(cells[:4], table.Duration(frame), table.Ratio(peer, frame))
		}
		table.Row(cells...)
	}
	return nil
}

// streamFrame returns the time per frame of a whole "isingd stream" process that
// has one core for reading, solving and writing. Its masks must be ground states.
func (b *bench) streamFrame(f family.Family, side, instances, repeats int) (time.Duration, error) {
	model := b.write("model.json", f.Theta.ModelFile())
	var frames []byte
	for seed := range uint64(instances) {
		frames = append(frames, family.Encode(imageio.PGM, f.Picture(side, side, seed))...)
	}
	input := bytes.Repeat(frames, repeats)
	var masks bytes.Buffer
	masks.Grow(2 * len(input))
	best, err := harness.Fastest(3, b.command(func(c *exec.Cmd) {
		masks.Reset()
		c.Stdin, c.Stdout = bytes.NewReader(input), &masks
		c.Env = append(os.Environ(), "GOMAXPROCS=1")
	}, *binary, "stream", "--workers", "1", "--model", model))
	if err != nil {
		return 0, err
	}
	return best / time.Duration(instances*repeats), b.confirmFirstMask(masks.Bytes(), f.Picture(side, side, 0), model)
}

func (b *bench) confirmFirstMask(masks []byte, picture *imageio.Gray, modelPath string) error {
	frame, err := imageio.NewSplitter(bytes.NewReader(masks), imageio.Options{}).Next(nil)
	if err != nil {
		return err
	}
	labels := frame.Data[len(frame.Data)-len(picture.Pix):]
	for i := range labels {
		labels[i] /= 255
	}
	model := harness.Must(models.Load(modelPath))
	var g ising.Grid
	if err := new(models.Weigher).Weigh(b.ctx, model, picture, &g); err != nil {
		return err
	}
	result, err := b.peer.GroundState(b.ctx, &g, 1)
	if err != nil {
		return err
	}
	return result.Confirm(labels)
}

func (b *bench) dense() error {
	table.Head("Weights", "LEMON", "Solve alone", "Speed-up")
	for _, f := range []family.Family{family.White, family.Gaussian, family.Signs} {
		peer, ours, err := b.solveBoth(f.Grid(1024, 1024, 0), 2)
		if err != nil {
			return fmt.Errorf("%s: %w", f.Name, err)
		}
		table.Row(f.Name, table.Duration(peer), table.Duration(ours), table.Ratio(peer, ours))
	}
	return nil
}
