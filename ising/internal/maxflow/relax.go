package maxflow

import "context"

// A relaxation guesses the flow within a tile, in float32, so that the exact
// search has little left to do. The guess never exceeds a capacity, and nothing
// else about it matters: any such flow leaves the cost of every set unchanged.
//
// Each iteration lets neighbours even out their surpluses as far as the edge
// between them allows. That is coordinate descent on the dual of total-variation
// denoising, whose solution is negative exactly on the set of least cost
// (Chambolle, 2005). Noise cancels within a few iterations, and the edges along a
// clear boundary fill up exactly.
type relaxation struct {
	rows int // rounded up to even

	// The field and capacities are scaled and whole.
	//
	// The even rows come first, then the odd ones, so that every pass of an iteration
	// runs over one stretch of memory. Edges that leave the tile have no capacity,
	// and a row of zeros lies before it.
	field, surplus, rightFlow, downFlow, rightCapacity, downCapacity [tileWidth * (tileHeight + 2)]float32
}

// row returns where row y of the tile starts, from -1 on.
func (r *relaxation) row(y int) int {
	if y < 0 {
		return 0
	}
	return (1 + y/2 + y%2*r.rows/2) * tileWidth
}

func (r *relaxation) load(g *Grid, t tile) {
	width, height := t.x1-t.x0, t.y1-t.y0
	r.rows = (height + 1) &^ 1
	size := (1 + r.rows) * tileWidth
	clear(r.rightFlow[:size])
	clear(r.downFlow[:size])
	a, b := g.factors()
	for y := range r.rows {
		fill := func(plane, weights []float32, count int, limit float32) {
			row := plane[r.row(y):][:tileWidth]
			if y < height {
				scale(row, weights[(t.y0+y)*g.Width+t.x0:][:count], a, b, limit)
				row = row[count:]
			}
			clear(row)
		}
		fill(r.field[:], g.Field, width, g.MaxSurplus)
		fill(r.rightCapacity[:], g.Right, width, g.MaxCapacity)
		fill(r.downCapacity[:], g.Down, width*min(1, height-1-y), g.MaxCapacity)
		r.rightCapacity[r.row(y)+width-1] = 0
	}
	copy(r.surplus[:], r.field[:size])
}

// iterate moves the given share of the difference across every edge. It returns
// how many edges moved flow between a surplus and a deficit.
func (r *relaxation) iterate(share float32) (conflicts int) {
	const even = tileWidth
	odd, end := r.row(1), even+r.rows*tileWidth
	conflicts += relaxPairs(r.surplus[even:end], r.rightFlow[even:], r.rightCapacity[even:], share)
	conflicts += relaxRows(r.surplus[even:odd], r.surplus[odd:], r.downFlow[even:], r.downCapacity[even:], share)
	conflicts += relaxPairs(r.surplus[even+1:end+1], r.rightFlow[even+1:], r.rightCapacity[even+1:], share)
	conflicts += relaxRows(r.surplus[odd:end-tileWidth], r.surplus[even+tileWidth:], r.downFlow[odd:], r.downCapacity[odd:], share)
	return conflicts
}

// relax iterates for as long as that is cheaper than searching. The limits are
// empirical and affect only the time; AVX2 makes an iteration cheaper.
func (r *relaxation) relax() (converged bool) {
	const fewConflicts, plainIterations, vectorIterations = 32, 16, 128
	limit := plainIterations
	if vectors {
		limit = vectorIterations
	}
	for i := 1; i <= limit; i++ {
		if r.iterate(shareAt(i)) <= fewConflicts+i/2 {
			return true
		}
	}
	return false
}

// shareAt starts at one half, which evens out two nodes. The more iterations
// it takes, the farther surplus has to go, and the more it pays to overshoot.
func shareAt(iteration int) float32 { return min(0.95, 1-3/float32(5+iteration)) }

// relaxGraph is the relaxation of any graph, in integers. It sets flows and
// moves the surplus accordingly. Its limits are empirical too.
func relaxGraph(ctx context.Context, surplus []int64, edges [][2]int32, capacities, flows []int64) error {
	const maxIterations, edgesPerConflict, shareBits = 48, 256, 6
	clear(flows)
	capacities, flows = capacities[:len(edges)], flows[:len(edges)]
	for iteration := 1; iteration <= maxIterations && ctx.Err() == nil; iteration++ {
		share, conflicts := int64(shareAt(iteration)*(1<<shareBits)), 0
		for i, e := range edges {
			from, to := surplus[e[0]], surplus[e[1]]
			next := max(-capacities[i], min(flows[i]+(from-to)>>shareBits*share, capacities[i]))
			moved := next - flows[i]
			surplus[e[0]], surplus[e[1]] = from-moved, to+moved
			flows[i] = next
			conflicts += int(uint64((from^to)&(moved|-moved)) >> 63)
		}
		if conflicts <= len(edges)/edgesPerConflict {
			break
		}
	}
	return ctx.Err()
}
