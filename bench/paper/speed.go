package main

import (
	"context"
	"fmt"
	"time"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/lemon"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/train"
)

const rounds = 3

// speed times training against LEMON's ground states of the same pictures.
func speed(ctx context.Context, dir string) error {
	sources := trainingSet(6)
	unit, err := lemonTime(ctx, dir, sources[:10])
	if err != nil {
		return err
	}
	fmt.Printf("From θ = 0, least of %d runs. One LEMON ground state of such an image takes %s.\n\n", rounds, table.Duration(unit))
	table.Head("Method", "Passes", "Gap", "Time", "In LEMON ground states")
	for _, row := range []struct {
		name   string
		method train.Method
		patch  int
		finish train.Goal
	}{
		{"Maximum margin", train.MaxMargin, 0, train.NoGoal},
		{"Maximum margin and the last stage", train.MaxMargin, 0, train.PixelError},
		{"Maximum likelihood on 8×8", train.MaxLikelihood, 8, train.NoGoal},
		{"Maximum likelihood and the last stage", train.MaxLikelihood, 8, train.PixelError},
	} {
		var lastPass train.Progress
		o := paperOptions(row.method, row.patch)
		o.Finish = row.finish
		o.Progress = func(p train.Progress) {
			if p.Stage != train.StageSearch {
				lastPass = p
			}
		}
		took := harness.Must(harness.Fastest(rounds, func() error {
			fit(ctx, untrainedModel, sources, o)
			return nil
		}))
		table.Row(row.name, fmt.Sprint(lastPass.Step), table.Percent(lastPass.Gap, 2), table.Duration(took), table.Number(took.Seconds()/unit.Seconds()))
	}
	return nil
}

func lemonTime(ctx context.Context, dir string, sources []dataset.Source) (mean time.Duration, err error) {
	peer, err := lemon.Build(ctx, dir)
	if err != nil {
		return 0, err
	}
	for _, source := range sources {
		result, err := peer.GroundState(ctx, family.ThetaPink6.Grid(source.(*dataset.Example).Input), rounds)
		if err != nil {
			return 0, err
		}
		mean += result.Time / time.Duration(len(sources))
	}
	return mean, nil
}
