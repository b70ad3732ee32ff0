// Package pipeline turns one image into its results.
//
// A [Processor] decodes a page, weighs it with a model, infers the
// labels exactly and renders what was asked for. Every command of isingd goes
// through it, here or on a worker, and the same [Job] gives the same bytes on
// any CPU and with any number of workers. It takes bytes and gives bytes, in
// memory or to an [io.Writer]: it opens no file.
package pipeline

import (
	"cmp"
	"context"
	"time"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models"
)

// Processor runs jobs, one at a time. It keeps its working memory, so a series
// of images of one size allocates nothing that grows with the image; drop the
// Processor to free it. The zero value is ready to use, and it stays usable
// after an error.
type Processor struct {
	// Software names the program in the results' metadata, such as "isingd 1.2".
	Software string

	decoder      imageio.Decoder
	decoded      imageio.Picture
	weigher      models.Weigher
	grid         ising.Grid
	solver       ising.Solver
	marginalizer ising.Marginalizer
	marginals    ising.GridMarginals
	labels       imageio.Mask
	canvases     canvases
	encoder      imageio.Encoder
}

// Process runs a job on up to workers goroutines and puts its results in
// result. After an error the result has no outputs, and its Stats tell how far
// the job came.
func (p *Processor) Process(ctx context.Context, job Job, workers int, result *Result) error {
	*result = Result{Outputs: result.Outputs[:0]}
	r, err := p.newRun(job.Model, job.Settings, workers)
	if err != nil {
		return err
	}
	r.job = job
	r.picture, r.mask = &p.decoded, &p.labels
	r.outputs = buffer.Resize(result.Outputs, len(job.Settings.Emit))
	seconds := &r.stats.Seconds
	err = perform(ctx,
		step{r.decode, &seconds.Decode},
		step{r.weigh, &seconds.Weigh},
		step{r.marginalize, &seconds.Infer},
		step{r.label, &seconds.Infer},
		step{r.render, &seconds.Render},
	)
	result.Stats = r.stats
	if err != nil {
		return err
	}
	result.Outputs, result.Warning = r.outputs, cmp.Or(p.decoder.Warning(), r.model.Warning(r.picture))
	return nil
}

// Segment is the middle of [Processor.Process]: it sets mask to the labels of a
// picture that is already decoded, reusing the mask's pixels. Of the settings,
// only those that decide the mask count. A pixel that is NaN or infinite is an
// error.
func (p *Processor) Segment(ctx context.Context, gray *imageio.Gray, m *models.Model, s Settings, workers int, mask *imageio.Mask) (Stats, error) {
	var picture *imageio.Picture
	if gray != nil {
		picture = &imageio.Picture{Gray: *gray}
	}
	return p.SegmentPicture(ctx, picture, m, s, workers, mask)
}

// SegmentPicture is [Processor.Segment] for a picture with its channels, which a network reads.
func (p *Processor) SegmentPicture(ctx context.Context, picture *imageio.Picture, m *models.Model, s Settings, workers int, mask *imageio.Mask) (Stats, error) {
	s.Emit, s.Format = []Kind{Mask}, PNG
	r, err := p.newRun(m, s, workers)
	if err != nil {
		return Stats{}, err
	}
	r.picture, r.mask = picture, mask
	seconds := &r.stats.Seconds
	err = perform(ctx,
		step{r.weigh, &seconds.Weigh},
		step{r.marginalize, &seconds.Infer},
		step{r.label, &seconds.Infer},
	)
	return r.stats, err
}

// run is one image on its way through the steps.
type run struct {
	*Processor
	model    *models.Model // with the user's pegs
	settings Settings
	workers  int

	job      Job
	header   imageio.Header
	metadata imageio.Metadata
	picture  *imageio.Picture
	mask     *imageio.Mask
	outputs  []Output
	stats    Stats
}

func (p *Processor) newRun(m *models.Model, s Settings, workers int) (*run, error) {
	pegged, err := s.apply(m)
	if err != nil {
		return nil, err
	}
	return &run{Processor: p, model: pegged, settings: s, workers: max(workers, 1)}, nil
}

// step is a piece of work and the stage that its time counts towards.
type step struct {
	do      func(context.Context) error
	seconds *float64
}

// perform does the steps in order until one fails or ctx ends.
func perform(ctx context.Context, steps ...step) error {
	for _, s := range steps {
		if err := ctx.Err(); err != nil {
			return err
		}
		start := time.Now()
		err := s.do(ctx)
		*s.seconds += time.Since(start).Seconds()
		if err != nil {
			return err
		}
	}
	return nil
}
