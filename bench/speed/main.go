// Command speed measures ground states and the whole pipeline against LEMON and
// ImageMagick, and prints Markdown tables. It needs g++, liblemon-dev,
// ImageMagick and GNU time.
package main

import (
	"context"
	"flag"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/lemon"
)

var (
	binary     = flag.String("binary", "bin/isingd", "the isingd to measure")
	plotFile   = flag.String("plot", "", "where to draw time against size, as SVG")
	scanFolder = flag.String("scans", "", "a folder of real pages for the section document")
)

// bench is what the sections share.
type bench struct {
	ctx  context.Context
	dir  string // for inputs and outputs
	peer lemon.Peer
}

func main() { harness.Main(run) }

func run(ctx context.Context, dir string) error {
	peer, err := lemon.Build(ctx, dir)
	if err != nil {
		return err
	}
	b := &bench{ctx, dir, peer}
	return harness.Sections([]harness.Section{
		{Name: "energies", Title: "Equal energies with LEMON", Run: b.energies},
		{Name: "families", Title: "Ground states at 400×400, one core", Run: b.families},
		{Name: "dense", Title: "Dense frustration at 1024×1024, one core", Run: b.dense},
		{Name: "growth", Title: "Time against size, one core", Run: b.growth},
		{Name: "awkward", Title: "Awkward inputs, one core", Run: b.awkward},
		{Name: "blur", Title: "The whole process against a blur", Run: b.blur},
		{Name: "document", Title: "The document model against a blur", Run: b.document},
		{Name: "stages", Title: "Where the time goes, one core", Run: b.stages},
		{Name: "workers", Title: "Two workers against one", Run: b.workers},
		{Name: "memory", Title: "Memory", Run: b.memory},
	})
}
