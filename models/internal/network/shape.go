package network

import (
	"errors"
	"fmt"

	"github.com/isingd/isingd/models/internal/conv"
)

// Fold is the side of the squares of pixels that a network takes as one. Its input has
// the channels of all their pixels, and its output the values for all of them.
const (
	Fold       = 2
	FoldPixels = Fold * Fold
)

// The values that a network gives for each pixel, all of them log odds. Value v of
// pixel p of a square, counted in reading order, is channel v·FoldPixels + p of the
// last layer. Further channels are ignored.
const (
	White      = iota // that the pixel is white
	AgreeRight        // that it has the colour of the pixel on its right
	AgreeDown         // that it has the colour of the pixel below
	Values
)

// Limits on a shape. They keep every size far inside an int.
const (
	MaxLayers        = 128
	MaxInputChannels = 4096
	maxChannels      = 1024
	maxLevel         = 7
)

// Kind says which pixels of the layer before an output pixel reads.
type Kind string

// The kinds of layer.
const (
	Square Kind = "3x3"  // the pixel and its eight neighbours, with zeros beyond the border
	Point  Kind = "1x1"  // the pixel alone
	Down   Kind = "down" // 2×2 pixels, which halves the sides
	Up     Kind = "up"   // one pixel, with other weights for each of the 2×2 that it becomes
)

var tapsOf = map[Kind]int{Square: 9, Point: 1, Down: 4, Up: 4}

// Taps returns how many matrices of weights a layer has: one for each position in
// its square, in reading order.
func (k Kind) Taps() int { return tapsOf[k] }

// Spec describes a layer, which reads the layer before it. All layers but the last
// raise their outputs to zero.
type Spec struct {
	Kind     Kind
	Channels int
	// Add is an earlier layer, counted from 1, whose output is added before that, or 0.
	Add int
}

// Tensor describes the input of a network or the output of a layer.
type Tensor struct {
	Channels int
	Level    int // how often the sides of the folded picture have been halved
}

// Shape is a network without its parameters. Layers count from 1 wherever they meet
// tensors: layer i is Layers[i-1], reads Tensors[i-1] and writes Tensors[i].
type Shape struct {
	Layers  []Spec
	Tensors []Tensor
}

// NewShape returns the shape of a network for pictures with so many channels.
func NewShape(channels int, layers ...Spec) (Shape, error) {
	s := emptyShape(channels)
	for _, layer := range layers {
		if err := s.Append(layer); err != nil {
			return Shape{}, err
		}
	}
	return s, s.CheckEnd()
}

func emptyShape(channels int) Shape {
	return Shape{Tensors: []Tensor{{Channels: FoldPixels * channels}}}
}

// Append adds a layer, if it fits.
func (s *Shape) Append(layer Spec) error {
	out := Tensor{Channels: layer.Channels, Level: s.Tensors[len(s.Layers)].Level}
	switch layer.Kind {
	case Down:
		out.Level++
	case Up:
		out.Level--
	}
	switch {
	case len(s.Layers) == MaxLayers:
		return fmt.Errorf("a network has at most %d layers", MaxLayers)
	case layer.Kind.Taps() == 0:
		return fmt.Errorf("unknown kind %.60q; the kinds are %s, %s, %s and %s", layer.Kind, Square, Point, Down, Up)
	case layer.Channels < conv.Block || layer.Channels > maxChannels || layer.Channels%conv.Block != 0:
		return fmt.Errorf("%d channels: want a multiple of %d from %[2]d to %d", layer.Channels, conv.Block, maxChannels)
	case out.Level < 0:
		return errors.New("it goes up more often than the layers before it go down")
	case out.Level > maxLevel:
		return fmt.Errorf("a network goes down at most %d levels", maxLevel)
	case layer.Add < 0 || layer.Add > len(s.Layers):
		return fmt.Errorf("it adds layer %d, which is not an earlier one", layer.Add)
	case layer.Add > 0 && s.Tensors[layer.Add] != out:
		return fmt.Errorf("it adds layer %d, which has other channels or another level", layer.Add)
	case layer.Add > 0 && s.Adder(layer.Add) > 0:
		return fmt.Errorf("it adds layer %d, which layer %d adds already", layer.Add, s.Adder(layer.Add))
	}
	s.Layers, s.Tensors = append(s.Layers, layer), append(s.Tensors, out)
	return nil
}

// CheckEnd refuses a shape whose last layer has no values for the picture's pixels.
func (s Shape) CheckEnd() error {
	switch {
	case len(s.Layers) == 0:
		return errors.New("the network has no layers")
	case s.Tensors[len(s.Layers)].Level != 0:
		return errors.New("the network goes down more often than up")
	}
	return nil
}

// Adder returns the layer that adds the given one, or 0.
func (s Shape) Adder(layer int) int {
	for i, spec := range s.Layers {
		if spec.Add == layer && layer > 0 {
			return i + 1
		}
	}
	return 0
}

// Weights returns the number of a layer's weights.
func (s Shape) Weights(layer int) int {
	return s.Layers[layer-1].Kind.Taps() * s.Tensors[layer-1].Channels * s.Tensors[layer].Channels
}

// Multiple returns the number that the sides of a picture must be a multiple of, so
// that every level halves them exactly.
func (s Shape) Multiple() int {
	deepest := 0
	for _, t := range s.Tensors {
		deepest = max(deepest, t.Level)
	}
	return Fold << deepest
}

// interval is the rows or columns from first up to end.
type interval struct{ first, end int }

func (v interval) size() int { return v.end - v.first }

// reads returns what a layer reads for these outputs, whether or not it exists.
func (k Kind) reads(out interval) interval {
	switch k {
	case Square:
		return interval{out.first - 1, out.end + 1}
	case Down:
		return interval{2 * out.first, 2 * out.end}
	case Up:
		return interval{out.first >> 1, (out.end + 1) >> 1}
	}
	return out
}
