package kasteleyn

import (
	"context"
	"math"
	"slices"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/ising/internal/boltzmann"
	"github.com/isingd/isingd/ising/internal/graph"
	"github.com/isingd/isingd/ising/internal/matching"
	"github.com/isingd/isingd/ising/internal/total"
)

// A gauge is a reference cut. Counting every cut by where it differs from the
// reference changes no result, but a likely reference keeps the entries small:
// only the few edges that it leaves unsatisfied get a factor above 1.

// gaugeByTree satisfies a spanning tree of the heaviest edges, which is quick
// and good enough for small weights.
func (s *Solver) gaugeByTree(ctx context.Context, p *Plan, weights []float64) error {
	clear(s.states)
	s.gain = 0
	labels, err := s.forest.Label(ctx, p.nodes, len(p.edges), func(k uint32) graph.Constraint {
		e, w := p.edges[k], weights[k]
		return graph.Constraint{U: e[0], V: e[1], Cost: float32(1 / math.Abs(w)), Differ: w < 0}
	})
	if err != nil {
		return err
	}
	for k, e := range p.crossed {
		s.reference[k] = e != noEdge && labels[p.edges[e][0]] != labels[p.edges[e][1]]
	}
	return nil
}

// gaugeByGroundState takes a ground state of the weights, rounded to integers.
func (s *Solver) gaugeByGroundState(ctx context.Context, p *Plan, weights []float64) error {
	clear(s.states)

	// A weight that outweighs all lighter ones together is as good as infinite.
	ceiling, sum := 1.0, 1.0
	for _, w := range weights {
		if math.Abs(w) <= boltzmann.Heavy {
			ceiling += math.Abs(w)
		}
	}
	for _, w := range weights {
		sum += min(math.Abs(w), ceiling)
	}
	scale := matching.MaxTotalWeight / 4 / sum // with room for the rounding of sum
	s.integers = buffer.Resize(s.integers, len(p.crossed))
	for k, e := range p.crossed {
		s.integers[k] = 0
		if e != noEdge {
			s.integers[k] = int64(max(-ceiling, min(ceiling, weights[e])) * scale)
		}
	}
	if err := s.matcher.Join(ctx, p.network(), s.integers, s.reference); err != nil {
		return err
	}
	s.matcher.Depths(p.network(), s.integers)
	s.markDeepFronts(p, 2*math.Log2E/scale)
	return nil
}

// markDeepFronts makes the leaves long in which float64 might lose a number that
// matters, and sets s.gain, given each link's depth in s.integers.
//
// Two dropped entries on one cycle hide each other from the first-order bound,
// since each makes the other's derivative zero. But an entry is a sum over paths
// between two links, and the matcher's duals limit what the rest of any cut can
// gain: the exponential of the two links' depths.
func (s *Solver) markDeepFronts(p *Plan, bitsPerDepth float64) {
	s.gain = float64(float64(slices.Max(s.integers)) * bitsPerDepth)
	if s.gain <= floatGain {
		return
	}
	for i := range p.fronts {
		if f := &p.fronts[i]; f.leaf() {
			for _, c := range p.cities[f.first:f.end] {
				for _, u := range c.unknown[:c.degree] {
					s.states[i].long = s.states[i].long || float64(s.integers[u/2])*bitsPerDepth > floatGain
				}
			}
		}
	}
}

// applyGauge sets s.energy to the weight of the reference and s.scales to the
// factors of differing from it, which the two unknowns of a link share. It
// returns the weight left unsatisfied.
func (s *Solver) applyGauge(p *Plan, weights []float64) (unsatisfied float64) {
	var energy total.Sum // heavy weights may cancel, so the sum keeps what it rounds away
	for k, e := range p.crossed {
		var cost float64
		if e != noEdge {
			cost = weights[e]
		}
		if s.reference[k] {
			if !math.IsInf(cost, 0) {
				energy.Add(cost)
			}
			cost = -cost
		}
		unsatisfied -= min(cost, 0)
		fraction, exponent := boltzmann.Split(max(cost, -boltzmann.Heavy) / 2)
		s.scales[2*k], s.scales[2*k+1] = scaled{fraction, exponent}, scaled{fraction, exponent}
	}
	s.energy = energy.Value()
	return unsatisfied
}

// jitter multiplies one unknown of each link by a random number and divides the
// other by it. That cancels in every result, but no two products round alike any
// more, even where all weights are equal: a sum that loses digits keeps noise in
// their place, never a clean, wrong zero, and each round has noise of its own.
func (s *Solver) jitter(round int) {
	const least, spread = 0.8125, 0.375 // near 1, so that sizes hardly change
	for k := range len(s.scales) / 2 {
		random := least + float64(float64(scramble(uint64(round)<<32|uint64(k))>>11)*(spread*0x1p-53))
		s.scales[2*k].fraction *= random
		s.scales[2*k+1].fraction /= random
	}
}
