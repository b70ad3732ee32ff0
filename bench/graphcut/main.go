// Graphcut compares the grid's graph cut with Debian's libmaxflow, on the same
// integer weights, and fails unless both find the same energy.
package main

import (
	"context"
	"flag"
	"fmt"
	"math"
	"path/filepath"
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

func run() {
	fmt.Print(`
## Graph cut

libmaxflow's time is that of maxflow() alone, without building its graph. Ours is the whole solve, from
float weights to labels. Times are CPU time, and elapsed time for two workers. The energies are equal.

`)
	table.Head("Weights", "Size", "libmaxflow", "One worker", "Speed-up", "Two workers")
	if flag.NArg() == 0 {
		builtInRows()
	}
	for _, path := range flag.Args() {
		compare(filepath.Base(path), fileGrid(*modelName, path))
	}
}

// compare solves g both ways and prints its row.
func compare(name string, g *ising.Grid) {
	defer harness.Annotate(name)
	roundWeights(g)
	runtime.GC()
	theirLabels, theirs := peerCut(g)
	labels, one := cut(g, 1, cpuTime)
	again, two := cut(g, 2, wallTime)
	if energy, want := g.Energy(labels), g.Energy(theirLabels); energy != want {
		harness.Fatalf("our energy is %.0f but libmaxflow's is %.0f", energy, want)
	}
	if !slices.Equal(labels, again) {
		harness.Fatalf("two workers give other labels than one")
	}
	size := fmt.Sprintf("%d×%d", g.Width, g.Height)
	table.Row(name, size, table.Duration(theirs), table.Duration(one), table.Ratio(theirs, one), table.Duration(two))
}

func cut(g *ising.Grid, workers int, clock func() time.Duration) (labels []uint8, least time.Duration) {
	solver := ising.Solver{Workers: workers}
	labels, least = make([]uint8, g.Width*g.Height), math.MaxInt64
	for range repeats {
		start := clock()
		harness.Must(solver.GroundState(context.Background(), g, labels))
		least = min(least, clock()-start)
	}
	return labels, least
}

func wallTime() time.Duration { return time.Duration(time.Now().UnixNano()) }

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It fails only for bad arguments.
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
