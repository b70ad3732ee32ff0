package plane

import (
	"slices"

	"github.com/isingd/isingd/internal/integer"
	"github.com/isingd/isingd/internal/parallel"
	"github.com/isingd/isingd/models/internal/vec"
)

// Kernel is a filter of odd length whose taps lie Spacing pixels apart. It is
// applied down the columns and then along the rows, mirrored at the borders.
type Kernel struct {
	Taps    []float32
	Spacing int
}

// Blur sets dst to every keep-th row and column of src under the kernel. They
// must be different planes. Package synth has its own blur, which sums in float64
// and so gives other bits.
func (p *Pool) Blur(dst, src *Plane, k Kernel, keep int) {
	dst.Resize(integer.CeilDiv(src.Width, keep), integer.CeilDiv(src.Height, keep))
	p.EachRow(dst, func(s *Scratch, y int) {
		s.AddFiltered(s.FilterColumns(src, k, y*keep), k, 1)
		out := dst.Row(y)
		if keep == 1 {
			s.Sum(out)
			return
		}
		whole := s.Buffer(1, src.Width)
		s.Sum(whole)
		for x := range out {
			out[x] = whole[x*keep]
		}
	})
}

// FilterColumns is the first half of a blur. It returns row y of src filtered
// down the columns, in buffer 0 and padded for [Scratch.AddFiltered].
func (s *Scratch) FilterColumns(src *Plane, k Kernel, y int) []float32 {
	radius := len(k.Taps) / 2 * k.Spacing
	padded := s.Buffer(0, src.Width+2*radius)
	for j, tap := range k.Taps {
		s.Add(src.Row(y-radius+j*k.Spacing), tap)
	}
	s.Sum(padded[radius:][:src.Width])
	mirrorEnds(padded, radius)
	return padded
}

// AddFiltered is the second half of a blur. It adds gain times the filtered row
// to the next [Scratch.Sum].
func (s *Scratch) AddFiltered(padded []float32, k Kernel, gain float32) {
	for j, tap := range k.Taps {
		s.Add(padded[j*k.Spacing:], gain*tap)
	}
}

// mirrorEnds fills the first and last radius values from those between.
func mirrorEnds(padded []float32, radius int) {
	n := len(padded) - 2*radius
	for i := range radius {
		padded[i] = padded[radius+integer.Mirror(i-radius, n)]
		padded[radius+n+i] = padded[radius+integer.Mirror(n+i, n)]
	}
}

// StripColumns is how many columns a worker dilates or erodes at a time.
const StripColumns = 32

// Dilate sets dst to the largest value of src in the square of that radius around
// each pixel. The planes have one size and may be the same.
func (p *Pool) Dilate(dst, src *Plane, radius int) { p.morph(dst, src, radius, vec.Max) }

// Erode is like [Pool.Dilate] for the smallest value.
func (p *Pool) Erode(dst, src *Plane, radius int) { p.morph(dst, src, radius, vec.Min) }

// morph takes the extremes along the rows, and then those down the columns.
func (p *Pool) morph(dst, src *Plane, radius int, pick func(dst, a, b []float32)) {
	across, down := min(radius, src.Width-1), min(radius, src.Height-1)
	p.EachRow(src, func(s *Scratch, y int) {
		padded := s.Buffer(0, src.Width+2*across)
		copy(padded[across:], src.Row(y))
		mirrorEnds(padded, across)
		copy(dst.Row(y), slide(padded, 2*across+1, 1, pick))
	})
	parallel.For(len(p.scratch), integer.CeilDiv(dst.Width, StripColumns), func(worker, strip int) {
		if p.Cancelled() {
			return
		}
		left, right := strip*StripColumns, min((strip+1)*StripColumns, dst.Width)
		columns := right - left
		padded := p.scratch[worker].Buffer(0, (dst.Height+2*down)*columns)
		for y := range dst.Height + 2*down {
			copy(padded[y*columns:], dst.Row(y - down)[left:right])
		}
		slide(padded, 2*down+1, columns, pick)
		for y := range dst.Height {
			copy(dst.Row(y)[left:right], padded[y*columns:])
		}
	})
}

// slide replaces each value by the extreme of the window that starts at it, whose
// members lie stride apart, and returns those that have a whole window. Each pass
// joins two windows into one of up to twice the length.
func slide(values []float32, window, stride int, pick func(dst, a, b []float32)) []float32 {
	for covered := 1; covered < window; covered *= 2 {
		shift := min(covered, window-covered) * stride
		joined := values[:len(values)-shift]
		pick(joined, values, values[shift:])
		values = joined
	}
	return values
}

// Extremes returns the least and the greatest value within the margins, which
// must leave some.
func (p *Pool) Extremes(of *Plane, m Margins) (low, high float32) {
	n := of.Width - m.Left - m.Right
	lows, highs := p.scratch[0].Buffer(0, n), p.scratch[0].Buffer(1, n)
	copy(lows, of.Row(m.Top)[m.Left:])
	copy(highs, lows)
	for y := m.Top + 1; y < of.Height-m.Bottom; y++ {
		vec.Min(lows, lows, of.Row(y)[m.Left:])
		vec.Max(highs, highs, of.Row(y)[m.Left:])
	}
	return slices.Min(lows), slices.Max(highs)
}
