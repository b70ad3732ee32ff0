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

// exact finds all marginals from nothing: it plans the elimination and
// allocates the memory as well.
func exact(g *ising.Grid) {
	harness.Must(new(ising.Marginalizer).Exact(context.Background(), g, new(ising.GridMarginals)))
}

// peakMemory returns the most MiB that a process holds to solve one spin
// glass. Linux counts in what the parent held when it started the process.
func peakMemory(side int) float64 {
	child := exec.Command(harness.Must(os.Executable()), "-peak", strconv.Itoa(side))
	harness.Run(child)
	return float64(child.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024
}

func glass() {
	peak := peakMemory(512)
	table.Head("Gaussian spin glass, RMS 1, planning included", "All marginals", "Against half the side")
	times := map[int]time.Duration{}
	for _, side := range []int{64, 128, 256, 512} {
		g := family.Gaussian.Grid(side, side, 1)
		took := harness.Fastest(3, func() { exact(g) })
		times[side] = took
		growth := ""
		if half, ok := times[side/2]; ok {
			growth = table.Ratio(took, half)
		}
		table.Row(fmt.Sprintf("%d×%[1]d", side), table.Duration(took), growth)
	}
	result := lemon.GroundState(family.Gaussian.Grid(256, 256, 1), 3)
	fmt.Printf("\nAt 256×256 that is %s the %s of LEMON's ground state. The peak memory at 512×512 is %.0f MiB.\n",
		table.Ratio(times[256], result.Time), table.Duration(result.Time), peak)
}

// pictures shows what higher precision costs.
func pictures() {
	table.Head("Instance", "All marginals", "LEMON's ground state", "Ratio")
	cold := family.Gaussian.Grid(22, 22, 1)
	for _, weights := range [][]float32{cold.Right, cold.Down, cold.Bias} {
		for i := range weights {
			weights[i] *= 50
		}
	}
	row := func(name string, g *ising.Grid) {
		ours := harness.Fastest(2, func() { exact(g) })
		theirs := lemon.GroundState(g, 2).Time
		table.Row(name, table.Duration(ours), table.Duration(theirs), table.Ratio(ours, theirs))
	}
	row("22×22 Gaussian spin glass, RMS 50", cold)
	row("64×64, pink noise 1:6", family.Pink6.Grid(64, 64, 1))
	row("256×256, pink noise 1:4", family.Pink4.Grid(256, 256, 1))
	row("256×256, pink noise 1:6", family.Pink6.Grid(256, 256, 1))
}
