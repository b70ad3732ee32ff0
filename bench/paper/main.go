// Command paper reruns the experiments of Schraudolph and Kamenetsky, "Efficient
// Exact Inference in Planar Ising Models", and prints Markdown tables with their
// figures beside ours. The section "speed" needs g++ and liblemon-dev.
package main

import (
	"fmt"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/table"
)

const preamble = `The paper's four drawings are not available, and its crops of GrabCut masks are
not named, so all pictures here are our own: errors are comparable in kind, not in
digits. Times are for one core; the published ones are from 2008. Unless a row says
otherwise, training starts from θ = 0, weighs all losses 1, has no last stage, and
uses 1/10,000 of the paper's λ, which is too strong for grays between 0 and 1.`

func main() { harness.Main(run) }

func run() {
	fmt.Println("\n" + preamble)
	harness.Sections([]harness.Section{
		{Name: "noise", Title: "Section 6.1.1: noise levels", Run: noiseLevels},
		{Name: "estimation", Title: "Table 1: parameter estimation", Run: estimation},
		{Name: "reconstruction", Title: "Table 2: reconstruction", Run: reconstruction},
		{Name: "boundaries", Title: "Section 6.2: boundary detection", Run: boundaries},
		{Name: "speed", Title: "Training on 50 images of 64×64, one core", Run: speed},
	})
}

// heading says how a table was measured, and starts it.
func heading(method string, columns ...string) {
	fmt.Printf("%s\n\n", method)
	table.Head(columns...)
}

func percent(share float64) string { return table.Percent(share, 2) }
