// Package network is the family of features that a convolutional network computes.
//
// A picture is normalized ([Input]), and goes through the layers ([Shape]) in integers,
// so the result is the same bits on every CPU. A [Runner] does that row by row, in
// tiles. Package backprop trains the same layers in floats. docs/network.md defines it all.
package network

import (
	"fmt"
	"math"

	"github.com/isingd/isingd/models/internal/conv"
)

// Unit is the integer that stands for 1 in the output of a layer, and InputUnit in
// the input of the first.
const (
	Unit      = 1 << 8
	InputUnit = 1 << 11
)

// MaxShift is the greatest of a layer's shifts.
const MaxShift = 24

// Parameters are those of one layer. See [conv.Integer] for their use.
type Parameters struct {
	Weights      []int16 // [tap][input channel][output channel]
	Bias, Shifts []int32 // by output channel
}

// Network is a trained network. It never changes, so goroutines may share it.
type Network struct {
	Input Input
	// BlackObjects tells that a higher sensitivity gives more black, not more white.
	BlackObjects bool
	Shape        Shape
	Parameters   []Parameters

	interleaved [][]int16 // each layer's weights, for the loops
	keptRows    []int     // of each tensor
}

// New completes a network whose exported fields are set, fit each other, and have
// passed their checks.
func New(n Network) *Network {
	n.interleaved = nil
	for _, p := range n.Parameters {
		n.interleaved = append(n.interleaved, conv.Interleave(p.Weights, len(p.Bias)))
	}
	n.keptRows = keptRows(n.Shape)
	return &n
}

// Check refuses parameters with which any picture could overflow a sum.
func (p Parameters) Check(kind Kind) error {
	for c, shift := range p.Shifts {
		if shift < 0 || shift > MaxShift {
			return fmt.Errorf("channel %d has a shift of %d; want 0 to %d", c+1, shift, MaxShift)
		}
		if !p.Fits(kind, c) {
			return fmt.Errorf("channel %d: its weights and bias are so large that a sum could overflow 32 bits", c+1)
		}
	}
	return nil
}

// Fits reports whether the sums of an output channel stay within 32 bits.
func (p Parameters) Fits(kind Kind, channel int) bool {
	perSum := len(p.Weights)
	if kind == Up {
		perSum /= kind.Taps()
	}
	for first := 0; first < len(p.Weights); first += perSum {
		total := int64(1) // for the layer that may be added
		for i := first + channel; i < first+perSum; i += len(p.Bias) {
			total += magnitude(p.Weights[i])
		}
		if total*conv.Ceiling+magnitude(p.Bias[channel]) > math.MaxInt32 {
			return false
		}
	}
	return true
}

func magnitude[T int16 | int32](v T) int64 { return max(int64(v), -int64(v)) }
