package backprop

import (
	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/parallel"
	"github.com/isingd/isingd/models/internal/conv"
	"github.com/isingd/isingd/models/internal/network"
	"github.com/isingd/isingd/models/internal/vec"
)

// level describes the tensors of one size. They have a border of zeros, one pixel wide.
type level struct {
	side   int     // with the border
	pixels []int32 // all but the border
	// corners are the top left pixels of the squares that make the next level.
	corners []int32
}

func newLevel(inner int) level {
	l := level{side: inner + 2}
	for y := range inner {
		for x := range inner {
			pixel := int32((y+1)*l.side + x + 1)
			l.pixels = append(l.pixels, pixel)
			if x%2 == 0 && y%2 == 0 {
				l.corners = append(l.corners, pixel)
			}
		}
	}
	return l
}

// tensor is the values of a layer, with the loss's gradient by its sums.
type tensor struct {
	*level
	channels          int
	values, gradients []float32
}

// Pass computes on square crops of one size. It serves one goroutine at a time.
type Pass struct {
	// Workers is the number of goroutines that share a layer; it changes no result.
	Workers int

	side    int
	tensors []tensor
	rowSums []float32
}

// NewPass returns a pass for crops whose side is a multiple of the shape's [network.Shape.Multiple].
func NewPass(m *Model, side int) *Pass {
	p, levels := &Pass{side: side}, map[int]*level{}
	for i, t := range m.Shape.Tensors {
		if levels[t.Level] == nil {
			levels[t.Level] = new(newLevel(side / network.Fold >> t.Level))
		}
		own := tensor{level: levels[t.Level], channels: t.Channels}
		if i == 0 {
			own.channels = m.Layers[0].Inputs
		} else {
			own.gradients = make([]float32, own.side*own.side*own.channels)
		}
		own.values = make([]float32, own.side*own.side*own.channels)
		p.tensors = append(p.tensors, own)
	}
	return p
}

// folded returns where the first channel for pixel (x, y) of the crop is in a tensor of
// the top level. Those for further channels or values follow at steps of FoldPixels.
func (t *tensor) folded(x, y int) int {
	return ((y>>1+1)*t.side+x>>1+1)*t.channels + y&1*network.Fold + x&1
}

// part is the share of a layer that one matrix of weights computes. Only an Up layer has several.
type part struct {
	conv.Geometry
	weights, out int // where they start
}

// parts describes a convolution of the given kind.
func parts(kind network.Kind, in, out *tensor) []part {
	c, row := in.channels, in.side*in.channels
	g := conv.Geometry{From: in.pixels, To: out.pixels, InChannels: c, OutChannels: out.channels, Rows: []int{0}, Run: c}
	switch kind {
	case network.Square:
		g.Rows, g.Run = []int{-row - c, -c, row - c}, 3*c
	case network.Down:
		g.From, g.Rows, g.Run = in.corners, []int{0, row}, 2*c
	case network.Up:
		g.To = out.corners
		all := make([]part, kind.Taps())
		for tap := range all {
			all[tap] = part{g, tap * c * out.channels, (tap/2*out.side + tap%2) * out.channels}
		}
		return all
	}
	return []part{{Geometry: g}}
}

// backwards has the kind of convolution that takes gradients back through each kind of layer.
var backwards = map[network.Kind]network.Kind{
	network.Square: network.Square, network.Point: network.Point, network.Down: network.Up, network.Up: network.Down,
}

// convolve completes c, which has its slices, and computes it.
func (p *Pass) convolve(c conv.Float, kind network.Kind, in, out *tensor) {
	from := func(values []float32, first int) []float32 {
		if values == nil {
			return nil
		}
		return values[first:]
	}
	for _, part := range parts(kind, in, out) {
		const leastPixels = 256 // that are worth a goroutine
		pixels := len(part.From)
		shares := max(1, min(p.Workers, pixels/leastPixels))
		parallel.For(shares, shares, func(_, i int) {
			share := c
			share.Geometry, share.Weights = part.Part(i*pixels/shares, (i+1)*pixels/shares), c.Weights[part.weights:]
			share.Out, share.Add, share.Gate = c.Out[part.out:], from(c.Add, part.out), from(c.Gate, part.out)
			share.Compute()
		})
	}
}

// Forward takes a crop through the layers. Each plane has the side² normalized values of a channel.
func (p *Pass) Forward(m *Model, planes [][]float32) {
	input := &p.tensors[0]
	for c, plane := range planes {
		for y := range p.side {
			row := input.values[input.folded(0, y)+c*network.FoldPixels:]
			for x, u := range plane[y*p.side:][:p.side] {
				row[x>>1*input.channels+x&1] = network.Compress(u)
			}
		}
	}
	for i, l := range m.Layers {
		in, out := &p.tensors[i], &p.tensors[i+1]
		c := conv.Float{In: in.values, Weights: l.Weights(m.Parameters), Bias: l.Bias(m.Parameters), Rectify: i < len(m.Layers)-1, Out: out.values}
		if l.Add > 0 {
			c.Add = p.tensors[l.Add].values
		}
		p.convolve(c, l.Kind, in, out)
	}
}

func (p *Pass) last() *tensor { return &p.tensors[len(p.tensors)-1] }

// Output returns one of the [network.Values] of pixel (x, y) after [Pass.Forward].
func (p *Pass) Output(value, x, y int) float32 {
	return p.last().values[p.last().folded(x, y)+value*network.FoldPixels]
}

// Backward sets gradient, which is laid out like the parameters, to that of the latest [Pass.Loss].
func (p *Pass) Backward(m *Model, gradient []float32) {
	for i := len(m.Layers) - 1; i > 0; i-- {
		l, in, out := m.Layers[i], &p.tensors[i], &p.tensors[i+1]
		c := conv.Float{In: out.gradients, Weights: l.Weights(m.transposed), Gate: in.values, Out: in.gradients}
		if adder := m.Shape.Adder(i); adder > 0 {
			c.Add = p.tensors[adder].gradients
		}
		p.convolve(c, backwards[l.Kind], out, in)
	}
	clear(gradient)
	parallel.For(p.Workers, len(m.Layers), func(_, i int) {
		l, in, out := m.Layers[i], &p.tensors[i], &p.tensors[i+1]
		for _, part := range parts(l.Kind, in, out) {
			c := conv.Gradient{Geometry: part.Geometry, In: in.values, Out: out.gradients[part.out:], Weights: l.Weights(gradient)[part.weights:]}
			c.Compute()
		}
	})
	for i, l := range m.Layers {
		p.sumPixels(l.Bias(gradient), &p.tensors[i+1])
	}
}

// sumPixels adds up the gradients of each channel.
func (p *Pass) sumPixels(sums []float32, t *tensor) {
	size := t.side * t.channels
	p.rowSums = buffer.Zeroed(p.rowSums, size)
	for y := range t.side {
		vec.AddScaled(p.rowSums, t.gradients[y*size:][:size], 1)
	}
	for x := range t.side {
		vec.AddScaled(sums, p.rowSums[x*t.channels:][:t.channels], 1)
	}
}
