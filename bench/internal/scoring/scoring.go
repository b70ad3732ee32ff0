// Package scoring scores ways of making masks on sets of examples.
package scoring

import (
	"context"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/pipeline"
)

// Method makes a mask from an example's input.
type Method func(*dataset.Example) *imageio.Mask

// Model returns the method that isingd run applies, on one core.
func Model(m *models.Model, settings pipeline.Settings) Method {
	var processor pipeline.Processor
	return func(e *dataset.Example) *imageio.Mask {
		mask := new(imageio.Mask)
		harness.Must(processor.Segment(context.Background(), e.Input, m, settings, 1, mask))
		return mask
	}
}

// Mean returns a method's mean scores. F and IoU are of the rarer colour.
func Mean(sources []dataset.Source, method Method) score.Scores {
	var counts []score.Counts
	for _, source := range sources {
		e := harness.Must(source.Load(context.Background()))
		counts = append(counts, harness.Must(score.Compare(method(e), e.Truth)))
	}
	return score.Mean(counts, score.Auto)
}
