// Command train times training on the paper's 50 pictures of 64×64 against
// LEMON's ground states of such pictures. It needs g++ and liblemon-dev.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/isingd/isingd/bench/internal/denoising"
	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/lemon"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/train"
)

const repeats = 3

func main() {
	if err := run(context.Background()); err != nil {
		fmt.Fprintln(os.Stderr, "train:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) error {
	examples := denoising.Training(6)
	unit, err := lemonTime(ctx, examples[:10])
	if err != nil {
		return err
	}
	fmt.Printf("## Training on 50 images of 64×64, one core\n\nFrom θ = 0, least of %d runs. One LEMON ground state of such an image takes %.1f ms.\n\n", repeats, 1000*unit.Seconds())
	fmt.Println("| Method | Passes | Gap | Time | In LEMON ground states | Target | Ratio to target |\n| --- | --- | --- | --- | --- | --- | --- |")
	for _, row := range []struct {
		name   string
		method train.Method
		patch  int
		finish train.Goal
		target float64
	}{
		{"Maximum margin", train.MaxMargin, 0, train.NoGoal, 1000},
		{"Maximum margin and the last stage", train.MaxMargin, 0, train.PixelError, 1000},
		{"Maximum likelihood on 8×8", train.MaxLikelihood, 8, train.NoGoal, 6000},
		{"Maximum likelihood and the last stage", train.MaxLikelihood, 8, train.PixelError, 6000},
	} {
		o := denoising.Options(row.method, row.patch)
		o.Finish = row.finish
		fit, took, err := trainingTime(ctx, examples, o)
		if err != nil {
			return err
		}
		states := took.Seconds() / unit.Seconds()
		fmt.Printf("| %s | %d | %.2f%% | %.2f s | %.0f | under %.0f | %.2f |\n", row.name, fit.Passes, 100*fit.Gap, took.Seconds(), states, row.target, states/row.target)
	}
	fmt.Println()
	return nil
}

func lemonTime(ctx context.Context, examples []*dataset.Example) (mean time.Duration, err error) {
	peer, err := lemon.Build(ctx)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, peer.Close()) }()
	for _, e := range examples {
		result, err := peer.GroundState(ctx, family.ThetaPink6.Grid(e.Input), repeats)
		if err != nil {
			return 0, err
		}
		mean += result.Time / time.Duration(len(examples))
	}
	return mean, nil
}

func trainingTime(ctx context.Context, examples []*dataset.Example, o train.Options) (fit *train.Fit, least time.Duration, err error) {
	untrained, err := denoising.Untrained()
	if err != nil {
		return nil, 0, err
	}
	for i := range repeats {
		start := time.Now()
		result, err := train.Run(ctx, denoising.Sources(examples), untrained, o)
		if err != nil {
			return nil, 0, err
		}
		if took := time.Since(start); i == 0 || took < least {
			fit, least = result.Record.Fit, took
		}
	}
	return fit, least, nil
}
