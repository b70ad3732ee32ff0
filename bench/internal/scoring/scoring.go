// Package scoring scores ways of making masks on sets of examples.
package scoring

import (
	"cmp"
	"context"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/pipeline"
)

// Method makes a mask from an example's input.
type Method func(context.Context, *dataset.Example) (*imageio.Mask, error)

// Model returns the method that isingd run applies, on one core.
func Model(m *models.Model, settings pipeline.Settings) Method {
	var processor pipeline.Processor
	return func(ctx context.Context, e *dataset.Example) (*imageio.Mask, error) {
		mask := new(imageio.Mask)
		_, err := processor.Segment(ctx, e.Input, m, settings, 1, mask)
		return mask, err
	}
}

// Mean returns a method's mean scores. F and IoU are of the rarer colour.
func Mean(ctx context.Context, sources []dataset.Source, method Method) (score.Scores, error) {
	counts := make([]score.Counts, len(sources))
	errs := dataset.Each(ctx, sources, 1, func(_, i int, e *dataset.Example) error {
		mask, err := method(ctx, e)
		if err == nil {
			counts[i], err = score.Compare(mask, e.Truth)
		}
		return err
	})
	return score.Mean(counts, score.Auto), cmp.Or(errs...)
}
