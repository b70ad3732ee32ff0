package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/lemon"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/train"
)

const rounds = 3

// speed times training against LEMON's ground states of the same pictures.
func speed() {
	const lemonPictures = 10
	sources := trainingSet(6)
	var unit time.Duration
	for _, source := range sources[:lemonPictures] {
		g := family.ThetaPink6.Grid(source.(*dataset.Example).Input)
		unit += lemon.GroundState(g, rounds).Time / lemonPictures
	}
	fmt.Printf("From θ = 0, least of %d runs. One LEMON ground state of such an image takes %s.\n\n", rounds, table.Duration(unit))
	table.Head("Method", "Passes", "Gap", "Time", "In LEMON ground states")
	row := func(name string, method train.Method, patch int, finish train.Goal) {
		var lastPass train.Progress
		o := paperOptions(method, patch)
		o.Finish = finish
		o.Progress = func(p train.Progress) {
			if p.Stage != train.StageSearch {
				lastPass = p
			}
		}
		var times [rounds]time.Duration
		for i := range times {
			_, times[i] = fit(untrainedModel, sources, o)
		}
		took := slices.Min(times[:])
		groundStates := table.Number(took.Seconds() / unit.Seconds())
		table.Row(name, fmt.Sprint(lastPass.Step), percent(lastPass.Gap), table.Duration(took), groundStates)
	}
	row("Maximum margin", train.MaxMargin, 0, train.NoGoal)
	row("Maximum margin and the last stage", train.MaxMargin, 0, train.PixelError)
	row("Maximum likelihood on 8×8", train.MaxLikelihood, 8, train.NoGoal)
	row("Maximum likelihood and the last stage", train.MaxLikelihood, 8, train.PixelError)
}
