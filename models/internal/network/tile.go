package network

// A tile is computed row by row. Each layer computes a row only when the next layer
// asks for it, and keeps only the rows that will be read again. A tile computes all
// that its pixels depend on, also beyond its own edges, so it equals the same part of
// the whole picture exactly.

import (
	"context"
	"image"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/integer"
	"github.com/isingd/isingd/models/internal/conv"
)

// keptRows returns how many of its latest rows each tensor must keep.
func keptRows(s Shape) []int {
	kept := make([]int, len(s.Tensors))
	for t := range kept {
		kept[t] = 3 // the most that the next layer reads
		// The layer that adds row y has by then made the layers between them read further.
		for y := range s.Multiple() {
			rows := interval{y, y + 1}
			for layer := s.Adder(t); layer > t; layer-- {
				rows = s.Layers[layer-1].Kind.reads(rows)
			}
			kept[t] = max(kept[t], rows.end-y)
		}
	}
	return kept
}

// window is the part of a tensor that a tile needs, and the latest rows of it.
type window struct {
	columns, rows interval
	height        int // of the whole tensor
	channels      int
	kept, next    int // how many rows are kept, and the first that is not yet computed
	// values has the kept rows and then one of zeros. Each has a pixel of zeros at both
	// ends, which is read only where that lies beyond the tensor's border.
	values []int16
}

func (w *window) rowSize() int { return (w.columns.size() + 2) * w.channels }

func (w *window) size() int { return (w.kept + 1) * w.rowSize() }

// offset returns where pixel (x, y) is in values.
func (w *window) offset(x, y int) int {
	slot := w.kept
	if y >= 0 && y < w.height {
		slot = y % w.kept
	}
	return slot*w.rowSize() + (x-w.columns.first+1)*w.channels
}

// plan sets the extents of the windows for an area of a picture of the given size.
func (n *Network) plan(windows []window, size image.Point, area image.Rectangle) {
	multiple := n.Shape.Multiple()
	width, height := integer.CeilDiv(size.X, multiple)*multiple/Fold, integer.CeilDiv(size.Y, multiple)*multiple/Fold
	columns := interval{area.Min.X / Fold, integer.CeilDiv(area.Max.X, Fold)}
	rows := interval{area.Min.Y / Fold, integer.CeilDiv(area.Max.Y, Fold)}
	for t := len(n.Shape.Layers); t >= 0; t-- {
		tensor, w := n.Shape.Tensors[t], &windows[t]
		w.columns = interval{max(columns.first, 0), min(columns.end, width>>tensor.Level)}
		w.rows = interval{max(rows.first, 0), min(rows.end, height>>tensor.Level)}
		w.height, w.channels = height>>tensor.Level, tensor.Channels
		w.kept, w.next = min(n.keptRows[t], w.rows.size()), w.rows.first
		if t > 0 {
			kind := n.Shape.Layers[t-1].Kind
			columns, rows = kind.reads(w.columns), kind.reads(w.rows)
		}
	}
}

// tile is one goroutine's memory.
type tile struct {
	network *Network
	source  Source
	windows []window
	values  []int16 // backs the windows
	// every counts from 0, and second in steps of two.
	every, second []int32
	rows          [3]int
}

// compute writes an area of the outputs. Its top left corner has even coordinates.
func (t *tile) compute(ctx context.Context, n *Network, source Source, area image.Rectangle, out *Outputs) error {
	t.network, t.source = n, source
	defer func() { t.network, t.source = nil, Source{} }()
	t.windows = buffer.Resize(t.windows, len(n.Shape.Tensors))
	n.plan(t.windows, source.Size, area)
	total := 0
	for i := range t.windows {
		total += t.windows[i].size()
	}
	t.values = buffer.Zeroed(t.values, total)
	rest := t.values
	for i := range t.windows {
		w := &t.windows[i]
		w.values, rest = rest[:w.size()], rest[w.size():]
	}
	for i := int32(len(t.every)); int(i) < t.windows[0].columns.size(); i++ {
		t.every, t.second = append(t.every, i), append(t.second, 2*i)
	}
	last := len(n.Shape.Layers)
	for y := t.windows[last].rows.first; y < t.windows[last].rows.end; y++ {
		if err := t.advance(ctx, last, y+1); err != nil {
			return err
		}
		t.unfold(y, area, out)
	}
	return nil
}

// advance computes the rows of a tensor up to end.
func (t *tile) advance(ctx context.Context, tensor, end int) error {
	w := &t.windows[tensor]
	for ; w.next < min(end, w.height); w.next++ {
		if tensor == 0 {
			t.fold(w.next)
			continue
		}
		reads := t.network.Shape.Layers[tensor-1].Kind.reads(interval{w.next, w.next + 1})
		if err := t.advance(ctx, tensor-1, reads.end); err != nil {
			return err
		}
		t.convolve(tensor, w.next, reads)
	}
	return ctx.Err()
}

// convolve computes row y of a layer from the given rows of the one before.
func (t *tile) convolve(layer, y int, rows interval) {
	spec, p := t.network.Shape.Layers[layer-1], &t.network.Parameters[layer-1]
	in, out := &t.windows[layer-1], &t.windows[layer]
	c := conv.Integer{In: in.values, Weights: t.network.interleaved[layer-1], Bias: p.Bias, Shifts: p.Shifts}
	c.InChannels, c.OutChannels, c.Rows, c.Run = in.channels, out.channels, t.rows[:rows.size()], rows.size()*in.channels
	if layer == len(t.network.Shape.Layers) {
		c.Floor = -conv.Ceiling
	}
	// compute takes the pixels from x on.
	compute := func(x int, from, to []int32) {
		left := spec.Kind.reads(interval{x, x + 1}).first
		for i := range c.Rows {
			c.Rows[i] = in.offset(left, rows.first+i)
		}
		c.From, c.To, c.Out = from, to, out.values[out.offset(x, y):]
		if spec.Add > 0 {
			added := &t.windows[spec.Add]
			c.Add = added.values[added.offset(x, y):]
		}
		c.Compute()
	}
	first, count := out.columns.first, out.columns.size()
	switch spec.Kind {
	case Down:
		compute(first, t.second[:count], t.every[:count])
	case Up:
		weights := c.Weights
		for x := first; x < first+min(count, 2); x++ {
			c.Weights = weights[(y%2*2+x%2)*in.channels*out.channels:]
			n := (out.columns.end - x + 1) / 2
			compute(x, t.every[:n], t.second[:n])
		}
	default:
		compute(first, t.every[:count], t.every[:count])
	}
}

// fold makes row y of the input: channel c of pixel p of a square becomes channel
// c·FoldPixels + p. Beyond its right and lower border, the picture is mirrored.
func (t *tile) fold(y int) {
	w, size := &t.windows[0], t.source.Size
	row := w.values[w.offset(w.columns.first, y):]
	for c, plane := range t.source.Planes {
		level := t.source.Levels[c]
		for dy := range Fold {
			line := plane[integer.Mirror(Fold*y+dy, size.Y)*size.X:][:size.X]
			at := c*FoldPixels + dy*Fold
			for x := Fold * w.columns.first; x < Fold*w.columns.end; x, at = x+Fold, at+w.channels {
				left, right := x, x+1
				if right >= size.X {
					left, right = integer.Mirror(left, size.X), integer.Mirror(right, size.X)
				}
				row[at], row[at+1] = level.quantize(line[left]), level.quantize(line[right])
			}
		}
	}
}

// unfold copies row y of the last layer to the outputs within area.
func (t *tile) unfold(y int, area image.Rectangle, out *Outputs) {
	w := &t.windows[len(t.windows)-1]
	row := w.values[w.offset(w.columns.first, y):]
	for dy := range min(Fold, area.Max.Y-Fold*y) {
		for v, plane := range out {
			line := plane[(Fold*y+dy)*t.source.Size.X:][area.Min.X:area.Max.X]
			from := row[v*FoldPixels+dy*Fold:]
			for x := range line {
				line[x] = from[x>>1*w.channels+x&1]
			}
		}
	}
}
