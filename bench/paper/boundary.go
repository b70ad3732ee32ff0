package main

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/scoring"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/synth"
	"github.com/isingd/isingd/models/train"
	"github.com/isingd/isingd/pipeline"
)

const (
	boundaryPictures = 25
	boundarySeed     = 62 // not among those that the shipped model is trained on
	peggedModel      = `{"format": 1, "edge": {"constant": 0, "difference": 0}, "pegs": {"black": [0, -1], "white": [-1, 0]}}`
)

func boundaries() {
	heading(fmt.Sprintf("Wrong pixels on %d pictures of 100×100, as median / mean. As in the paper, its two\n"+
		"parameters are fitted to each picture's own truth. The shipped model has seen none of them.", boundaryPictures),
		"Signal to noise", "MM", "MM and the last stage", "Shipped `boundary`", "Published")
	shipped := harness.Must(models.Load("boundary"))
	methods := []scoring.Method{fittedToTruth(train.NoGoal), fittedToTruth(train.PixelError), scoring.Model(shipped, pipeline.DefaultSettings())}
	for i, theirs := range []string{"0%", "under 1%", "under 1% for two of four", "not found"} {
		noise := float64(6 + i)
		cells := []string{fmt.Sprintf("1:%g", noise)}
		for _, method := range methods {
			wrong := boundaryErrors(noise, method)
			cells = append(cells, percent(wrong[len(wrong)/2])+" / "+percent(stat.Mean(wrong, nil)))
		}
		table.Row(append(cells, theirs)...)
	}
}

// fittedToTruth trains the paper's model on the very picture that it then labels.
func fittedToTruth(finish train.Goal) scoring.Method {
	o := paperOptions(train.MaxMargin, 0)
	o.Lambda, o.Finish = 1e-4, finish
	return func(e *dataset.Example) *imageio.Mask {
		m, _ := fit(peggedModel, []dataset.Source{e}, o)
		return scoring.Model(m, pipeline.DefaultSettings())(e)
	}
}

// boundaryErrors returns the pictures' pixel errors in rising order.
func boundaryErrors(noise float64, method scoring.Method) []float64 {
	var wrong []float64
	for i := range boundaryPictures {
		recipe := harness.Must(synth.Preset("boundary", boundarySeed, i))
		recipe.Pink = noise
		e := &dataset.Example{Name: fmt.Sprint("boundary ", i)}
		e.Input, e.Truth = recipe.Render()
		wrong = append(wrong, scoring.Mean([]dataset.Source{e}, method).PixelError)
	}
	slices.Sort(wrong)
	return wrong
}
