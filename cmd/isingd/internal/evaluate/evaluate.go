// Package evaluate scores a model on pictures with known truth, beside Otsu's
// threshold, and presents the result as a table, as JSON or as a web page.
package evaluate

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/quote"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/pipeline"
)

const formatVersion = 1

// Options say what to evaluate.
type Options struct {
	Model    *models.Model
	Settings pipeline.Settings
	Positive score.Class
	Workers  int
	// Timeout limits the time for one picture. Zero means no limit.
	Timeout time.Duration
	// Pictures keeps views of the worst images for [Result.Report].
	Pictures bool
}

// Result is an evaluation. Its JSON form is the output of eval --json.
type Result struct {
	Format    int            `json:"format"`
	Model     string         `json:"model"`
	ModelHash string         `json:"model_sha256"`
	Infer     pipeline.Infer `json:"infer"`
	Positive  score.Class    `json:"positive"`
	// Total has the mean of the images' scores, and the sums of their pixels
	// and times.
	Total  Total   `json:"total"`
	Images []Image `json:"images"`
	// Failures has a message for each picture that could not be scored.
	Failures []string `json:"failures"`
	Warnings []string `json:"warnings"`

	previews []preview
}

// Measure is how well and how fast one method did. Decoding is not timed.
type Measure struct {
	score.Scores
	Seconds float64 `json:"seconds"`
}

// Total sums up all images.
type Total struct {
	Images int   `json:"images"`
	Pixels int64 `json:"pixels"`
	Measure
	Otsu Measure `json:"otsu"`
}

// Image is the result for one picture.
type Image struct {
	Name   string `json:"name"`
	Width  int    `json:"width"`
	Height int    `json:"height"`
	Measure
	Otsu Measure `json:"otsu"`

	counts, otsuCounts score.Counts
	warnings           []string
}

// Run scores every source. One that fails is listed in the result and does not
// stop the others; the only error is the end of ctx.
func Run(ctx context.Context, sources []dataset.Source, o Options) (*Result, error) {
	images := make([]Image, len(sources))
	processors := make([]pipeline.Processor, max(1, min(o.Workers, len(sources))))
	threads := max(1, o.Workers/len(processors))
	var worst gallery
	errs := dataset.Each(ctx, sources, len(processors), func(worker, i int, e *dataset.Example) (err error) {
		images[i], err = o.measure(ctx, &processors[worker], threads, e, &worst)
		return err
	})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	r := &Result{
		Format: formatVersion, Model: o.Model.Name(), ModelHash: o.Model.Hash(), Infer: o.Settings.Infer,
		Images: []Image{}, Failures: []string{}, Warnings: []string{}, previews: worst.previews,
	}
	for i, image := range images {
		if errs[i] != nil {
			r.Failures = append(r.Failures, errs[i].Error())
			continue
		}
		r.Warnings = append(r.Warnings, image.warnings...)
		if image.counts.Total() > 0 { // one without any scribble would count as flawless
			r.Images = append(r.Images, image)
		}
	}
	r.sumUp(o.Positive)
	return r, nil
}

func (o *Options) measure(ctx context.Context, p *pipeline.Processor, threads int, e *dataset.Example, worst *gallery) (Image, error) {
	image := Image{Name: e.Name, Width: e.Input.Width, Height: e.Input.Height, warnings: e.Warnings}
	if warning := o.Model.Warning(e.Picture()); warning != "" {
		image.warnings = append(slices.Clip(image.warnings), quote.Name(e.Name)+": "+warning)
	}
	start := time.Now()
	mask, err := o.segment(ctx, p, threads, e)
	if err != nil {
		return Image{}, err
	}
	image.Seconds = time.Since(start).Seconds()
	start = time.Now()
	baseline := score.Otsu(e.Input)
	image.Otsu.Seconds = time.Since(start).Seconds()
	image.counts, err = score.Compare(mask, e.Truth)
	if err == nil {
		image.otsuCounts, err = score.Compare(baseline, e.Truth)
	}
	if err == nil && o.Pictures && image.counts.Total() > 0 {
		err = worst.add(e, mask, image.counts.Scores(score.White).PixelError)
	}
	return image, err
}

func (o *Options) segment(ctx context.Context, p *pipeline.Processor, threads int, e *dataset.Example) (*imageio.Mask, error) {
	if o.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, o.Timeout)
		defer cancel()
	}
	mask := new(imageio.Mask)
	if _, err := p.SegmentPicture(ctx, e.Picture(), o.Model, o.Settings, threads, mask); err != nil {
		if errors.Is(err, context.DeadlineExceeded) {
			err = fmt.Errorf("not done within %s; raise --timeout", o.Timeout)
		}
		return nil, fmt.Errorf("%s: %w", quote.Name(e.Name), err)
	}
	return mask, nil
}

func (r *Result) sumUp(positive score.Class) {
	var ours, otsu []score.Counts
	for _, image := range r.Images {
		ours = append(ours, image.counts)
		otsu = append(otsu, image.otsuCounts)
	}
	r.Positive = positive.Resolve(ours...)
	for i := range r.Images {
		image := &r.Images[i]
		image.Scores, image.Otsu.Scores = image.counts.Scores(r.Positive), image.otsuCounts.Scores(r.Positive)
		r.Total.Pixels += image.counts.Total()
		r.Total.Seconds += image.Seconds
		r.Total.Otsu.Seconds += image.Otsu.Seconds
	}
	r.Total.Images = len(r.Images)
	r.Total.Scores, r.Total.Otsu.Scores = score.Mean(ours, r.Positive), score.Mean(otsu, r.Positive)
}
