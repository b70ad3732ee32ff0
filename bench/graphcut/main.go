// Graphcut compares the grid's graph cut with Debian's libmaxflow, on the same
// integer weights, and fails unless both find the same energy.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"runtime"
	"slices"
	"syscall"
	"time"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/ising"
)

// Each side's time is the least of so many runs.
const repeats = 3

var modelName = flag.String("model", "regions", "the graph-cut model for pictures given as arguments")

func main() { harness.Main(run) }

func run(ctx context.Context, dir string) error {
	instances := builtIn()
	if flag.NArg() > 0 {
		instances = fromFiles(*modelName, flag.Args())
	}
	driver, err := harness.Compile(ctx, dir, driverSource, "libmaxflow-dev", "-I/usr/include/maxflow-3.0", "-lmaxflow")
	if err != nil {
		return err
	}
	fmt.Print(`
## Graph cut

libmaxflow's time is that of maxflow() alone, without building its graph. Ours is the whole solve, from
float weights to labels. Times are CPU time, and elapsed time for two workers. The energies are equal.

`)
	table.Head("Weights", "Size", "libmaxflow", "One worker", "Speed-up", "Two workers")
	for _, in := range instances {
		if err := compare(ctx, peer(driver), in); err != nil {
			return fmt.Errorf("%s: %w", in.name, err)
		}
	}
	return nil
}

func compare(ctx context.Context, libmaxflow peer, in instance) error {
	g, err := in.grid(ctx)
	if err != nil {
		return err
	}
	roundWeights(g)
	runtime.GC()
	theirLabels, theirs, err := libmaxflow.cut(ctx, g)
	if err != nil {
		return err
	}
	labels, one, err := cut(ctx, g, 1, cpuTime)
	if err != nil {
		return err
	}
	again, two, err := cut(ctx, g, 2, wallTime)
	if err != nil {
		return err
	}
	if energy, want := g.Energy(labels), g.Energy(theirLabels); energy != want {
		return fmt.Errorf("our energy is %.0f but libmaxflow's is %.0f", energy, want)
	}
	if !slices.Equal(labels, again) {
		return errors.New("two workers give other labels than one")
	}
	table.Row(in.name, fmt.Sprintf("%d×%d", g.Width, g.Height), table.Duration(theirs), table.Duration(one), table.Ratio(theirs, one), table.Duration(two))
	return nil
}

func cut(ctx context.Context, g *ising.Grid, workers int, clock func() time.Duration) (labels []uint8, least time.Duration, err error) {
	solver := ising.Solver{Workers: workers}
	labels, least = make([]uint8, g.Width*g.Height), math.MaxInt64
	for range repeats {
		start := clock()
		if _, err := solver.GroundState(ctx, g, labels); err != nil {
			return nil, 0, err
		}
		least = min(least, clock()-start)
	}
	return labels, least, nil
}

func wallTime() time.Duration { return time.Duration(time.Now().UnixNano()) }

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It fails only for bad arguments.
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
