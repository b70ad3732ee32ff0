// Command speed measures ground states and the whole pipeline against LEMON and
// ImageMagick, and prints Markdown tables. It needs g++, liblemon-dev,
// ImageMagick and GNU time.
package main

import (
	"flag"

	"github.com/isingd/isingd/bench/internal/harness"
)

var (
	binary     = flag.String("binary", "bin/isingd", "the isingd to measure")
	plotFile   = flag.String("plot", "", "where to draw time against size, as SVG")
	scanFolder = flag.String("scans", "", "a folder of real pages for the section document")
)

var sections = []harness.Section{
	{Name: "energies", Title: "Equal energies with LEMON", Run: energies},
	{Name: "families", Title: "Ground states at 400×400, one core", Run: families},
	{Name: "dense", Title: "Dense frustration at 1024×1024, one core", Run: dense},
	{Name: "growth", Title: "Time against size, one core", Run: growth},
	{Name: "awkward", Title: "Awkward inputs, one core", Run: awkward},
	{Name: "blur", Title: "The whole process against a blur", Run: blur},
	{Name: "document", Title: "The document model against a blur", Run: document},
	{Name: "stages", Title: "Where the time goes, one core", Run: stages},
	{Name: "workers", Title: "Two workers against one", Run: workers},
	{Name: "memory", Title: "Memory", Run: memory},
}

func main() { harness.Main(func() { harness.Sections(sections) }) }
