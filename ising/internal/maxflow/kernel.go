package maxflow

import "math"

// These loops touch every node of a grid. Each has a twin in AVX2, and
// does itself whatever does not fill the registers.

// relaxRows relaxes the edges from each node of a to the same node of b.
func relaxRows(a, b, flow, capacity []float32, share float32) (conflicts int) {
	b, flow, capacity = b[:len(a)], flow[:len(a)], capacity[:len(a)]
	if vectors && len(a) > 0 {
		return relaxRowsAVX2(&a[0], &b[0], &flow[0], &capacity[0], len(a), share)
	}
	for i := range a {
		conflicts += relaxEdge(&a[i], &b[i], &flow[i], capacity[i], share)
	}
	return conflicts
}

// relaxPairs relaxes the edges from each even node to the next.
func relaxPairs(surplus, flow, capacity []float32, share float32) (conflicts int) {
	flow, capacity = flow[:len(surplus)], capacity[:len(surplus)]
	if vectors && len(surplus) > 0 {
		return relaxPairsAVX2(&surplus[0], &flow[0], &capacity[0], len(surplus), share)
	}
	for i := 0; i < len(surplus)-1; i += 2 {
		conflicts += relaxEdge(&surplus[i], &surplus[i+1], &flow[i], capacity[i], share)
	}
	return conflicts
}

func relaxEdge(from, to, flow *float32, capacity, share float32) (conflict int) {
	next := max(-capacity, min(*flow+float32(share*(*from-*to)), capacity))
	if next != *flow && (*from < 0) != (*to < 0) {
		conflict = 1
	}
	*from, *to, *flow = *from-(next-*flow), *to+(next-*flow), next
	return conflict
}

// scale sets dst to src times a times b, as whole numbers within ±limit.
func scale(dst, src []float32, a, b, limit float32) {
	if n := len(src) &^ 7; vectors && n > 0 {
		scaleAVX2(&dst[:n][0], &src[0], n, a, b, limit)
		dst, src = dst[n:], src[n:]
	}
	dst = dst[:len(src)]
	for i, x := range src {
		dst[i] = float32(int64(max(-limit, min(x*a*b, limit))))
	}
}

// export sets the exact state of a row of nodes, which starts at index at
// of r; the row before it starts at index above. Rounding toward zero keeps a
// flow within its capacity, and a full arc full.
func export(r *relaxation, at, above int, surplus, residual []int64, open []uint8) {
	done := 0
	if vectors && len(surplus) >= 4 {
		done = len(surplus) &^ 3
		exportAVX2(r, at, above, &surplus[0], &residual[:4*done][0], &open[:4*done][0], done)
	}
	for x := done; x < len(surplus); x++ {
		i, j := at+x, above+x
		capacities := [4]float32{right: r.rightCapacity[i], left: r.rightCapacity[i-1], down: r.downCapacity[i], up: r.downCapacity[j]}
		flows := [4]float32{right: r.rightFlow[i], left: -r.rightFlow[i-1], down: r.downFlow[i], up: -r.downFlow[j]}
		own := int64(r.field[i])
		for direction := range 4 {
			capacity, flow := int64(capacities[direction]), int64(flows[direction])
			own -= flow
			residual[4*x+direction] = capacity - flow
			open[4*x+direction] = positive(capacity-flow)*outward | positive(capacity+flow)*inward
		}
		surplus[x] = own
	}
}

// positive returns 1 if x is above zero and otherwise 0, without a branch.
func positive(x int64) uint8 { return uint8(uint64(-x) >> 63) }

// markRoots makes the deficits among at most 64 nodes roots and the others
// unreached. It returns a bit for each deficit.
func markRoots(nodes []node, surplus []int64) (deficits uint64) {
	nodes = nodes[:len(surplus)]
	if vectors && len(surplus) == 64 {
		return markRootsAVX2(&nodes[0], &surplus[0])
	}
	for x, own := range surplus {
		nodes[x] = node{int32(^own>>63) & unreached, noArc}
		deficits |= uint64(own) >> 63 << x
	}
	return deficits
}

// LargestBits returns the largest bit pattern among the weights, after masking.
// It is a fast way to learn their range and whether all are finite.
func LargestBits(weights []float32, mask uint32) (largest uint32) {
	if n := len(weights) &^ 7; vectors && n > 0 {
		largest = largestBitsAVX2(&weights[0], n, mask)
		weights = weights[n:]
	}
	for _, w := range weights {
		largest = max(largest, math.Float32bits(w)&mask)
	}
	return largest
}
