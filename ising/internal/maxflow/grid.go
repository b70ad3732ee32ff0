package maxflow

import (
	"context"
	"math"
	"math/bits"

	"github.com/isingd/isingd/internal/parallel"
)

// The arcs of a grid node. Opposite directions differ in the lowest bit.
const (
	right = iota
	left
	down
	up
)

// A tile's state fits in a core's second-level cache.
const tileWidth, tileHeight = 128, 64

// GridMemory returns an upper estimate of the bytes that a grid of so many
// nodes takes: 52 a node for the network, the rest for the search's lists, and
// room for a tile.
func GridMemory(nodes int) int64 { return 96*int64(nodes) + 256<<10 }

// Grid is a four-connected network of at most 2³⁰-1 nodes in reading order.
type Grid struct {
	Width, Height int

	// Right and Down are finite capacities, ignored where they leave the grid.
	// Field is the finite surplus.
	Right, Down, Field []float32

	Rounding
}

// Rounding turns floats into integers, toward zero.
type Rounding struct {
	Exponent int // of the power of two that they are scaled by; at most 254 in size

	// Larger magnitudes are lowered to these, after scaling. MaxSurplus plus four
	// times MaxCapacity must be below 2⁵¹.
	MaxCapacity, MaxSurplus float32
}

// Surplus returns the rounded surplus.
func (r Rounding) Surplus(x float64) int64 { return r.round(x, r.MaxSurplus) }

func (r Rounding) round(x float64, limit float32) int64 {
	return int64(max(-float64(limit), min(math.Ldexp(x, r.Exponent), float64(limit))))
}

// factors returns the scale in two parts, since it may not fit in one.
func (r Rounding) factors() (a, b float32) {
	return float32(math.Ldexp(1, r.Exponent/2)), float32(math.Ldexp(1, r.Exponent-r.Exponent/2))
}

// tile is the rectangle of nodes with x0 ≤ x < x1 and y0 ≤ y < y1.
type tile struct{ x0, y0, x1, y1 int }

func (n *Network) tileColumns() int { return (n.width + tileWidth - 1) / tileWidth }
func (n *Network) tiles() int       { return n.tileColumns() * ((n.height + tileHeight - 1) / tileHeight) }

func (n *Network) tile(i int) tile {
	x, y := i%n.tileColumns()*tileWidth, i/n.tileColumns()*tileHeight
	return tile{x, y, min(x+tileWidth, n.width), min(y+tileHeight, n.height)}
}

// tileWorker is the scratch memory of one goroutine.
type tileWorker struct {
	search
	relaxation
	leftover []int32 // what its tiles leave to the search of the whole grid
}

// ResetGrid makes n the given grid and routes the flow that can stay within a
// tile. That is most of it, and a tile fits in the cache and needs no locks.
// Before the cut, the caller may add to the Surplus of nodes on the perimeter.
func (n *Network) ResetGrid(ctx context.Context, g *Grid, workers int) error {
	n.width, n.height = g.Width, g.Height
	n.step = [4]int{right: 1, left: -1, down: g.Width, up: -g.Width}
	n.resize(g.Width*g.Height, 4*g.Width*g.Height)
	for len(n.workers) < max(1, min(workers, n.tiles())) {
		n.workers = append(n.workers, new(tileWorker))
	}
	for _, w := range n.workers {
		w.leftover = w.leftover[:0]
	}
	parallel.For(workers, n.tiles(), func(worker, i int) {
		if ctx.Err() == nil {
			n.workers[worker].solveTile(ctx, n, g, n.tile(i))
		}
	})
	for i := 0; i < n.tiles() && ctx.Err() == nil; i++ {
		n.joinTile(g, n.tile(i))
	}
	return ctx.Err()
}

// solveTile solves a tile by itself, and leaves its roots marked for another
// search. The edges that leave it stay closed.
func (w *tileWorker) solveTile(ctx context.Context, n *Network, g *Grid, t tile) {
	w.load(g, t)
	converged := w.relax()
	w.reset(n)
	for y := t.y0; y < t.y1; y++ {
		from, to := y*n.width+t.x0, y*n.width+t.x1
		export(&w.relaxation, w.row(y-t.y0), w.row(y-t.y0-1), n.Surplus[from:to], n.residual[4*from:4*to], n.open[4*from:4*to])
	}
	if !converged {
		n.cancelNoise(t)
	}
	w.startTile(t)
	const fewRoots = 16 // so few are not worth going over the tile twice
	if len(w.frontier) > fewRoots {
		_ = w.run(ctx) // It fails only with ctx.Err(), which ResetGrid returns.
		w.startTile(t)
	}
	w.leftover = append(w.leftover, w.frontier...)
}

// checkEdge puts an end of an edge in the frontier if it is a deficit that the
// other end can send to.
func (s *search) checkEdge(v, direction int) {
	open, w := s.open[4*v+direction], v+s.step[direction]
	switch {
	case open&inward != 0 && s.Surplus[v] < 0 && s.Surplus[w] >= 0:
		s.frontier = append(s.frontier, int32(v))
	case open&outward != 0 && s.Surplus[v] >= 0 && s.Surplus[w] < 0:
		s.frontier = append(s.frontier, int32(w))
	}
}

// startTile starts a search of the tile afresh. A deficit among deficits has
// nowhere to grow, so it stays out of the frontier.
func (s *search) startTile(t tile) {
	s.reset(s.Network)
	var above [tileWidth / 64]uint64
	for y := t.y0; y < t.y1; y++ {
		var before uint64
		for i, v, end := 0, y*s.width+t.x0, y*s.width+t.x1; v < end; i, v = i+1, v+64 {
			count := min(64, end-v)
			deficits := markRoots(s.nodes[v:], s.Surplus[v:v+count])
			for changes := (deficits ^ (deficits<<1 | before)) & (1<<count - 1); changes != 0; changes &= changes - 1 {
				s.checkEdge(v+bits.TrailingZeros64(changes), left)
			}
			for changes := deficits ^ above[i]; changes != 0; changes &= changes - 1 {
				s.checkEdge(v+bits.TrailingZeros64(changes), up)
			}
			before, above[i] = deficits>>63, deficits
		}
	}
}

// joinTile opens the edges from a tile to those on its right and below.
func (n *Network) joinTile(g *Grid, t tile) {
	s := &n.workers[0].search
	s.reset(n)
	join := func(v, direction int, capacity float32) {
		arc := 4*v + direction
		n.setEdge(arc, n.mate(arc, n.head(arc)), g.round(float64(capacity), g.MaxCapacity), 0)
		s.checkEdge(v, direction)
	}
	for y := t.y0; y < t.y1 && t.x1 < n.width; y++ {
		v := y*n.width + t.x1 - 1
		join(v, right, g.Right[v])
	}
	for x := t.x0; x < t.x1 && t.y1 < n.height; x++ {
		v := (t.y1-1)*n.width + x
		join(v, down, g.Down[v])
	}
	n.workers[0].leftover = append(n.workers[0].leftover, s.frontier...)
}

// startGrid starts the search of the whole grid from what the tiles left, and
// from the perimeter, which the caller may have changed.
func (s *search) startGrid() {
	for _, w := range s.workers {
		s.frontier = append(s.frontier, w.leftover...)
	}
	for y := range s.height {
		step := max(1, s.width-1)
		if y == 0 || y == s.height-1 {
			step = 1
		}
		for v := y * s.width; v < (y+1)*s.width; v += step {
			markRoots(s.nodes[v:], s.Surplus[v:v+1])
			for direction := range s.step {
				s.checkEdge(v, direction)
			}
		}
	}
}

// cancelNoise sums small surpluses up a quadtree in one pass. Where edges
// are strong and the field is mostly noise, it cancels nearly every deficit before
// the search has to find a path to it.
func (n *Network) cancelNoise(t tile) {
	for stride := 1; stride < max(t.x1-t.x0, t.y1-t.y0); stride *= 2 {
		for y := t.y0; y < t.y1; y += stride {
			for x := t.x0 + stride; x < t.x1; x += 2 * stride {
				n.pushAlong(y*n.width+x, left, stride)
			}
		}
		for y := t.y0 + stride; y < t.y1; y += 2 * stride {
			for x := t.x0; x < t.x1; x += 2 * stride {
				n.pushAlong(y*n.width+x, up, stride)
			}
		}
	}
}

// pushAlong moves the whole surplus of v along a line, adding what it meets, for
// as long as that fills no arc.
func (n *Network) pushAlong(v, direction, steps int) {
	for range steps {
		arc, w := 4*v+direction, v+n.step[direction]
		mate := 4*w + (direction ^ 1)
		amount := n.Surplus[v]
		if max(amount, -amount) >= min(n.residual[arc], n.residual[mate]) {
			return
		}
		n.Surplus[v] = 0
		n.Surplus[w] += amount
		n.residual[arc] -= amount
		n.residual[mate] += amount
		v = w
	}
}
