package pipeline

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/ising"
)

// decode reads the job's page.
func (r *run) decode(ctx context.Context) error {
	file, err := r.job.open(ctx)
	if err != nil {
		return err
	}
	r.decoder.Workers = r.workers
	if r.model.HasNetwork() {
		r.header, err = r.decoder.DecodePicture(ctx, file, r.job.Page, r.model.Channels(), r.picture)
		return err
	}
	r.picture.Kind, r.picture.Planes = "", r.picture.Planes[:0]
	r.header, err = r.decoder.Decode(ctx, file, r.job.Page, &r.picture.Gray)
	return err
}

// weigh turns the picture into an Ising grid.
func (r *run) weigh(ctx context.Context) error {
	r.weigher.Workers, r.weigher.Sensitivity = r.workers, r.settings.Sensitivity
	if err := r.weigher.WeighPicture(ctx, r.model, r.picture, &r.grid); err != nil {
		return fmt.Errorf("applying model %s: %w", r.model.Name(), err)
	}
	r.stats.Width, r.stats.Height = r.picture.Width, r.picture.Height
	return nil
}

// marginalize finds the probability that each edge is cut, if a result needs it.
func (r *run) marginalize(ctx context.Context) error {
	if !r.settings.needsMarginals() {
		return nil
	}
	r.marginalizer.Workers, r.marginalizer.Temperature = r.workers, r.model.Temperature()
	if err := r.marginalizer.Windowed(ctx, &r.grid, r.settings.Patch, &r.marginals); err != nil {
		return fmt.Errorf("finding the marginals: %w", err)
	}
	return nil
}

// label makes the mask from the grid.
func (r *run) label(ctx context.Context) error {
	mask := r.mask
	mask.Width, mask.Height = r.grid.Width, r.grid.Height
	mask.Pix = buffer.Resize(mask.Pix, mask.Width*mask.Height)

	if r.settings.Infer == M3P {
		if err := r.marginalizer.M3P(ctx, &r.grid, &r.marginals, mask.Pix); err != nil {
			return fmt.Errorf("finding the M3P labels: %w", err)
		}
	} else {
		r.solver.Workers = r.workers
		r.solver.MaxMemory = 0
		if limit := r.job.MaxMemory; limit > 0 {
			r.solver.MaxMemory = max(1, limit-memoryBesidesMatching(r.header, r.model, r.settings, r.workers))
		}
		solved, err := r.solver.GroundState(ctx, &r.grid, mask.Pix)
		if err != nil {
			return fmt.Errorf("finding the ground state: %w", err)
		}
		r.stats.Frustrated = solved.Frustrated
	}
	r.stats.Foreground = float64(bytes.Count(mask.Pix, []byte{1})) / float64(len(mask.Pix))
	return nil
}

// render writes each result that was asked for.
func (r *run) render(ctx context.Context) error {
	const hashDigits = 12
	r.metadata = imageio.Metadata{
		Source:   r.header,
		Software: r.Software,
		Model:    r.model.Name() + " sha256:" + r.model.Hash()[:hashDigits],
	}
	for i, kind := range r.settings.Emit {
		if err := ctx.Err(); err != nil {
			return err
		}
		output := &r.outputs[i]
		*output = Output{Kind: kind, Extension: r.settings.Extension(kind), Data: output.Data[:0]}
		if err := r.renderOne(ctx, output); err != nil {
			return fmt.Errorf("rendering the %s: %w", kind, err)
		}
	}
	return nil
}

// renderOne writes a result to the job's writer, or else into output.
func (r *run) renderOne(ctx context.Context, output *Output) error {
	spec := output.Kind.spec()
	if r.job.Create != nil {
		w, err := r.job.Create(output.Kind)
		if err != nil {
			return err
		}
		return spec.write(r, ctx, w)
	}
	data := buffer.Capped{Data: output.Data, Limit: math.MaxInt64}
	if r.job.MaxMemory > 0 {
		// Beyond its own estimate, a result may use what the others leave over.
		_, estimate := spec.encoding.memory(r.settings, r.header.Width, r.header.Height)
		spare := r.job.MaxMemory - estimateMemory(r.header, r.model, r.settings, r.workers).Memory
		data.Limit = estimate + max(0, spare)/bufferCopies
	}
	err := spec.write(r, ctx, &data)
	output.Data = data.Data
	if errors.Is(err, buffer.ErrFull) {
		return fmt.Errorf("%w: the file is larger than %d bytes", ising.ErrMemory, data.Limit)
	}
	return err
}
