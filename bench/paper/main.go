// Command paper reruns the experiments of Schraudolph and Kamenetsky, "Efficient
// Exact Inference in Planar Ising Models", and prints Markdown tables with their
// figures beside ours.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/isingd/isingd/bench/internal/denoising"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/internal/evaluate"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/train"
	"github.com/isingd/isingd/pipeline"
)

const preamble = `The paper's four drawings are not available, and its crops of GrabCut masks are
not named, so all pictures here are our own: errors are comparable in kind, not in
digits. Times are for one core; the published ones are from 2008. Unless a row says
otherwise, training starts from θ = 0, weighs all losses 1, has no last stage, and
uses 1/10,000 of the paper's λ, which is too strong for grays between 0 and 1.`

func main() {
	fmt.Println(preamble)
	for _, section := range []func(context.Context) error{noiseLevels, estimation, reconstruction, boundaries} {
		if err := section(context.Background()); err != nil {
			fmt.Fprintln(os.Stderr, "paper:", err)
			os.Exit(1)
		}
	}
}

func heading(title, method string, columns ...string) {
	fmt.Printf("\n## %s\n\n%s\n\n", title, method)
	table.Head(columns...)
}

func percent(share float64) string { return fmt.Sprintf("%.2f%%", 100*share) }

func seconds(s float64) string { return fmt.Sprintf("%.2f s", s) }

// fit trains the paper's four parameters at a noise level, and times that.
func fit(ctx context.Context, noise float64, o train.Options) (*models.Model, float64, error) {
	untrained, err := denoising.Untrained()
	if err != nil {
		return nil, 0, err
	}
	sources := denoising.Sources(denoising.Training(noise))
	start := time.Now()
	result, err := train.Run(ctx, sources, untrained, o)
	if err != nil {
		return nil, 0, err
	}
	return result.Model, time.Since(start).Seconds(), nil
}

func test(ctx context.Context, m *models.Model, s pipeline.Settings, examples []*dataset.Example) (evaluate.Total, error) {
	result, err := evaluate.Run(ctx, denoising.Sources(examples), evaluate.Options{Model: m, Settings: s, Workers: 1})
	if err != nil {
		return evaluate.Total{}, err
	}
	if len(result.Failures) > 0 {
		return evaluate.Total{}, errors.New(result.Failures[0])
	}
	return result.Total, nil
}
