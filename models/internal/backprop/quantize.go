package backprop

import (
	"fmt"
	"math"

	"github.com/isingd/isingd/models/internal/conv"
	"github.com/isingd/isingd/models/internal/network"
)

// weightUnit returns the integer that stands for a weight of 1 in layer i, counted from
// 0, before any shift.
func weightUnit(i int) float64 {
	if i == 0 {
		return float64(network.Unit) / network.InputUnit
	}
	return 1
}

// half is added to a bias, so that a shift rounds to the nearest value.
func half(shift int32) float64 { return float64(int32(1) << shift >> 1) }

// FromNetwork returns the model that a network's integers stand for.
func FromNetwork(n *network.Network) *Model {
	m := newModel(n.Shape)
	for i, l := range m.Layers {
		p, weights, bias := n.Parameters[i], l.Weights(m.Parameters), l.Bias(m.Parameters)
		m.eachWeight(i, func(stored, own int) {
			weights[own] = float32(math.Ldexp(float64(p.Weights[stored])/weightUnit(i), -int(p.Shifts[stored%l.Channels])))
		})
		for c, shift := range p.Shifts {
			bias[c] = float32(math.Ldexp((float64(p.Bias[c])-half(shift))/network.Unit, -int(shift)))
		}
	}
	m.Changed()
	return m
}

// Quantize rounds the model to integers. Each channel gets the greatest shift, and so
// the finest weights, with which no sum can overflow.
func (m *Model) Quantize(input network.Input, blackObjects bool) (*network.Network, error) {
	n := network.Network{Input: input, BlackObjects: blackObjects, Shape: m.Shape}
	for i, l := range m.Layers {
		weights, exact := l.Weights(m.Parameters), make([]float64, m.Shape.Weights(i+1))
		m.eachWeight(i, func(stored, own int) { exact[stored] = float64(weights[own]) * weightUnit(i) })
		p := network.Parameters{Weights: make([]int16, len(exact)), Bias: make([]int32, l.Channels), Shifts: make([]int32, l.Channels)}
		for c, bias := range l.Bias(m.Parameters) {
			if !quantizeChannel(p, l.Kind, c, exact, float64(bias)*network.Unit) {
				return nil, fmt.Errorf("the weights of layer %d have grown beyond all bounds", i+1)
			}
		}
		n.Parameters = append(n.Parameters, p)
	}
	return network.New(n), nil
}

// quantizeChannel sets channel c of p. It fails for values that are huge or not numbers.
func quantizeChannel(p network.Parameters, kind network.Kind, c int, weights []float64, bias float64) bool {
	var largest, total float64
	for i := c; i < len(weights); i += len(p.Bias) {
		largest, total = max(largest, math.Abs(weights[i])), total+math.Abs(weights[i])
	}
	for shift := int32(network.MaxShift); shift >= 0; shift-- {
		scale := math.Ldexp(1, int(shift))
		// This only rules out what is far too large. Fits has the last word.
		if !(largest*scale < math.MaxInt16 && (total*conv.Ceiling/float64(kind.Taps())+math.Abs(bias)+1)*scale < math.MaxInt32) {
			continue
		}
		for i := c; i < len(weights); i += len(p.Bias) {
			p.Weights[i] = int16(math.Round(weights[i] * scale))
		}
		p.Bias[c], p.Shifts[c] = int32(math.Round(bias*scale)+half(shift)), shift
		if p.Fits(kind, c) {
			return true
		}
	}
	return false
}
