package feature

import (
	"context"
	"errors"
	"fmt"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/integer"
	"github.com/isingd/isingd/internal/parallel"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models/internal/vec"
)

// spanPixels keeps the weights being summed in the first-level cache.
const spanPixels = 2048

// Extractor computes features. It keeps its memory from one picture to the next
// and serves one goroutine at a time. The zero value is ready to use.
type Extractor struct {
	analyses []any // the latest of each family, by its index
}

// Weigh sets the size and weights of grid to the sums of the terms. With a field,
// edge weights below zero are raised to zero, as a graph cut requires.
func (e *Extractor) Weigh(ctx context.Context, in Input, grid *ising.Grid) error {
	if err := e.analyze(ctx, in); err != nil {
		return err
	}
	e.fill(grid, in)
	return ctx.Err()
}

// Each calls visit with the values of each term's feature in turn, in one grid
// that it reuses. A bias feature is given as a field, that is, at every pixel.
func (e *Extractor) Each(ctx context.Context, in Input, visit func(term int, values *ising.Grid)) error {
	if err := e.analyze(ctx, in); err != nil {
		return err
	}
	var values ising.Grid
	for i, t := range in.Terms {
		f := *t.Feature
		if f.Kind == Bias {
			f.Kind = Field
		}
		alone := in
		alone.Terms = Terms{{Feature: &f, Theta: 1}}
		e.fill(&values, alone)
		if err := ctx.Err(); err != nil {
			return err
		}
		visit(i, &values)
	}
	return nil
}

// Analysis returns the latest analysis by the family of a term, or nil.
func (e *Extractor) Analysis(t Term) any {
	if t.familyIndex >= len(e.analyses) {
		return nil
	}
	return e.analyses[t.familyIndex]
}

// CheckPicture refuses a picture that has no features. One pixel that is not
// finite would spread through an analysis and spoil the weights of all.
func CheckPicture(picture *imageio.Gray) error {
	if picture == nil {
		return errors.New("no picture to weigh")
	}
	w, h, n := picture.Width, picture.Height, len(picture.Pix)
	if w < 1 || h < 1 || n/w != h || n%w != 0 {
		return fmt.Errorf("picture of %dx%d pixels has %d values", w, h, n)
	}
	if i := vec.IndexNotFinite(picture.Pix); i >= 0 {
		return fmt.Errorf("pixel (%d, %d) is %v; grays must be finite", i%w, i/w, picture.Pix[i])
	}
	return nil
}

func (e *Extractor) analyze(ctx context.Context, in Input) error {
	if err := CheckPicture(in.Picture); err != nil {
		return err
	}
	for i, family := range in.Terms.families {
		for len(e.analyses) <= i {
			e.analyses = append(e.analyses, nil)
		}
		var err error
		e.analyses[i], err = family.Analyze(ctx, in, e.analyses[i])
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (e *Extractor) fill(grid *ising.Grid, in Input) {
	width, pixels := in.Picture.Width, len(in.Picture.Pix)
	hasField := in.Terms.HasKind(Field)
	grid.Width, grid.Height = width, in.Picture.Height
	grid.Right, grid.Down = buffer.Resize(grid.Right, pixels), buffer.Resize(grid.Down, pixels)
	grid.Bias, grid.Field = grid.Bias[:0], grid.Field[:0]
	if hasField {
		grid.Field = buffer.Resize(grid.Field, pixels)
	}
	parallel.For(in.Workers, integer.CeilDiv(pixels, spanPixels), func(_, i int) {
		start, end := i*spanPixels, min((i+1)*spanPixels, pixels)
		edges := func(weights []float32, stride int, down bool) {
			clear(weights[start:end])
			if at := (Span{in.Picture, start, min(end, pixels-stride), stride, down}); at.Start < at.End {
				e.sum(at.Here(weights), in.Terms, Edge, at)
				if hasField {
					vec.Rectify(at.Here(weights))
				}
			}
		}
		edges(grid.Right, 1, false)
		edges(grid.Down, width, true)
		// A span runs on across the ends of rows, where there is no edge.
		for last := start - start%width + width - 1; last < end; last += width {
			grid.Right[last] = 0
		}
		if hasField {
			clear(grid.Field[start:end])
			e.sum(grid.Field[start:end], in.Terms, Field, Span{Picture: in.Picture, Start: start, End: end})
		}
	})
	if in.Terms.HasKind(Bias) {
		e.fillBias(grid, in)
	}
}

// fillBias takes the perimeter in runs of pixels that are consecutive in memory.
func (e *Extractor) fillBias(grid *ising.Grid, in Input) {
	grid.Bias = buffer.Zeroed(grid.Bias, grid.Perimeter())
	for k := 0; k < len(grid.Bias); {
		start, run := grid.PerimeterPixel(k), 1
		for k+run < len(grid.Bias) && grid.PerimeterPixel(k+run) == start+run {
			run++
		}
		e.sum(grid.Bias[k:k+run], in.Terms, Bias, Span{Picture: in.Picture, Start: start, End: start + run})
		k += run
	}
}

func (e *Extractor) sum(weights []float32, terms Terms, kind Kind, at Span) {
	for _, t := range terms {
		if t.Kind == kind && t.Theta != 0 {
			t.add(e.analyses[t.familyIndex], weights, float32(t.Theta), at)
		}
	}
}
