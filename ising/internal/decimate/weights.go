package decimate

import (
	"math"
	"slices"

	"github.com/isingd/isingd/ising/internal/boltzmann"
	"github.com/isingd/isingd/ising/internal/graph"
	"github.com/isingd/isingd/ising/internal/total"
)

const (
	// stepError bounds how far one elimination moves the energy of a labeling,
	// relative to the magnitudes that enter it.
	stepError = 0x1p-51

	// maxDrift is the most that all of them may move it. A probability then
	// moves by less than that, and ln Z by less than twice that, relative.
	maxDrift = 2e-7
)

// Folded is a model whose stars have been summed over. The zero value is ready
// for [Plan.Fold].
type Folded struct {
	CoreWeights []float64
	LogFactor   float64 // what the core's ln Z lacks; at least zero

	plan      *Plan
	weights   []total.Sum // by slot
	marginals []float64   // by slot
}

// Fold sets f from the weights of the plan's graph. It reports false if they
// are so large that float64 would not do.
func (p *Plan) Fold(f *Folded, weights []float64) bool {
	f.plan, f.weights = p, graph.Filled(f.weights, p.slots, total.Sum{})
	for e, w := range weights {
		f.weights[e].Add(w)
	}
	var logFactor total.Sum
	var size float64
	for _, s := range p.stars {
		w := f.spokeWeights(s)
		size += 1 + math.Abs(w[0]) + math.Abs(w[1]) + math.Abs(w[2])
		agree := boltzmann.LogSum(0, w[0]+w[1]+w[2])
		logFactor.Add(agree)
		var alone [3]float64 // the cost of one neighbour differing from the other two
		for k := range alone {
			alone[k] = agree - boltzmann.LogSum(w[k], w[(k+1)%3]+w[(k+2)%3])
		}
		for k, side := range s.sides {
			if side != graph.None {
				f.weights[side].Add(float64((alone[(k+1)%3] + alone[(k+2)%3] - alone[k]) / 2))
			}
		}
	}
	f.LogFactor, f.CoreWeights = logFactor.Value(), f.CoreWeights[:0]
	for _, slot := range p.Core.Edges {
		f.CoreWeights = append(f.CoreWeights, f.weights[slot].Value())
	}
	return size*stepError <= maxDrift
}

// Unfold fills in the marginals of the plan's graph from those of its core.
func (f *Folded) Unfold(coreMarginals, marginals []float64) {
	f.marginals = graph.Filled(f.marginals, f.plan.slots, 0)
	for i, slot := range f.plan.Core.Edges {
		f.marginals[slot] = coreMarginals[i]
	}
	for _, s := range slices.Backward(f.plan.stars) {
		w := f.spokeWeights(s)
		var sides [3]float64
		for k, side := range s.sides {
			if side != graph.None {
				sides[k] = f.marginals[side]
			}
		}
		// The neighbours all agree, or exactly one of them stands alone. Then
		// either its spoke is cut or the other two are.
		agree := 1 - float64((sides[0]+sides[1]+sides[2])/2)
		all := float64(agree * boltzmann.Probability(w[0]+w[1]+w[2]))
		cut := [3]float64{all, all, all}
		for k := range cut {
			i, j := (k+1)%3, (k+2)%3
			alone := float64((sides[i] + sides[j] - sides[k]) / 2)
			own := float64(alone * boltzmann.Probability(w[k]-(w[i]+w[j])))
			cut[k], cut[i], cut[j] = cut[k]+own, cut[i]+(alone-own), cut[j]+(alone-own)
		}
		for k, spoke := range s.spokes {
			if spoke != graph.None {
				f.marginals[spoke] = cut[k]
			}
		}
	}
	for e := range marginals {
		marginals[e] = max(0, min(1, f.marginals[e]))
	}
}

// spokeWeights gives a missing spoke the weight zero, which is the same model.
func (f *Folded) spokeWeights(s star) (weights [3]float64) {
	for k, spoke := range s.spokes {
		if spoke != graph.None {
			weights[k] = f.weights[spoke].Value()
		}
	}
	return weights
}
