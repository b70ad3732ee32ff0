package pipeline

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/ising"
)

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
