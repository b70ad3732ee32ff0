// Package backprop trains the layers of package network, in floats.
//
// A [Model] holds the parameters. A [Pass] takes one crop of a picture through the layers
// and the gradient of its loss back, and an [Optimizer] applies the gradients of several.
// No layer looks at other crops, so each is one core's work, and a saved network has all
// that it takes to go on training it.
package backprop

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/isingd/isingd/internal/integer"
	"github.com/isingd/isingd/models/internal/conv"
	"github.com/isingd/isingd/models/internal/network"
)

// Layer says where a layer's parameters lie among a model's, or among their gradients.
type Layer struct {
	network.Spec
	// Inputs is the channels that it reads. The first layer has a few more than the folded
	// picture, for the sake of the loops. They, and their weights, are zero.
	Inputs int
	first  int
}

func (l Layer) weightCount() int { return l.Kind.Taps() * l.Inputs * l.Channels }

// Weights returns the layer's part of all, as [tap][input][output].
func (l Layer) Weights(all []float32) []float32 { return all[l.first:][:l.weightCount()] }

// Bias returns the layer's part of all.
func (l Layer) Bias(all []float32) []float32 { return all[l.first+l.weightCount():][:l.Channels] }

// Model is a network in floats.
type Model struct {
	Shape      network.Shape
	Layers     []Layer
	Parameters []float32 // call [Model.Changed] after changing them

	transposed []float32 // the weights for the way back, each layer's in its own place
}

func newModel(shape network.Shape) *Model {
	m, total := &Model{Shape: shape}, 0
	for i, spec := range shape.Layers {
		l := Layer{Spec: spec, Inputs: integer.CeilDiv(shape.Tensors[i].Channels, conv.GradientRun) * conv.GradientRun, first: total}
		m.Layers, total = append(m.Layers, l), total+l.weightCount()+l.Channels
	}
	m.Parameters, m.transposed = make([]float32, total), make([]float32, total)
	return m
}

// eachWeight calls visit with the index of each weight of layer i, counted from 0, in a
// [network.Parameters] and in the model's layer.
func (m *Model) eachWeight(i int, visit func(stored, own int)) {
	l := m.Layers[i]
	perTap := m.Shape.Tensors[i].Channels * l.Channels
	for tap := range l.Kind.Taps() {
		for k := range perTap {
			visit(tap*perTap+k, tap*l.Inputs*l.Channels+k)
		}
	}
}

// Random returns a model to train from scratch. Its weights keep the size of the values
// about the same from layer to layer (He and others, 2015), and its outputs are near zero.
func Random(shape network.Shape, rng *rand.Rand) *Model {
	m := newModel(shape)
	for i, l := range m.Layers {
		summed := shape.Tensors[i].Channels
		if l.Kind != network.Up {
			summed *= l.Kind.Taps()
		}
		deviation := math.Sqrt(2 / float64(summed))
		switch {
		case i == len(m.Layers)-1:
			deviation /= 10
		case l.Add > 0:
			deviation /= 2
		}
		weights := l.Weights(m.Parameters)
		m.eachWeight(i, func(_, own int) { weights[own] = float32(deviation * rng.NormFloat64()) })
	}
	m.Changed()
	return m
}

// Clone returns a model with the same parameters.
func (m *Model) Clone() *Model {
	return &Model{Shape: m.Shape, Layers: m.Layers, Parameters: slices.Clone(m.Parameters), transposed: slices.Clone(m.transposed)}
}

// Changed makes the way back follow the parameters.
func (m *Model) Changed() {
	for i := range m.Layers {
		m.transpose(i)
	}
}

// transpose swaps a layer's inputs and outputs. A square is also turned by half a turn,
// since a pixel is to the right of its left neighbour.
func (m *Model) transpose(i int) {
	l := m.Layers[i]
	weights, transposed, size := l.Weights(m.Parameters), l.Weights(m.transposed), l.Inputs*l.Channels
	for tap := range l.Kind.Taps() {
		to := tap
		if l.Kind == network.Square {
			to = l.Kind.Taps() - 1 - tap
		}
		dst := transposed[to*size:][:size]
		for input := range l.Inputs {
			for output, w := range weights[tap*size+input*l.Channels:][:l.Channels] {
				dst[output*l.Inputs+input] = w
			}
		}
	}
}

// ShiftWhite multiplies the log odds of white by factor and then adds offset.
func (m *Model) ShiftWhite(factor, offset float32) {
	last := m.Layers[len(m.Layers)-1]
	weights, bias := last.Weights(m.Parameters), last.Bias(m.Parameters)
	for c := network.White * network.FoldPixels; c < (network.White+1)*network.FoldPixels; c++ {
		bias[c] = factor*bias[c] + offset
		for i := c; i < len(weights); i += last.Channels {
			weights[i] *= factor
		}
	}
	m.Changed()
}
