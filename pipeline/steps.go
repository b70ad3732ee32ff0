package pipeline

import (
	"bytes"
	"context"
	"fmt"

	"github.com/isingd/isingd/internal/buffer"
)

// decode reads the job's page.
func (r *run) decode(ctx context.Context) error {
	file, err := r.job.open()
	if err != nil {
		return err
	}
	r.decoder.Workers = r.workers
	r.header, err = r.decoder.Decode(ctx, file, r.job.Page, r.gray)
	return err
}

// weigh turns the gray picture into an Ising grid.
func (r *run) weigh(ctx context.Context) error {
	r.weigher.Workers = r.workers
	if err := r.weigher.Weigh(ctx, r.model, r.gray, &r.grid); err != nil {
		return fmt.Errorf("applying model %s: %w", r.model.Name(), err)
	}
	r.stats.Width, r.stats.Height = r.gray.Width, r.gray.Height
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
