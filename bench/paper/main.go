// Command paper reruns the experiments of Schraudolph and Kamenetsky, "Efficient
// Exact Inference in Planar Ising Models", and prints Markdown tables with their
// figures beside ours.
package main

import (
	"context"
	"fmt"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/table"
)

const preamble = `The paper's four drawings are not available, and its crops of GrabCut masks are
not named, so all pictures here are our own: errors are comparable in kind, not in
digits. Times are for one core; the published ones are from 2008. Unless a row says
otherwise, training starts from θ = 0, weighs all losses 1, has no last stage, and
uses 1/10,000 of the paper's λ, which is too strong for grays between 0 and 1.`

func main() {
	harness.Main(func(ctx context.Context, _ string) error {
		fmt.Println(preamble)
		for _, section := range []func(context.Context) error{noiseLevels, estimation, reconstruction, boundaries} {
			if err := section(ctx); err != nil {
				return err
			}
		}
		return nil
	})
}

func heading(title, method string, columns ...string) {
	fmt.Printf("\n## %s\n\n%s\n\n", title, method)
	table.Head(columns...)
}

func percent(share float64) string { return table.Percent(share, 2) }
