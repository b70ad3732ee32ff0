package kasteleyn

import (
	"context"
	"math"
)

// One round of elimination and inversion in mixed precision.
//
// Cancellation is local: it happens around a heavy string of unsatisfied edges,
// and a large picture has few of those. The fronts that it touches use long
// numbers, and so do their ancestors. From that top of the tree hang whole subtrees
// in float64. The borders of those subtrees are the handover, through which
// values pass up and derivatives down.

// frontState is what the rounds know about a front.
type frontState struct {
	long       bool
	errorBound float64 // a float front's share in the error of ln Z
	handover   int     // for a float child of a long front, where Solver.handover has its border; else −1
}

// outcome says how far a round came.
type outcome int

const (
	finished     outcome = iota
	unaffordable         // there are long fronts, and no limbs to solve them with
	floatsFailed         // a pivot or derivative in float64 was out of range
	longsFailed          // a long pivot was out of range, or the steps or the memory ran out
)

// factorizeFloats eliminates the float fronts. One whose numbers outgrow the limit
// becomes long.
func (s *Solver) factorizeFloats(ctx context.Context, p *Plan) (outcome, error) {
	s.floatFronts.start(p, &s.floats)
	s.handover = s.handover[:0]
	result := finished
	for i := len(p.fronts) - 1; i >= 0; i-- {
		f, state := &p.fronts[i], &s.states[i]
		state.errorBound, state.handover = 0, -1
		if !f.leaf() && (s.states[i+1].long || s.states[f.secondChild].long) {
			state.long = true
		}
		if !state.long {
			ok, err := s.floatFronts.factorize(ctx, i, s.scales, s.excess)
			if err != nil {
				return 0, err
			}
			state.long = !ok
			if !ok && !s.floats.outgrown {
				result = floatsFailed
			}
		}
		if state.long && !f.leaf() {
			for _, child := range [...]int{i + 1, int(f.secondChild)} {
				if !s.states[child].long {
					s.states[child].handover = len(s.handover)
					s.handover = append(s.handover, s.floatFronts.pop(&p.fronts[child])...)
				}
			}
		}
	}
	return result, nil
}

// solveLongs goes up and down the long fronts, and replaces the values in the
// handover by derivatives.
func (s *Solver) solveLongs(ctx context.Context, p *Plan) (outcome, error) {
	s.longFronts.start(p, &s.longs)
	s.longs.worst = int64(s.gain) + 1
	for i := len(p.fronts) - 1; i >= 0; i-- {
		if state := s.states[i]; state.handover >= 0 {
			s.toLongs(&p.fronts[i], s.handover[state.handover:])
		} else if state.long {
			if ok, err := s.longFronts.factorize(ctx, i, s.scales, s.excess); !ok || s.longs.exhausted() {
				return longsFailed, err
			}
		}
	}
	for i, state := range s.states {
		if state.handover >= 0 {
			s.toFloats(&p.fronts[i], s.handover[state.handover:])
		} else if state.long {
			if ok, err := s.longFronts.invert(ctx, i, s.cut); !ok {
				return longsFailed, err
			}
		}
	}
	return finished, nil
}

// toLongs pushes the border of f onto the stack of long numbers.
func (s *Solver) toLongs(f *front, border []float64) {
	to := s.longFronts.push(f)
	for i := range int(f.border) {
		for k := rowStart(i); k < rowStart(i)+i; k++ {
			fraction, exponent := math.Frexp(border[k])
			s.longs.set(to[k*s.longFronts.words:], scaled{fraction, int64(exponent)})
		}
	}
}

// toFloats is the reverse of toLongs.
func (s *Solver) toFloats(f *front, border []float64) {
	from := s.longFronts.pop(f)
	for k := range rowStart(int(f.border)) {
		border[k] = s.floats.flushed(s.longs.at(from, k).float())
	}
}

// invertFloats goes down the float fronts and finds their error bounds, which are
// infinite where derivatives are too large for float64.
func (s *Solver) invertFloats(ctx context.Context, p *Plan) error {
	for i := range s.states {
		state := &s.states[i]
		if state.long {
			continue
		}
		if state.handover >= 0 {
			copy(s.floatFronts.push(&p.fronts[i]), s.handover[state.handover:])
		}
		s.floats.sensitivity = 0
		ok, err := s.floatFronts.invert(ctx, i, s.cut)
		if err != nil {
			return err
		}
		state.errorBound = s.floats.sensitivity * unitRoundoff
		if !ok || math.IsNaN(state.errorBound) {
			state.errorBound = math.Inf(1)
		}
	}
	return nil
}
