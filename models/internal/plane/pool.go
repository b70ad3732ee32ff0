package plane

import (
	"context"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/integer"
	"github.com/isingd/isingd/internal/parallel"
	"github.com/isingd/isingd/models/internal/vec"
)

// Pool shares work on planes among goroutines, and keeps their scratch memory.
// Once its context ends it skips the work, and the planes hold nothing of use.
type Pool struct {
	// A worker takes BandRows rows at a time, or BandPixels if that is more.
	BandRows, BandPixels int

	ctx     context.Context
	scratch []Scratch // one for each worker
}

// Start readies the pool for one picture.
func (p *Pool) Start(ctx context.Context, workers int) {
	p.ctx = ctx
	p.scratch = buffer.Resize(p.scratch, max(workers, 1))
}

// Stop lets go of the context.
func (p *Pool) Stop() { p.ctx = nil }

// Cancelled reports whether the context has ended.
func (p *Pool) Cancelled() bool { return p.ctx.Err() != nil }

// EachRow calls visit for every row of a plane, of which it reads only the size.
func (p *Pool) EachRow(of *Plane, visit func(s *Scratch, y int)) {
	height, rows := of.Height, max(1, p.BandRows, p.BandPixels/of.Width)
	parallel.For(len(p.scratch), integer.CeilDiv(height, rows), func(worker, band int) {
		if p.Cancelled() {
			return
		}
		for y := band * rows; y < min((band+1)*rows, height); y++ {
			visit(&p.scratch[worker], y)
		}
	})
}

// Scratch is the memory of one worker.
type Scratch struct {
	buffers [4][]float32
	rows    [][]float32
	weights []float32
}

// Buffer returns one of four buffers, with length n and any content.
func (s *Scratch) Buffer(which, n int) []float32 {
	s.buffers[which] = buffer.Resize(s.buffers[which], n)
	return s.buffers[which]
}

// Add notes a row for the next [Scratch.Sum].
func (s *Scratch) Add(row []float32, weight float32) {
	s.rows, s.weights = append(s.rows, row), append(s.weights, weight)
}

// Sum sets dst to the weighted sum of the rows noted, and forgets them.
func (s *Scratch) Sum(dst []float32) {
	vec.Mix(dst, s.rows, s.weights)
	clear(s.rows)
	s.rows, s.weights = s.rows[:0], s.weights[:0]
}
