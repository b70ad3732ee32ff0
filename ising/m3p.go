package ising

import (
	"context"
	"fmt"
	"math"

	"github.com/isingd/isingd/ising/internal/graph"
)

// M3P fills labels, one per pixel, with the labeling of maximal minimum
// marginal posterior (Schraudolph and Kamenetsky, section 6.1.3): the one whose
// least probable edge is as probable as can be. It follows the marginals along
// the spanning tree of the edges that are most surely cut or uncut.
//
// p holds the marginals of g, exact or windowed. The labels obey g's pins. If
// nothing tells a labeling from its inverse, the first pixel gets 0.
func (m *Marginalizer) M3P(ctx context.Context, g *Grid, p *GridMarginals, labels []uint8) error {
	if err := g.checkShape(); err != nil {
		return err
	}
	n, perimeter := g.Width*g.Height, g.Perimeter()
	if p.Width != g.Width || len(p.Right) != n || len(p.Down) != n || len(p.Bias) != perimeter {
		return fmt.Errorf("the marginals are not those of a grid of %dx%d pixels", g.Width, g.Height)
	}
	if len(labels) != n {
		return fmt.Errorf("grid of %dx%d pixels: room for %d labels, want %d", g.Width, g.Height, len(labels), n)
	}
	if err := p.checkFinite(g); err != nil {
		return err
	}

	// Ties go to the earlier edge, so pins come first: they beat even edges
	// that are certain. The bias node is 0, and pixel i is node i+1.
	pins, pixels, width := uint32(len(g.Pins)), uint32(n), uint32(g.Width)
	edge := func(k uint32) graph.Constraint {
		if k < pins {
			pin := g.Pins[k]
			return likelierCase(0, int32(pin.Y*g.Width+pin.X+1), float64(pin.Label))
		}
		k -= pins
		switch i := k / 2; {
		case i >= pixels:
			rank := int(k - 2*pixels)
			return likelierCase(0, int32(g.PerimeterPixel(rank)+1), p.Bias[rank])
		case k%2 == 0 && (i+1)%width != 0:
			return likelierCase(int32(i+1), int32(i+2), p.Right[i])
		case k%2 == 1 && i+width < pixels:
			return likelierCase(int32(i+1), int32(i+1+width), p.Down[i])
		}
		return graph.Constraint{}
	}
	found, err := m.forest.Label(ctx, n+1, len(g.Pins)+2*n+perimeter, edge)
	if err != nil {
		return err
	}
	copy(labels, found[1:])
	return nil
}

// checkFinite names the first marginal of an edge of g that is NaN or infinite.
func (p *GridMarginals) checkFinite(g *Grid) error {
	notFinite := func(name string, marginal float64, pixel int) error {
		return fmt.Errorf("the %s marginal of pixel (%d, %d) is %v, want a probability", name, pixel%g.Width, pixel/g.Width, marginal)
	}
	for i := range p.Right {
		if !isFinite(p.Right[i]) && (i+1)%g.Width != 0 {
			return notFinite("Right", p.Right[i], i)
		}
		if !isFinite(p.Down[i]) && i+g.Width < len(p.Down) {
			return notFinite("Down", p.Down[i], i)
		}
	}
	for k, marginal := range p.Bias {
		if !isFinite(marginal) {
			return notFinite("Bias", marginal, g.PerimeterPixel(k))
		}
	}
	return nil
}

// likelierCase asks for the likelier case of an edge that is cut with the given
// probability, at the cost of the other's probability. An edge that is even odds
// to within rounding counts as exactly that, and as uncut.
func likelierCase(u, v int32, cut float64) graph.Constraint {
	cost := float32(math.Abs(min(cut, 1-cut)))
	return graph.Constraint{U: u, V: v, Cost: cost, Differ: cut > 0.5 && cost < 0.5}
}
