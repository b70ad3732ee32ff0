package kasteleyn

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/isingd/isingd/ising/internal/graph"
	"github.com/isingd/isingd/ising/internal/matching"
)

// Plan is all that does not depend on the weights. It is immutable, and any
// number of Solvers may share it.
//
// Link k owns the unknowns 2k and 2k+1 of the matrix, and is directed from the
// second to the first. Unknowns are eliminated from the highest down, a link at
// a time.
type Plan struct {
	nodes int
	edges [][2]int32

	crossed []int32 // for each link, the edge that it crosses or noEdge
	cities  []city
	fronts  []front // parents first
	slots   []int32

	// Sizes, counted in numbers.
	factorSize, stackSize, widest int

	// network is the dual, for the matcher.
	network func() *matching.Graph
}

// city lists the unknowns at a city's ports and their rows in its leaf's front.
type city struct {
	unknown [4]int32
	row     [4]uint8
	degree  uint8
}

// front is one step of the elimination: a dense matrix over the unknowns on a
// region's border, followed by those of the links that the step eliminates,
// all in ascending order. A leaf is built from its cities; any other front
// from the borders of the two halves of its region.
type front struct {
	region
	firstLink, links int32
	border           int32
	secondChild      int32 // the first child is the next front
	firstSlot        int   // where Plan.slots has the border's rows in the parent
}

func (f *front) leaf() bool { return f.size() <= leafCities }
func (f *front) rows() int  { return f.firstPivot() + 2*int(f.links) }

// factorSize is how many numbers the front leaves in the factor.
func (f *front) factorSize() int { return rowStart(f.rows()) - rowStart(f.firstPivot()) }

// firstPivot is the row of the front's first link. The kernels want it even, so
// an empty row follows an odd border.
func (f *front) firstPivot() int { return int(f.border+1) &^ 1 }

// row returns the row of the front's k-th unknown.
func (f *front) row(k int32) int32 {
	if k >= f.border {
		return k + f.border&1
	}
	return k
}

// rowStart locates a row in a packed skew-symmetric matrix, and so also gives
// the size of a matrix of that many rows. Row i holds the columns before i and
// is padded, by at least one, to a multiple of four.
func rowStart(i int) int { return 4 * (i>>2 + 1) * (i>>2*2 + i&3) }

// maxEdges keeps every port addressable with 31 bits.
const maxEdges = 1 << 27

// Prepare plans the elimination for a connected plane graph with at least one
// edge. It may have parallel edges, loops and bridges. next gives the dart that
// follows each one around its node, with darts numbered as in package graph.
// The plan keeps edges, which must not change afterwards.
func Prepare(ctx context.Context, nodes int, edges [][2]int32, next []int32) (*Plan, error) {
	if len(edges) > maxEdges {
		return nil, fmt.Errorf("%d edges: ln Z and marginals are limited to %d", len(edges), maxEdges)
	}
	if err := checkRotation(nodes, edges, next); err != nil {
		return nil, err
	}
	d := newDual(next)
	tree := newFaceTree(len(d.mate))
	forward, err := d.orient(nodes, tree)
	if err != nil {
		return nil, err
	}
	fronts, order, links, err := dissect(ctx, d, tree)
	if err != nil {
		return nil, err
	}
	p := &Plan{nodes: nodes, edges: edges, fronts: fronts}
	p.number(d, forward, order, links)
	p.layOut()
	p.network = sync.OnceValue(p.buildNetwork)
	return p, nil
}

// number gives every used port its unknown.
func (p *Plan) number(d *dual, forward []bool, order, links []int32) {
	unknown := graph.Filled[int32](nil, len(d.mate), -1)
	p.crossed = make([]int32, len(links))
	for k, port := range links {
		if forward[port] {
			port = d.mate[port]
		}
		unknown[port], unknown[d.mate[port]] = int32(2*k), int32(2*k+1)
		p.crossed[k] = d.edge[port]
	}
	p.cities = make([]city, len(order))
	for i, original := range order {
		c := &p.cities[i]
		for _, u := range unknown[4*original : 4*original+4] {
			if u >= 0 {
				c.unknown[c.degree] = u
				c.degree++
			}
		}
	}
}

// layOut runs the elimination on the lists of unknowns alone, to find where
// everything goes and how much room it takes.
func (p *Plan) layOut() {
	var (
		waiting  []int32 // fronts whose parent is still to come
		borders  []int32 // their borders, end to end
		unknowns []int32
		stack    int
	)
	for i := len(p.fronts) - 1; i >= 0; i-- {
		f := &p.fronts[i]
		var freed int
		if f.leaf() {
			unknowns = p.placeCities(f, unknowns[:0])
		} else {
			f.secondChild = waiting[len(waiting)-2]
			waiting = waiting[:len(waiting)-2]
			first, second := &p.fronts[i+1], &p.fronts[f.secondChild]
			both := borders[len(borders)-int(first.border+second.border):]
			borders = borders[:len(borders)-len(both)]
			unknowns = append(unknowns[:0], both...)
			second.firstSlot, first.firstSlot = len(p.slots), len(p.slots)+int(second.border)
			p.slots = append(p.slots, both...)
			merge(unknowns, p.slots[second.firstSlot:first.firstSlot], p.slots[first.firstSlot:])
			f.border = int32(len(unknowns)) - 2*f.links
			for k, slot := range p.slots[second.firstSlot:] {
				p.slots[second.firstSlot+k] = f.row(slot)
			}
			freed = rowStart(int(first.border)) + rowStart(int(second.border))
		}
		rows, border := f.rows(), int(f.border)
		waiting, borders = append(waiting, int32(i)), append(borders, unknowns[:border]...)

		p.stackSize = max(p.stackSize, stack+rowStart(rows))
		stack += rowStart(border) - freed
		p.factorSize += f.factorSize()
		p.widest = max(p.widest, rows)
	}
}

// placeCities appends a leaf's unknowns in order, and tells its cities their rows.
func (p *Plan) placeCities(f *front, unknowns []int32) []int32 {
	cities := p.cities[f.first:f.end]
	for i := range cities {
		unknowns = append(unknowns, cities[i].unknown[:cities[i].degree]...)
	}
	slices.Sort(unknowns)
	f.border = int32(len(unknowns)) - 2*f.links
	for i := range cities {
		c := &cities[i]
		for k, u := range c.unknown[:c.degree] {
			rank, _ := slices.BinarySearch(unknowns, u)
			c.row[k] = uint8(f.row(int32(rank)))
		}
	}
	return unknowns
}

// merge fills dst from the sorted lists a and b, replacing each of their
// entries by its index in dst.
func merge(dst, a, b []int32) {
	for i := range dst {
		if len(b) == 0 || len(a) > 0 && a[0] < b[0] {
			dst[i], a[0], a = a[0], int32(i), a[1:]
		} else {
			dst[i], b[0], b = b[0], int32(i), b[1:]
		}
	}
}

func (p *Plan) buildNetwork() *matching.Graph {
	ends := make([][2]int32, len(p.crossed))
	for i, c := range p.cities {
		for _, u := range c.unknown[:c.degree] {
			ends[u/2][u%2] = int32(i)
		}
	}
	return matching.NewGraph(len(p.cities), ends)
}
