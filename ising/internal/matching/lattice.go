package matching

import (
	"cmp"
	"context"
	"encoding/binary"
	"math"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/parallel"
)

// Lattice is a rectangle of cells, surrounded by a frame. Each side of a cell is
// an edge, and the corners are the nodes; so it is the dual of the grid of cells
// and frame. An edge set of even degree is a boundary between two labels.
type Lattice struct {
	Width, Height int

	// Right and Down hold, in reading order, the weights of each cell's right
	// and lower side. They are ignored where that side is on the frame.
	Right, Down []float32

	// The weights of the sides on the frame. Only these may be infinite, which
	// removes the edge from the search: +Inf is never chosen and -Inf always.
	Top, Bottom, LeftEnd, RightEnd []float32

	// Total is at least the sum of the finite absolute weights, none being NaN.
	Total float64
}

// Bands are at least this large, so that few searches meet an edge. They depend
// on the size of the lattice alone, and hence so does the choice among ties.
const (
	minBandRows  = 128
	minBandNodes = 1 << 17
)

// Label sets labels, one per cell, to a labeling whose boundary has the least
// weight when the frame has label 0. It returns the number of defects.
func (m *Matcher) Label(ctx context.Context, l *Lattice, labels []uint8, workers int) (defects int, err error) {
	m.loadLattice(l, workers)
	defects, err = m.solve(ctx, workers)
	if err != nil {
		return defects, err
	}
	parallel.For(workers, len(m.bands), func(_, i int) {
		m.labelRows(l, labels, i*l.Height/len(m.bands), (i+1)*l.Height/len(m.bands))
	})
	return defects, nil
}

// loadLattice numbers the corner at the top left of cell (x, y) as node
// (y+1)*stride + x. A spare row at either end keeps all neighbours in range.
func (m *Matcher) loadLattice(l *Lattice, workers int) {
	stride, rows := l.Width+1, l.Height+1
	m.net.stride = int32(stride)
	m.net.lattice = buffer.Resize(m.net.lattice, stride*(rows+2))
	m.flags = buffer.Resize(m.flags, stride*(rows+2))
	for u := range stride {
		m.net.lattice[u] = latticeEdges{absent, absent}
	}
	clear(m.flags[:stride])

	count := 1
	for rows/(2*count) >= cmp.Or(m.bandRows, max(minBandRows, minBandNodes/stride)) {
		count *= 2
	}
	m.bands = buffer.Resize(m.bands, count)
	_, exponent := math.Frexp(l.Total)
	scale := 2 * math.Ldexp(1, TotalBits-exponent) // lengths are doubled
	parallel.For(workers, count, func(_, i int) {
		first, end := i*rows/count, (i+1)*rows/count
		m.bands[i].nodes = span{int32((first + 1) * stride), int32((end + 1) * stride)}
		for y := first; y < end; y++ {
			m.loadRow(l, y, scale)
			if y > first {
				m.markOdd(y)
			}
		}
	})
	for i := range m.bands {
		b := &m.bands[i]
		m.markOdd(i * rows / count)
		b.defects.hi = countOdd(m.flags[b.nodes.lo:b.nodes.hi])
	}
}

// loadRow stores the lengths east and south of the corners in row y, and
// chooses the negative edges.
func (m *Matcher) loadRow(l *Lattice, y int, scale float64) {
	w := l.Width
	edges, flags := m.net.lattice[(y+1)*(w+1):][:w+1], m.flags[(y+1)*(w+1):][:w+1]
	none := float32(math.Inf(1))
	set := func(x int, toEast, toSouth float32) {
		eastLength, eastNegative := frameLength(toEast, scale)
		southLength, southNegative := frameLength(toSouth, scale)
		edges[x], flags[x] = latticeEdges{eastLength, southLength}, eastNegative<<east|southNegative<<south
	}
	switch y {
	case l.Height:
		for x, weight := range l.Bottom {
			set(x, weight, none)
		}
		set(w, none, none)
		return
	case 0:
		set(0, l.Top[0], l.LeftEnd[0])
		for x := 1; x < w; x++ {
			set(x, l.Top[x], l.Right[x-1])
		}
	default:
		above := l.Down[(y-1)*w:][:w]
		set(0, above[0], l.LeftEnd[y])
		loadInterior(edges[1:w], flags[1:w], above[1:], l.Right[y*w:][:w-1], scale)
	}
	set(w, none, l.RightEnd[y])
}

// frameLength scales a weight that may be infinite.
func frameLength(weight float32, scale float64) (length float32, negative uint8) {
	if weight < 0 {
		negative = 1
	}
	if math.IsInf(float64(weight), 0) {
		return absent, negative
	}
	return float32(math.Abs(float64(weight)) * scale), negative
}

func loadInterior(edges []latticeEdges, flags []uint8, toEast, toSouth []float32, scale float64) {
	const sign = 1 << 31
	flags, toEast, toSouth = flags[:len(edges)], toEast[:len(edges)], toSouth[:len(edges)]
	for x := range edges {
		e, s := math.Float32bits(toEast[x]), math.Float32bits(toSouth[x])
		edges[x].east = float32(float64(math.Float32frombits(e&^sign)) * scale)
		edges[x].south = float32(float64(math.Float32frombits(s&^sign)) * scale)
		// The carry leaves out minus zero.
		flags[x] = uint8((uint64(e)+sign-1)>>32<<east | (uint64(s)+sign-1)>>32<<south)
	}
}

// markOdd flags the corners in row y that have an odd number of chosen edges.
func (m *Matcher) markOdd(y int) {
	stride := int(m.net.stride)
	above, row := m.flags[y*stride:][:stride], m.flags[(y+1)*stride:][:stride]
	var before uint64 // the flags of the previous corner
	x := 0
	for ; x+8 <= stride; x += 8 {
		own := binary.LittleEndian.Uint64(row[x:])
		odd := (own^(own<<8|before))>>east ^ (own^binary.LittleEndian.Uint64(above[x:]))>>south
		binary.LittleEndian.PutUint64(row[x:], own|(odd&eachByte)*flagOdd)
		before = own >> 56
	}
	for ; x < stride; x++ {
		odd := (row[x]^uint8(before))>>east ^ (row[x]^above[x])>>south
		before = uint64(row[x])
		row[x] |= (odd & 1) * flagOdd
	}
}

// labelRows labels the cells in the rows from first to end. Each is like its
// neighbour unless the side between them is chosen: in the first row the
// neighbour on the left, and then the one above.
func (m *Matcher) labelRows(l *Lattice, labels []uint8, first, end int) {
	if first == end {
		return
	}
	w := l.Width
	above, upper, lower := labels[first*w:][:w], m.flags[(first+1)*(w+1):], m.flags[(first+2)*(w+1):]
	var label uint8
	for x := range above {
		label ^= (upper[x]>>south ^ lower[x]>>north) & 1
		above[x] = label
	}
	for y := first + 1; y < end; y++ {
		flags, row := m.flags[(y+1)*(w+1):][:w+1], labels[y*w:][:w]
		x := 0
		for ; x+8 <= w; x += 8 {
			chosen := binary.LittleEndian.Uint64(flags[x:])>>east ^ binary.LittleEndian.Uint64(flags[x+1:])>>west
			binary.LittleEndian.PutUint64(row[x:], binary.LittleEndian.Uint64(above[x:])^chosen&eachByte)
		}
		for ; x < w; x++ {
			row[x] = above[x] ^ (flags[x]>>east^flags[x+1]>>west)&1
		}
		above = row
	}
}
