// Marginals measures M3P and exact marginals on one worker, against LEMON's
// ground states of the same instances, and prints Markdown tables.
package main

import (
	"flag"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
)

var peakSide = flag.Int("peak", 0, "only solve one spin glass of this side, for the parent to see the memory it takes")

func main() { harness.Main(run) }

func run() {
	if *peakSide > 0 {
		exact(family.Gaussian.Grid(*peakSide, *peakSide, 1))
		return
	}
	harness.Sections([]harness.Section{
		{Name: "m3p", Title: "M³P", Run: m3p},
		{Name: "glass", Title: "Exact marginals", Run: glass},
		{Name: "pictures", Title: "Exact marginals at large weights", Run: pictures},
	})
}
