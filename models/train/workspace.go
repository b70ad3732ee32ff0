package train

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/quote"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/internal/vec"
	"github.com/isingd/isingd/models/score"
)

// workspace is one goroutine's scratch memory.
type workspace struct {
	grid         ising.Grid
	edges        []float32 // backs grid.Right and grid.Down
	mask         imageio.Mask
	weigher      models.Weigher
	solver       ising.Solver
	marginalizer ising.Marginalizer
	marginals    ising.GridMarginals
}

// weigh makes the grid the model that theta gives the sample.
func (ws *workspace) weigh(s *sample, theta []float64) {
	g, n := &ws.grid, s.pixels()
	g.Width, g.Height, g.Pins = s.truth.Width, s.truth.Height, s.pins
	ws.edges = buffer.Zeroed(ws.edges, 2*n)
	g.Right, g.Down = ws.edges[:n], ws.edges[n:]
	g.Bias, g.Field = g.Bias[:0], g.Field[:0]
	if s.layout.has(bias) {
		g.Bias = buffer.Zeroed(g.Bias, len(s.perimeter))
	}
	if s.layout.has(field) {
		g.Field = buffer.Zeroed(g.Field, n)
	}
	for k, plane := range s.features {
		switch factor := float32(theta[k]); s.layout[k] {
		case edge:
			addScaled(ws.edges, factor, plane)
		case field:
			addScaled(g.Field, factor, plane)
		case bias:
			for at, i := range s.perimeter {
				g.Bias[at] += float32(factor * plane[i])
			}
		}
	}
}

// solve sets the mask to the grid's ground state.
func (ws *workspace) solve(ctx context.Context) error {
	w, h := ws.grid.Width, ws.grid.Height
	ws.mask = imageio.Mask{Width: w, Height: h, Pix: buffer.Zeroed(ws.mask.Pix, w*h)}
	_, err := ws.solver.GroundState(ctx, &ws.grid, ws.mask.Pix)
	return err
}

// rectify raises a graph cut's edge weights to zero, as [models.Weigher] does.
func (ws *workspace) rectify() {
	if len(ws.grid.Field) > 0 {
		vec.Rectify(ws.edges)
	}
}

func addScaled(sum []float32, factor float32, values []float32) {
	blas32.Implementation().Saxpy(len(sum), factor, values, 1, sum, 1)
}

// scoreSample sets the mask to the ground state that theta gives a sample, and compares it with the truth.
func (ws *workspace) scoreSample(ctx context.Context, s *sample, theta []float64) (score.Counts, error) {
	ws.weigh(s, theta)
	ws.rectify()
	if err := ws.solve(ctx); err != nil {
		return score.Counts{}, err
	}
	return score.Compare(&ws.mask, &s.truth)
}

// scoreExample compares the ground state of a whole picture with its truth.
func (ws *workspace) scoreExample(ctx context.Context, m *models.Model, e *dataset.Example, threads int) (score.Counts, error) {
	ws.weigher.Workers, ws.solver.Workers = threads, threads
	if err := ws.weigher.WeighPicture(ctx, m, e.Picture(), &ws.grid); err != nil {
		return score.Counts{}, fmt.Errorf("%s: applying model %s: %w", quote.Name(e.Name), m.Name(), err)
	}
	if err := ws.solve(ctx); err != nil {
		return score.Counts{}, fmt.Errorf("%s: finding the ground state: %w", quote.Name(e.Name), err)
	}
	return score.Compare(&ws.mask, e.Truth)
}
