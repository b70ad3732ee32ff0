package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"time"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/lemon"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/ising"
)

const mebibyte = 1 << 20

// exact finds all marginals from nothing: it plans the elimination and
// allocates the memory as well.
func exact(ctx context.Context, g *ising.Grid) error {
	_, err := new(ising.Marginalizer).Exact(ctx, g, new(ising.GridMarginals))
	return err
}

// peakMemory returns the most bytes that a process holds to solve one spin
// glass. Linux counts in what the parent held when it started the process.
func peakMemory(ctx context.Context, side int) (float64, error) {
	self := harness.Must(os.Executable())
	child := exec.CommandContext(ctx, self, "-peak", strconv.Itoa(side))
	if err := harness.Run(child); err != nil {
		return 0, err
	}
	return 1024 * float64(child.ProcessState.SysUsage().(*syscall.Rusage).Maxrss), nil
}

func glass(ctx context.Context, peer lemon.Peer) error {
	peak, err := peakMemory(ctx, 512)
	if err != nil {
		return err
	}
	table.Head("Gaussian spin glass, RMS 1, planning included", "All marginals", "Against half the side")
	times := map[int]time.Duration{}
	for _, side := range []int{64, 128, 256, 512} {
		g := family.Gaussian.Grid(side, side, 1)
		took, err := harness.Fastest(3, func() error { return exact(ctx, g) })
		if err != nil {
			return err
		}
		times[side] = took
		growth := ""
		if half, ok := times[side/2]; ok {
			growth = table.Ratio(took, half)
		}
		table.Row(fmt.Sprintf("%d×%[1]d", side), table.Duration(took), growth)
	}
	result, err := peer.GroundState(ctx, family.Gaussian.Grid(256, 256, 1), 3)
	if err != nil {
		return err
	}
	fmt.Printf("\nAt 256×256 that is %s the %s of LEMON's ground state. The peak memory at 512×512 is %.0f MiB.\n",
		table.Ratio(times[256], result.Time), table.Duration(result.Time), peak/mebibyte)
	return nil
}

// pictures shows what higher precision costs.
func pictures(ctx context.Context, peer lemon.Peer) error {
	table.Head("Instance", "All marginals", "LEMON's ground state", "Ratio")
	cold := family.Gaussian.Grid(22, 22, 1)
	for _, weights := range [][]float32{cold.Right, cold.Down, cold.Bias} {
		for i := range weights {
			weights[i] *= 50
		}
	}
	for _, instance := range []struct {
		name string
		grid *ising.Grid
	}{
		{"22×22 Gaussian spin glass, RMS 50", cold},
		{"64×64, pink noise 1:6", family.Pink6.Grid(64, 64, 1)},
		{"256×256, pink noise 1:4", family.Pink4.Grid(256, 256, 1)},
		{"256×256, pink noise 1:6", family.Pink6.Grid(256, 256, 1)},
	} {
		took, err := harness.Fastest(2, func() error { return exact(ctx, instance.grid) })
		if err != nil {
			return err
		}
		result, err := peer.GroundState(ctx, instance.grid, 2)
		if err != nil {
			return err
		}
		table.Row(instance.name, table.Duration(took), table.Duration(result.Time), table.Ratio(took, result.Time))
	}
	return nil
}
