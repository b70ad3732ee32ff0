// Marginals measures M3P and exact marginals on one worker, against LEMON's
// ground states of the same instances, and prints Markdown tables.
package main

import (
	"context"
	"flag"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/lemon"
)

var peakSide = flag.Int("peak", 0, "only solve one spin glass of this side, for the parent to see the memory it takes")

func main() { harness.Main(run) }

func run(ctx context.Context, dir string) error {
	if *peakSide > 0 {
		return exact(ctx, family.Gaussian.Grid(*peakSide, *peakSide, 1))
	}
	peer, err := lemon.Build(ctx, dir)
	if err != nil {
		return err
	}
	return harness.Sections([]harness.Section{
		{Name: "m3p", Title: "M³P", Run: func() error { return m3p(ctx, peer) }},
		{Name: "glass", Title: "Exact marginals", Run: func() error { return glass(ctx, peer) }},
		{Name: "pictures", Title: "Exact marginals at large weights", Run: func() error { return pictures(ctx, peer) }},
	})
}
