// Package matching finds, in a graph with weights of either sign, the lightest
// edge set that has even degree at every node. On the dual of a plane graph
// those sets are the cuts, so this is the ground state of a planar Ising model.
//
// Taking every negative edge leaves some nodes odd: the defects. The cheapest
// repair pairs them along shortest paths, with lengths |weight|, which is a
// minimum-weight perfect matching. Edmonds' blossom algorithm finds it without
// ever listing the pairs: as in Higgott and Gidney's sparse blossom (arXiv
// 2303.15933), each dual variable is the radius of a region that floods the
// graph from a defect, and two regions touch when their edge is tight.
//
// We depart from that paper in three ways, which keep dense inputs near linear.
//
//   - One alternating tree grows at a time, under a budget of steps. A tree that
//     runs out keeps its radii and waits for a round with a larger budget, so
//     near pairs are settled before far ones and the work stays in the cache.
//   - A blossom takes over the identity of its largest child, so forming or
//     opening it costs the size of the other children, however deep they nest.
//   - A lattice is cut into bands that are matched side by side and then joined.
//     A tree that meets the edge of its band waits as well. Radii are feasible
//     for the whole graph at all times, so the optimum is that of the whole.
package matching

import (
	"context"
	"errors"
	"sync/atomic"
	"unsafe"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/parallel"
)

// Matcher holds the working memory of a solve, for reuse by the next. The zero
// value is ready. It serves one solve at a time.
type Matcher struct {
	// MaxDefects, if above zero, is the most defects that a solve takes memory for.
	MaxDefects int

	net      network
	nodes    []node
	defects  []defect  // from 1
	blossoms []blossom // from 1
	// blossomsTaken counts the slots of blossoms that bands have taken.
	blossomsTaken atomic.Int32

	// solved is set while the regions describe a finished matching, and so
	// list every node that has an owner.
	solved bool

	// flags has a byte per node. Bit k toggles the edge at port k: an edge is in
	// the result if exactly one of its ends has the bit. The rest are below.
	flags []uint8

	bands     []band
	bandRows  int // if not 0, replaces the least height of a band
	searchers []*searcher
}

const (
	flagOdd     = 1 << 4 // the node is a defect
	flagFalling = 1 << 5 // seen by trace before the lowest point of a path
	flagRising  = 1 << 6 // seen by trace after it
)

// A Matcher's memory on a lattice is at most the sum of these. A defect's share
// includes half a blossom and its place in the lists of exposed regions.
const (
	BytesPerNode   = int64(unsafe.Sizeof(node{})+unsafe.Sizeof(latticeEdges{})) + 1
	BytesPerDefect = int64(unsafe.Sizeof(defect{})+unsafe.Sizeof(blossom{})/2) + 8
)

// ErrTooManyDefects means that there are more than [Matcher.MaxDefects].
var ErrTooManyDefects = errors.New("too many defects")

// errInfeasible can only arise on a lattice, from its infinite weights.
var errInfeasible = errors.New("the infinite weights contradict each other")

// band is a range of nodes that is matched without looking at any other.
type band struct {
	nodes   span
	defects span
	exposed []int32 // one defect of each top-level region that may lack a mate
	spare   []int32 // blossom slots not in use
	distant []int32 // defects whose path leaves the band
}

// span is the half-open range [lo, hi).
type span struct{ lo, hi int32 }

func (s span) has(i int32) bool { return uint32(i-s.lo) < uint32(s.hi-s.lo) }

// solve matches the nodes that carry flagOdd and toggles the edges of their
// paths in flags. The bands' nodes are set, and their defects.hi hold counts.
func (m *Matcher) solve(ctx context.Context, workers int) (defects int, err error) {
	first := int32(1)
	for i := range m.bands {
		b := &m.bands[i]
		b.defects = span{first, first + b.defects.hi}
		first = b.defects.hi
	}
	defects = int(first - 1)
	if defects == 0 {
		return 0, ctx.Err()
	}
	if m.MaxDefects > 0 && defects > m.MaxDefects {
		return defects, ErrTooManyDefects
	}
	stale := m.reserve(defects, workers)

	err = m.eachBand(ctx, workers, 1, func(s *searcher, b *band) error {
		if stale {
			clear(m.nodes[b.nodes.lo:b.nodes.hi])
		}
		s.addDefects(b)
		return s.match(b, b.nodes)
	})
	for width := 2; err == nil && width/2 < len(m.bands); width *= 2 {
		err = m.mergeBands(ctx, workers, width)
	}
	if err == nil {
		err = m.tracePaths(ctx, workers)
	}
	m.solved = err == nil
	return defects, err
}

// reserve sizes the working memory and reports whether the bands must clear
// their nodes. Fresh nodes are left alone, so that pages far from any defect
// stay unmapped.
func (m *Matcher) reserve(defects, workers int) (stale bool) {
	const sparse = 64 // nodes for each defect, from which freeing beats clearing them all
	switch {
	case cap(m.nodes) < len(m.flags):
	case m.solved && len(m.nodes) == len(m.flags) && len(m.defects)*sparse < len(m.nodes):
		(&regions{m.nodes, m.defects, m.blossoms}).freeNodes()
	default:
		stale = true
	}
	m.solved = false
	m.nodes = buffer.Resize(m.nodes, len(m.flags))
	if stale {
		clear(m.nodes[:m.bands[0].nodes.lo])
		clear(m.nodes[m.bands[len(m.bands)-1].nodes.hi:])
	}
	// Headroom keeps a stream of like frames from allocating at each new record.
	if cap(m.defects) <= defects {
		m.defects = make([]defect, min(defects+defects/4, len(m.flags))+1)
	}
	m.defects = m.defects[:defects+1]
	// Each blossom merges at least three top-level regions into one.
	m.blossoms = buffer.Resize(m.blossoms, cap(m.defects)/2+len(m.bands)*blossomBatch+1)
	m.blossomsTaken.Store(0)
	for len(m.searchers) < max(1, min(workers, len(m.bands))) {
		m.searchers = append(m.searchers, new(searcher))
	}
	return stale
}

// mergeBands joins each run of width bands, whose halves are matched as far as they
// can be, and goes on matching. The first band of a run stands for all of it.
func (m *Matcher) mergeBands(ctx context.Context, workers, width int) error {
	for i := 0; i+width/2 < len(m.bands); i += width {
		b, other := &m.bands[i], &m.bands[i+width/2]
		b.exposed = append(b.exposed, other.exposed...)
		b.spare = append(b.spare, other.spare...)
	}
	return m.eachBand(ctx, workers, width, func(s *searcher, b *band) error {
		last := min(s.bandIndex+width, len(m.bands)) - 1
		return s.match(b, span{b.nodes.lo, m.bands[last].nodes.hi})
	})
}

// eachBand calls f on every step-th band, in parallel.
func (m *Matcher) eachBand(ctx context.Context, workers, step int, f func(*searcher, *band) error) error {
	for _, s := range m.searchers {
		s.attach(ctx, m)
	}
	parallel.For(workers, (len(m.bands)+step-1)/step, func(worker, i int) {
		if s := m.searchers[worker]; s.err == nil {
			s.bandIndex = i * step
			s.err = f(s, &m.bands[i*step])
		}
	})
	for _, s := range m.searchers {
		if s.err != nil {
			return s.err
		}
	}
	return ctx.Err()
}
