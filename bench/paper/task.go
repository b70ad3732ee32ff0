package main

// The task of section 6.1 of the paper. Its four drawings are not available, so
// the shapes are our own.

import (
	"context"
	"fmt"
	"time"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/synth"
	"github.com/isingd/isingd/models/train"
)

// pictureSide is the width and height of every picture.
const pictureSide = 64

// untrainedModel is the file of the paper's model with every parameter at zero.
const untrainedModel = `{"format": 1, "edge": {"constant": 0, "difference": 0}, "bias": {"constant": 0, "difference": 0}}`

// trainingSet returns 50 instances of the first shape under pink noise at 1:noise.
func trainingSet(noise float64) []dataset.Source { return instances(0, 1, 50, noise) }

// testSet returns 50 instances of each of three other shapes.
func testSet(noise float64) []dataset.Source { return instances(1, 3, 50, noise) }

// variedSet returns one instance of each of 150 further shapes.
func variedSet(noise float64) []dataset.Source { return instances(4, 150, 1, noise) }

func instances(firstShape, shapes, each uint64, noise float64) []dataset.Source {
	var examples []dataset.Source
	for shape := firstShape; shape < firstShape+shapes; shape++ {
		truth := synth.Recipe{Seed: shape, Width: pictureSide, Height: pictureSide, Scene: synth.Figure}.Truth()
		for i := range each {
			input := synth.Recipe{Seed: shape*1000 + i, Pink: noise}.Damage(truth)
			examples = append(examples, &dataset.Example{Name: fmt.Sprintf("%d-%d", shape, i), Input: input, Truth: truth})
		}
	}
	return examples
}

// fit fits the model with the given file, such as untrainedModel, to sources. It
// also returns the time of the training alone.
func fit(file string, sources []dataset.Source, o train.Options) (*models.Model, time.Duration) {
	untrained := harness.Must(models.Parse([]byte(file)))
	start := time.Now()
	result := harness.Must(train.Run(context.Background(), sources, untrained, o))
	return result.Model, time.Since(start)
}

// paperOptions returns the paper's way of training: all pictures, equal losses, one
// core and no last stage.
func paperOptions(method train.Method, patch int) train.Options {
	o := train.DefaultOptions(method)
	o.Patches, o.Finish, o.Holdout, o.Workers = []int{patch}, train.NoGoal, 0, 1
	o.Loss = train.Loss{Edge: 1, Boundary: 1, Pixel: 1}
	return o
}
