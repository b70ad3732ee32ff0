package models

import (
	"context"
	"fmt"
	"image"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models/internal/feature"
	"github.com/isingd/isingd/models/internal/network"
)

// Weigher computes the weights of pictures. It keeps its scratch memory between
// calls, so it serves one goroutine at a time. The zero value is ready to use.
type Weigher struct {
	// Workers is the number of goroutines that compute; zero means one. The
	// weights are the same bits for any number, and on any CPU.
	Workers int

	// Sensitivity runs from -1 to 1. A higher one keeps fainter objects or ink.
	Sensitivity float64

	extractor feature.Extractor
}

func (w *Weigher) input(m *Model, picture *imageio.Gray) feature.Input {
	return feature.Input{Picture: picture, Terms: m.terms, Workers: w.Workers, Sensitivity: float32(w.Sensitivity)}
}

func (w *Weigher) inputWithPlanes(m *Model, picture *imageio.Picture) feature.Input {
	if picture == nil {
		return w.input(m, nil)
	}
	in := w.input(m, &picture.Gray)
	in.Kind, in.Planes = picture.Kind, picture.Planes
	return in
}

// Weigh makes grid the Ising model that m gives picture, reusing grid's slices.
// Label 1 stands for white. Pegs become the grid's pins. For a graph-cut model,
// edge weights below zero are raised to zero. A pixel that is NaN or infinite is
// an error.
func (w *Weigher) Weigh(ctx context.Context, m *Model, picture *imageio.Gray, grid *ising.Grid) error {
	return w.weigh(ctx, m, w.input(m, picture), grid)
}

// WeighPicture is [Weigher.Weigh] for a picture with its channels, which a network reads.
// If they are not those of [Model.Channels], gray and colour stand for each other, and any
// other difference is an error. A picture without planes has only its gray.
func (w *Weigher) WeighPicture(ctx context.Context, m *Model, picture *imageio.Picture, grid *ising.Grid) error {
	return w.weigh(ctx, m, w.inputWithPlanes(m, picture), grid)
}

func (w *Weigher) weigh(ctx context.Context, m *Model, in feature.Input, grid *ising.Grid) error {
	if !(w.Sensitivity >= -1 && w.Sensitivity <= 1) {
		return fmt.Errorf("sensitivity is %g; it must lie between -1 and 1", w.Sensitivity)
	}
	if err := w.extractor.Weigh(ctx, in, grid); err != nil {
		return err
	}
	grid.Pins = grid.Pins[:0]
	if m.pegs == nil {
		return nil
	}
	for label, peg := range [2]image.Point{m.pegs.Black, m.pegs.White} {
		pin, err := place(peg, uint8(label), grid)
		if err != nil {
			return err
		}
		grid.Pins = append(grid.Pins, pin)
	}
	if black, white := grid.Pins[0], grid.Pins[1]; black.X == white.X && black.Y == white.Y {
		return fmt.Errorf("both pegs fall on pixel (%d, %d) of a picture of %dx%d pixels", black.X, black.Y, grid.Width, grid.Height)
	}
	return nil
}

// Features calls visit with the values that each of m's features takes on
// picture, in the order of [Model.Parameters]. An edge feature's values are in
// Right and Down. Those of a bias or field feature are in Field, at every pixel,
// so that any part of the picture can be given a perimeter of its own. The grid
// is only valid during the call.
func (w *Weigher) Features(ctx context.Context, m *Model, picture *imageio.Gray, visit func(parameter int, values *ising.Grid)) error {
	return w.extractor.Each(ctx, w.input(m, picture), visit)
}

// PictureFeatures is to [Weigher.Features] what [Weigher.WeighPicture] is to [Weigher.Weigh].
func (w *Weigher) PictureFeatures(ctx context.Context, m *Model, picture *imageio.Picture, visit func(parameter int, values *ising.Grid)) error {
	return w.extractor.Each(ctx, w.inputWithPlanes(m, picture), visit)
}

// Probability returns the probability of white that m's network gives each pixel of the
// picture that was just weighed with m, in steps of 1/255. It uses the memory of dst if it
// fits. For a model without a network it returns nothing.
func (w *Weigher) Probability(m *Model, dst []float32) []float32 {
	if term, ok := m.networkTerm(); ok {
		if analysis, ok := w.extractor.Analysis(term).(*network.Analysis); ok {
			return analysis.Probability(dst)
		}
	}
	return dst[:0]
}

// place turns a peg into a pin on the perimeter of grid.
func place(peg image.Point, label uint8, grid *ising.Grid) (ising.Pin, error) {
	at := peg
	if at.X < 0 {
		at.X += grid.Width
	}
	if at.Y < 0 {
		at.Y += grid.Height
	}
	bounds := image.Rect(0, 0, grid.Width, grid.Height)
	if !at.In(bounds) || at.In(bounds.Inset(1)) {
		return ising.Pin{}, fmt.Errorf("peg (%d, %d) is not on the border of a picture of %dx%d pixels", peg.X, peg.Y, grid.Width, grid.Height)
	}
	return ising.Pin{X: at.X, Y: at.Y, Label: label}, nil
}

// Memory returns the most bytes that [Weigher.Weigh] holds for a picture of
// this size: its scratch and the grid's weights, but not the picture.
func (m *Model) Memory(width, height int) int64 { return m.terms.Memory(width, height) }
