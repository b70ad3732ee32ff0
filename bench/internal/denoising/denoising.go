// Package denoising sets up the task of section 6.1 of Schraudolph and
// Kamenetsky. Their four drawings are not available, so the shapes are our own.
package denoising

import (
	"fmt"

	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/synth"
	"github.com/isingd/isingd/models/train"
)

// Side is the width and height of every picture.
const Side = 64

// Training returns 50 instances of the first shape under pink noise at 1:noise.
func Training(noise float64) []*dataset.Example { return instances(0, 1, 50, noise) }

// Test returns 50 instances of each of three other shapes.
func Test(noise float64) []*dataset.Example { return instances(1, 3, 50, noise) }

// Varied returns one instance of each of 150 further shapes.
func Varied(noise float64) []*dataset.Example { return instances(4, 150, 1, noise) }

func instances(firstShape, shapes, each uint64, noise float64) []*dataset.Example {
	var examples []*dataset.Example
	for shape := firstShape; shape < firstShape+shapes; shape++ {
		truth := synth.Recipe{Seed: shape, Width: Side, Height: Side, Scene: synth.Figure}.Truth()
		for i := range each {
			input := synth.Recipe{Seed: shape*1000 + i, Pink: noise}.Damage(truth)
			examples = append(examples, &dataset.Example{Name: fmt.Sprintf("%d-%d", shape, i), Input: input, Truth: truth})
		}
	}
	return examples
}

// Sources returns examples as training and evaluation take them.
func Sources(examples []*dataset.Example) []dataset.Source {
	sources := make([]dataset.Source, len(examples))
	for i, e := range examples {
		sources[i] = e
	}
	return sources
}

// Untrained returns the paper's model with every parameter at zero.
func Untrained() (*models.Model, error) {
	return models.Parse([]byte(`{"format": 1, "edge": {"constant": 0, "difference": 0}, "bias": {"constant": 0, "difference": 0}}`))
}

// Options returns the paper's way of training: all pictures, equal losses, one
// core and no last stage.
func Options(method train.Method, patch int) train.Options {
	o := train.DefaultOptions(method)
	o.Patches, o.Finish, o.Holdout, o.Workers = []int{patch}, train.NoGoal, 0, 1
	o.Loss = train.Loss{Edge: 1, Boundary: 1, Pixel: 1}
	return o
}
