package graph

import (
	"context"
	"math"

	"github.com/isingd/isingd/internal/buffer"
)

// Constraint asks that two nodes have equal or different labels.
type Constraint struct {
	U, V   int32
	Cost   float32 // at least zero; the lower it is, the more the constraint counts
	Differ bool
}

// Forest labels nodes so as to satisfy a minimum spanning forest of constraints.
// Constraints may contradict each other around cycles. No other labeling makes
// the cheapest broken one dearer.
//
// The forest is grown by Borůvka's algorithm, in O(m log n) time and without
// sorting. Ties go to the lower edge number, so the result is unique. The zero
// value is ready, and keeps its memory between calls.
type Forest struct {
	trees Parity
	best  []uint64 // for a root: cost and number of the best edge leaving its tree
	live  []uint32 // edges that may still join two trees
}

// ForestMemory returns the bytes that a [Forest] holds for a graph.
func ForestMemory(nodes, edges int64) int64 { return 13*nodes + 4*edges }

const noCandidate = math.MaxUint64

// Label returns a label, 0 or 1, for each node; the slice is valid until the
// next call. The lowest node of each component gets 0. edge(k) describes edge k,
// and a loop stands for no edge at all.
func (f *Forest) Label(ctx context.Context, nodes, edges int, edge func(k uint32) Constraint) ([]uint8, error) {
	f.trees.Reset(nodes)
	f.best = Filled(f.best, nodes, noCandidate)
	f.live = buffer.Resize(f.live, edges)
	for k := range f.live {
		f.live[k] = uint32(k)
	}
	for len(f.live) > 0 {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		f.findBestEdges(edge)
		for root, rank := range f.best {
			if rank != noCandidate {
				e := edge(uint32(rank))
				f.trees.Join(e.U, e.V, e.Differ)
				f.best[root] = noCandidate
			}
		}
		f.trees.Labels() // for findBestEdges
	}
	return f.trees.differ, nil
}

// findBestEdges fills f.best and forgets the edges inside trees. Every node must
// point straight at its root.
func (f *Forest) findBestEdges(edge func(k uint32) Constraint) {
	const signBit = 1 << 31
	root, best, kept := f.trees.parent, f.best[:len(f.trees.parent)], f.live[:0]
	for _, k := range f.live {
		e := edge(k)
		u, v := root[e.U], root[e.V]
		if u == v {
			continue
		}
		kept = append(kept, k)
		rank := uint64(math.Float32bits(e.Cost)&^signBit)<<32 | uint64(k)
		best[u], best[v] = min(best[u], rank), min(best[v], rank)
	}
	f.live = kept
}
