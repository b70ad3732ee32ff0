package backprop

// The weights of all layers but the last follow Muon (Jordan and others, 2024): their
// momentum, taken as a matrix, is made nearly orthogonal before it is applied. Rare
// directions then get as large a step as common ones, and the layers need no batch
// normalization to learn fast. The biases and the last layer follow Adam (Kingma and Ba, 2015).

import (
	"math"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/parallel"
	"github.com/isingd/isingd/models/internal/conv"
	"github.com/isingd/isingd/models/internal/vec"
)

// All are empirical.
const (
	momentum     = 0.9
	squareMemory = 0.99 // of Adam's mean squares
	adamShare    = 0.3  // of the rate
	weightDecay  = 0.1  // for a rate of 1
)

// Optimizer changes a model step by step.
type Optimizer struct {
	// These are all its state. Both slices are laid out like the model's parameters.
	Steps          int
	Means, Squares []float32 // of the gradients

	// Origin, if not nil, has the parameters that the weights decay towards, in place of zero.
	Origin []float32

	scratch []matrices // by worker
}

// NewOptimizer returns an optimizer that has made no step.
func NewOptimizer(m *Model) *Optimizer {
	return &Optimizer{Means: make([]float32, len(m.Parameters)), Squares: make([]float32, len(m.Parameters))}
}

// Step moves the model against the sum of the gradients, and spoils the first of them.
// The result is the same for any number of workers.
func (o *Optimizer) Step(m *Model, gradients [][]float32, rate float32, workers int) {
	o.Steps++
	for len(o.scratch) < min(max(workers, 1), len(m.Layers)) {
		o.scratch = append(o.scratch, matrices{})
	}
	parallel.For(workers, len(m.Layers), func(worker, i int) {
		l := m.Layers[i]
		for _, other := range gradients[1:] {
			vec.AddScaled(l.Weights(gradients[0]), l.Weights(other), 1)
			vec.AddScaled(l.Bias(gradients[0]), l.Bias(other), 1)
		}
		o.adam(l.Bias, m.Parameters, gradients[0], adamShare*rate)
		if i == len(m.Layers)-1 {
			o.adam(l.Weights, m.Parameters, gradients[0], adamShare*rate)
		} else {
			vec.AddScaled(l.Weights(m.Parameters), l.Weights(m.Parameters), -rate*weightDecay)
			if o.Origin != nil {
				vec.AddScaled(l.Weights(m.Parameters), l.Weights(o.Origin), rate*weightDecay)
			}
			o.scratch[worker].muon(l.Weights(m.Parameters), l.Weights(o.Means), l.Weights(gradients[0]), l.Channels, rate)
		}
		m.transpose(i)
	})
}

// tiny keeps a mean that only decays from becoming a denormal number.
const tiny = 1e-18

// adam moves the parameters that part selects.
func (o *Optimizer) adam(part func([]float32) []float32, parameters, gradient []float32, rate float32) {
	values, means, squares := part(parameters), part(o.Means), part(o.Squares)
	// Both means start from zero, which these undo.
	steps := float64(o.Steps)
	rate *= float32(math.Sqrt(1-math.Pow(squareMemory, steps)) / (1 - math.Pow(momentum, steps)))
	for i, g := range part(gradient) {
		means[i] = momentum*means[i] + (1-momentum)*g + tiny
		squares[i] = squareMemory*squares[i] + (1-squareMemory)*g*g + tiny
		values[i] -= rate * means[i] / (float32(math.Sqrt(float64(squares[i]))) + 1e-6)
	}
}

// matrices is one goroutine's scratch memory.
type matrices struct {
	gram, factor, product []float32
	rows                  []int32 // counts from 0
}

// muon moves a matrix of weights with so many columns. It spoils the gradient.
func (s *matrices) muon(weights, means, gradient []float32, columns int, rate float32) {
	vec.AddScaled(means, means, momentum-1)
	vec.AddScaled(means, gradient, 1)
	vec.AddScaled(gradient, means, momentum) // looks a step ahead, as Nesterov's momentum does
	vec.AddConstant(means, tiny)
	vec.AddScaled(weights, s.orthogonalize(gradient, columns), -rate)
}

// orthogonalize returns a matrix with the singular vectors of x, whose singular values
// are all near 1, unless they were next to zero. It spoils x.
func (s *matrices) orthogonalize(x []float32, columns int) []float32 {
	// Each round of this Newton–Schulz iteration maps a singular value σ to aσ + bσ³ + cσ⁵.
	const rounds, a, b, c = 5, 3.4445, -4.7750, 2.0315
	var squares float64
	for _, v := range x {
		squares += float64(v) * float64(v)
	}
	s.product = buffer.Zeroed(s.product, len(x))
	vec.AddScaled(s.product, x, float32(1/(math.Sqrt(squares)+1e-9)))
	x, next := s.product, x
	for i := int32(len(s.rows)); int(i) < max(len(x)/columns, columns); i++ {
		s.rows = append(s.rows, i)
	}
	s.factor = buffer.Resize(s.factor, columns*columns)
	tall := conv.Geometry{From: s.rows, To: s.rows, InChannels: columns, OutChannels: columns, Rows: []int{0}, Run: columns}
	tall, square := tall.Part(0, len(x)/columns), tall.Part(0, columns)
	for range rounds {
		s.gram = buffer.Zeroed(s.gram, columns*columns)
		(&conv.Gradient{Geometry: tall, In: x, Out: x, Weights: s.gram}).Compute()
		(&conv.Float{Geometry: square, In: s.gram, Weights: s.gram, Out: s.factor}).Compute()
		vec.AddScaled(s.factor, s.factor, c-1)
		vec.AddScaled(s.factor, s.gram, b)
		for i := range columns {
			s.factor[i*columns+i] += a
		}
		(&conv.Float{Geometry: tall, In: x, Weights: s.factor, Out: next}).Compute()
		x, next = next, x
	}
	return x
}
