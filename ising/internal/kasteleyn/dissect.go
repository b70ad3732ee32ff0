package kasteleyn

import (
	"context"
	"math"
	"slices"

	"github.com/isingd/isingd/internal/buffer"
)

// Nested dissection of the dual by cutting links.
//
// A cut in the dual is a cycle in the plane graph, and the candidates are the
// two kinds that the planar separator theorem of Lipton and Tarjan draws on: the
// fundamental cycles of a breadth-first tree, and the rings between its levels.
// The tree grows from the region's border, so on a grid the best cycle is a
// straight line across. The candidate with the fewest links per pair of cities
// that it separates wins. One split takes linear time, and looks only at the
// embedding, never at the numbers of the nodes.

// leafCities is the size below which another split costs more than it saves.
const leafCities = 6

// region is a run of cities in the dissector's order.
type region struct{ first, end int32 }

func (r region) size() int32 { return r.end - r.first }

// dissector reorders the cities so that every region is a run. Cutting a link
// makes both its ports unused, so each region is a plane graph of its own.
type dissector struct {
	original *dual
	city     []int32 // the city of the original at each position
	mate     []int32
	faceTree

	// By city.
	order   []int32 // ports by which the tree of cities enters them, parents first
	below   []subtree
	level   []int32 // the least depth of the city's faces
	second  []bool  // the side of the chosen cut
	moved   []int32
	perRing []ring
}

type subtree struct{ cities, depth int32 }

// ring counts the cities at one level, and how many more links cross the ring
// after it than the ring before.
type ring struct{ cities, links int32 }

// dissect returns the fronts, parents first, with their regions and links;
// the cities in their new order; and for each link one port of the original.
func dissect(ctx context.Context, original *dual, tree faceTree) (fronts []front, cities, links []int32, err error) {
	ports, n := len(original.mate), len(original.mate)/4
	d := &dissector{
		original: original, city: make([]int32, n), mate: slices.Clone(original.mate), faceTree: tree,
		order: make([]int32, n), below: make([]subtree, n), level: make([]int32, n),
		second: make([]bool, n), moved: make([]int32, n),
	}
	for c := range d.city {
		d.city[c] = int32(c)
	}
	fronts, links = make([]front, 0, n/2+1), make([]int32, 0, ports/2)
	for pending := []region{{0, int32(n)}}; len(pending) > 0; {
		r := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		f := front{region: r, firstLink: int32(len(links))}
		if f.leaf() {
			for p := 4 * r.first; p < 4*r.end; p++ {
				if p < d.mate[p] {
					links = append(links, d.originalPort(p))
				}
			}
		} else {
			if err := ctx.Err(); err != nil {
				return nil, nil, nil, err
			}
			d.chooseCut(r)
			var middle int32
			middle, links = d.split(r, links)
			pending = append(pending, region{middle, r.end}, region{r.first, middle})
		}
		f.links = int32(len(links)) - f.firstLink
		fronts = append(fronts, f)
	}
	return fronts, d.city, links, nil
}

func (d *dissector) originalPort(p int32) int32 { return 4*d.city[p>>2] + p&3 }

// chooseCut sets d.second for the cities of r, leaving neither side empty.
func (d *dissector) chooseCut(r region) {
	root := d.root(r)
	d.clearTree(r)
	if len(d.grow(d.mate, root)) < 4*int(r.size()) {
		d.separateComponents(r)
		return
	}
	cycle, cycleScore := d.bestCycle(r, root)
	// Halving a square grid of n cities scores √n/(n/2)². Within a quarter of that,
	// rings are not tried.
	if asGoodAsSquare := 5 / (float64(r.size()) * math.Sqrt(float64(r.size()))); cycleScore > asGoodAsSquare {
		if level, score := d.bestRing(r); score < cycleScore {
			for c := r.first; c < r.end; c++ {
				d.second[c] = d.level[c] > level
			}
			return
		}
	}
	d.second[root>>2] = false
	for _, p := range d.order[1:r.size()] {
		d.second[p>>2] = p == cycle || d.second[d.mate[p]>>2]
	}
}

func (d *dissector) clearTree(r region) {
	clear(d.depth[4*r.first : 4*r.end])
	clear(d.inTree[4*r.first : 4*r.end])
}

// root returns a port on the border of r, or, if r has none, on its longest face.
func (d *dissector) root(r region) int32 {
	for p := 4 * r.first; p < 4*r.end; p++ {
		if d.mate[p] == p {
			if q := d.originalPort(p); d.original.mate[q] != q {
				return p
			}
		}
	}
	d.clearTree(r)
	var best, longest int32
	for first := 4 * r.first; first < 4*r.end; first++ {
		var length int32
		for p := first; d.depth[p] == 0; p = around(d.mate, p) {
			d.depth[p] = 1
			length++
		}
		if length > longest {
			best, longest = first, length
		}
	}
	return best
}

// separateComponents deals the components of r to the smaller side in turn.
func (d *dissector) separateComponents(r region) {
	d.clearTree(r)
	lead := 0
	for c := r.first; c < r.end; c++ {
		if d.depth[4*c] > 0 {
			continue
		}
		ports, second := d.grow(d.mate, 4*c), lead > 0
		for _, p := range ports {
			d.second[p>>2] = second
		}
		if second {
			lead -= len(ports)
		} else {
			lead += len(ports)
		}
	}
}

func sparsity(links, side, cities int32) float64 {
	return float64(links) / (float64(side) * float64(cities-side))
}

// bestCycle returns the best fundamental cycle, as the port that leads into it.
//
// The links outside the tree of faces form a tree of the cities, and the cycle
// that such a link closes encloses exactly the cities below it. The cycle's two
// arms meet at the shallowest face that those cities touch.
func (d *dissector) bestCycle(r region, root int32) (best int32, bestScore float64) {
	order := append(d.order[:0], root)
	for i := 0; i < len(order); i++ {
		entry := order[i]
		c := entry >> 2
		for p := 4 * c; p < 4*c+4; p++ {
			if q := d.mate[p]; q != p && !d.inTree[p] && (p != entry || i == 0) {
				order = append(order, q)
			}
		}
		faces := d.depth[4*c : 4*c+4]
		d.level[c] = min(faces[0], faces[1], faces[2], faces[3])
		d.below[c] = subtree{1, d.level[c]}
	}
	bestScore = math.Inf(1)
	for _, p := range slices.Backward(order[1:]) {
		q := d.mate[p]
		inside, parent := d.below[p>>2], &d.below[q>>2]
		length := d.depth[p] + d.depth[q] + 1 - 2*inside.depth
		if score := sparsity(length, inside.cities, r.size()); score < bestScore {
			best, bestScore = p, score
		}
		*parent = subtree{parent.cities + inside.cities, min(parent.depth, inside.depth)}
	}
	return best, bestScore
}

// bestRing returns the level after which a cut is best.
func (d *dissector) bestRing(r region) (best int32, bestScore float64) {
	levels := slices.Max(d.level[r.first:r.end]) + 1
	d.perRing = buffer.Zeroed(d.perRing, int(levels))
	for c := r.first; c < r.end; c++ {
		level := d.level[c]
		at := &d.perRing[level]
		at.cities++
		for _, q := range d.mate[4*c : 4*c+4] {
			at.links += max(-1, min(1, d.level[q>>2]-level))
		}
	}
	bestScore = math.Inf(1)
	var sum ring
	for level, at := range d.perRing[:levels-1] {
		sum = ring{sum.cities + at.cities, sum.links + at.links}
		if score := sparsity(sum.links, sum.cities, r.size()); score < bestScore {
			best, bestScore = int32(level), score
		}
	}
	return best, bestScore
}

// split cuts the links between the two sides of r, appending them to links, and
// moves the second side to the run that starts at middle.
func (d *dissector) split(r region, links []int32) (middle int32, _ []int32) {
	middle = r.first
	for _, second := range d.second[r.first:r.end] {
		if !second {
			middle++
		}
	}
	free := [2]int32{r.first, middle}
	for c := r.first; c < r.end; c++ {
		side := &free[0]
		if d.second[c] {
			side = &free[1]
		}
		d.moved[c] = *side
		*side++
	}
	mate, city := d.queue, d.order
	for c := r.first; c < r.end; c++ {
		to, second := d.moved[c], d.second[c]
		city[to] = d.city[c]
		for k, q := range d.mate[4*c : 4*c+4] {
			if d.second[q>>2] != second {
				q = 4*c + int32(k)
				if second {
					links = append(links, d.originalPort(q))
				}
			}
			mate[4*to+int32(k)] = 4*d.moved[q>>2] + q&3
		}
	}
	copy(d.city[r.first:r.end], city[r.first:])
	copy(d.mate[4*r.first:4*r.end], mate[4*r.first:])
	return middle, links
}
