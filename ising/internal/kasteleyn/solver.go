// Package kasteleyn computes the partition function and the edge marginals of
// an Ising model on a plane graph, in O(n^1.5) time and O(n log n) memory.
//
// The cuts of a plane graph are the sets of edges with even degree in its dual,
// and Kasteleyn's method sums over those with the Pfaffian of a skew-symmetric
// matrix (Schraudolph and Kamenetsky, section 4). The matrix here has two
// unknowns for each link of the dual, joined by a 1, and is eliminated a link at
// a time. The links eliminated so far always have a Pfaffian that is itself a
// partition function, the one in which no other link may be used. So every pivot
// is at least 1, no pivoting is needed, and the order can be fixed in advance by
// nested dissection.
//
// Marginals are derivatives of ln Z, and running the elimination backward gives
// them. It also gives the derivative of ln Z by every number that was rounded on
// the way, and so a bound on the error. Frustration makes large terms cancel;
// while the bound is too high, the solve is repeated with longer numbers in the
// parts of the graph that cause it.
package kasteleyn

import (
	"context"
	"math"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/ising/internal/graph"
	"github.com/isingd/isingd/ising/internal/matching"
)

// Solver holds scratch memory between calls. The zero value is ready to use, by
// one goroutine at a time.
type Solver struct {
	// LongMemory is the most bytes that long numbers may take during a call.
	// Zero means [MaxLongMemory].
	LongMemory int64

	// Absolute lets a logarithm below 1 be off by 1e-6, in place of a relative 1e-6.
	Absolute bool

	// By link.
	reference []bool
	integers  []int64
	excess    []float64 // pivot − 1
	cut       []float64 // the probability of differing from the reference
	earlier   []float64 // cut, as an earlier round found it

	scales []scaled // by unknown
	energy float64  // of the reference
	gain   float64  // the log2 of the most that a dropped number can be multiplied by

	states   []frontState
	handover []float64

	forest      graph.Forest
	matcher     matching.Matcher
	floats      floats
	floatFronts frontal[float64]
	longs       longs
	longFronts  frontal[uint64]
}

// MaxLongMemory is the default of [Solver.LongMemory].
const MaxLongMemory = 1 << 30

// summary describes a model's weights.
type summary struct {
	rms, heaviest float64 // of the finite weights
	constrained   bool    // some weight is infinite
}

func summarize(weights []float64) (s summary) {
	var squares float64
	for _, w := range weights {
		if math.IsInf(w, 0) {
			s.constrained = true
		} else {
			squares += float64(w * w)
			s.heaviest = max(s.heaviest, math.Abs(w))
		}
	}
	s.rms = min(s.heaviest, math.Sqrt(squares/float64(len(weights))))
	return s
}

// Solve returns the logarithm of the sum of exp(−weight) over all cuts of the
// plan's graph. Unless marginals is nil it gets each edge's probability of being
// cut. An edge of weight +Inf is never cut, and one of −Inf always, at no cost.
// No weight may be NaN.
//
// Marginals are within 1e-6, and the logarithm within a relative 1e-6 or an
// absolute 1e-150 (with infinite weights: 1e-6); otherwise the error wraps
// [boltzmann.ErrAccuracy].
func (s *Solver) Solve(ctx context.Context, p *Plan, weights, marginals []float64) (logSum float64, err error) {
	links := len(p.crossed)
	s.reference, s.scales = buffer.Resize(s.reference, links), buffer.Resize(s.scales, 2*links)
	s.excess, s.cut = buffer.Resize(s.excess, links), buffer.Resize(s.cut, links)
	s.states = buffer.Resize(s.states, len(p.fronts))
	defer s.release()
	logSum, err = s.solveAccurately(ctx, p, weights)
	if err == nil && marginals != nil {
		s.readMarginals(p, marginals)
	}
	return logSum, err
}

// release lets go of the plan, and of the memory that few solves need.
func (s *Solver) release() {
	s.floatFronts.plan = nil
	s.longFronts, s.handover = frontal[uint64]{}, nil
	s.longs.factor, s.longs.rows = nil, nil
}

func (s *Solver) readMarginals(p *Plan, marginals []float64) {
	for k, e := range p.crossed {
		if e == noEdge {
			continue
		}
		marginals[e] = max(0, min(1, s.cut[k]))
		if s.reference[k] {
			marginals[e] = 1 - marginals[e]
		}
	}
}
