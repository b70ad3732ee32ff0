package models

import (
	"context"
	"fmt"
	"image"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models/internal/feature"
)

// Weigher computes the weights of pictures. It keeps its scratch memory between
// calls, so it serves one goroutine at a time. The zero value is ready to use.
type Weigher struct {
	// Workers is the number of goroutines that compute; zero means one. The
	// weights are the same bits for any number, and on any CPU.
	Workers int

	extractor feature.Extractor
}

// Weigh makes grid the Ising model that m gives picture, reusing grid's slices.
// Label 1 stands for white. Pegs become the grid's pins. For a graph-cut model,
// edge weights below zero are raised to zero. A pixel that is NaN or infinite is
// an error.
func (w *Weigher) Weigh(ctx context.Context, m *Model, picture *imageio.Gray, grid *ising.Grid) error {
	if err := w.extractor.Weigh(ctx, feature.Input{Picture: picture, Terms: m.terms, Workers: w.Workers}, grid); err != nil {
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
	return w.extractor.Each(ctx, feature.Input{Picture: picture, Terms: m.terms, Workers: w.Workers}, visit)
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
