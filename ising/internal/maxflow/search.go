package maxflow

import (
	"context"
	"slices"
)

// search moves surplus into deficits until none can reach one. The nodes that
// can still reach a deficit are then the smallest set of least cost.
//
// It keeps a forest rooted at the deficits and works in rounds: extend the
// forest, push the surplus in it toward the roots, move what gets stuck on by
// push and relabel, and detach the nodes whose way was cut. The radius of the
// forest grows only when no surplus is left inside it, so that a deficit searches
// little further than it must.
//
// Invariant, after extend: a node's distance is exact if it is at most radius
// and unreached otherwise; the nodes at radius are in frontier; and those nearer
// that have surplus are in active. No deficit is ever made and distances never
// fall, which bounds the work as in any push-relabel method.
type search struct {
	*Network
	radius   int32
	detached int // nodes, in the latest round

	frontier []int32 // may hold repeats, and nodes that have been detached since
	active   []int32 // nearest first
	orphans  []int32 // nodes whose parent arc may no longer serve
	seeds    []seed  // where extend starts, nearest first

	level, nextLevel []int32
	unsorted         []seed
	counts           []int32
}

// seed has a distance in its high half and a node in its low, so that seeds sort
// by distance.
type seed uint64

func newSeed(v int, distance int32) seed { return seed(distance)<<32 | seed(v) }
func (s seed) node() int32               { return int32(s) }
func (s seed) distance() int32           { return int32(s >> 32) }

func (s *search) reset(n *Network) {
	s.Network, s.radius, s.detached = n, 0, 0
	s.frontier, s.active, s.orphans, s.seeds = s.frontier[:0], s.active[:0], s.orphans[:0], s.seeds[:0]
}

// startGraph starts a search of the whole network.
func (s *search) startGraph() {
	for v := range s.nodes {
		s.nodes[v] = node{unreached, noArc}
		if s.Surplus[v] < 0 {
			s.nodes[v].distance = 0
			s.frontier = append(s.frontier, int32(v))
		}
	}
}

func (s *search) run(ctx context.Context) error {
	// The first level, of all the roots, is the largest. The two lists trade
	// places as the search goes, and only one should have to grow that far.
	if cap(s.level) < cap(s.nextLevel) {
		s.level, s.nextLevel = s.nextLevel, s.level
	}
	for len(s.frontier) > 0 {
		// Growing by a fraction lets surplus from many distances travel
		// together; one step at a time is quadratic on a long corridor.
		from := s.radius
		s.radius = int32(min(int64(from)+1+int64(from)/4, unreached-1))
		s.level = s.level[:0]
		for _, v := range s.frontier {
			if s.nodes[v].distance == from {
				s.level = append(s.level, v)
			}
		}
		s.frontier = s.frontier[:0]
		s.extend(from)
		for {
			if err := ctx.Err(); err != nil {
				return err
			}
			if len(s.active) == 0 {
				break
			}
			s.dischargeAll()
			s.pushRelabel()
			s.detach()
			s.detached = len(s.orphans)
			s.reseed()
			s.extend(0)
		}
	}
	return nil
}

// extend searches breadth first, out to the radius, from the nodes in s.level,
// which are at the given distance, and from the seeds.
func (s *search) extend(distance int32) {
	nodes, open := s.nodes, s.open
	level, next, seeds := s.level, s.nextLevel, s.seeds
	for len(level) > 0 || len(seeds) > 0 {
		if len(level) == 0 {
			distance = seeds[0].distance()
		}
		for ; len(seeds) > 0 && seeds[0].distance() == distance; seeds = seeds[1:] {
			if v := seeds[0].node(); nodes[v].distance == distance {
				level = append(level, v)
			}
		}
		if distance == s.radius {
			s.frontier = append(s.frontier, level...)
			break
		}
		distance++
		next = next[:0]
		for _, v := range level {
			if s.Surplus[v] > 0 {
				s.active = append(s.active, v)
			}
			for arc, end := s.arcs(int(v)); arc < end; arc++ {
				if open[arc]&inward == 0 {
					continue
				}
				if w := s.head(arc); nodes[w].distance > distance {
					nodes[w] = node{distance, uint32(s.mate(arc, w))}
					next = append(next, int32(w))
				}
			}
		}
		level, next = next, level
	}
	s.level, s.nextLevel, s.seeds = level[:0], next, s.seeds[:0]
}

// dischargeAll pushes all surplus in the forest as far toward the roots as it will
// go, farthest first so that each node is handled once.
func (s *search) dischargeAll() {
	active, level, next := s.active, s.level[:0], s.nextLevel
	var distance int32
	for len(level) > 0 || len(active) > 0 {
		if len(level) == 0 {
			distance = s.nodes[active[len(active)-1]].distance
		}
		for len(active) > 0 && s.nodes[active[len(active)-1]].distance == distance {
			level, active = append(level, active[len(active)-1]), active[:len(active)-1]
		}
		next = next[:0]
		for _, v := range level {
			next = s.discharge(int(v), next)
		}
		level, next = next, level
		distance--
	}
	s.active, s.level, s.nextLevel = active, level, next
}

// discharge passes the surplus of v one step closer to the roots and appends
// the nodes that it gives their first surplus to next.
func (s *search) discharge(v int, next []int32) []int32 {
	for s.Surplus[v] > 0 && s.nodes[v].parent != noArc {
		arc := int(s.nodes[v].parent)
		w := s.head(arc)
		before := s.Surplus[w]
		s.push(v, arc, w, min(s.Surplus[v], s.residual[arc]))
		if s.nodes[w].distance > 0 {
			if before == 0 {
				next = append(next, int32(w))
			}
		} else if before < 0 && s.Surplus[w] >= 0 {
			s.orphans = append(s.orphans, int32(w))
		}
		if s.residual[arc] == 0 && !s.adopt(v) {
			s.orphans = append(s.orphans, int32(v))
		}
	}
	return next
}

// adopt looks for another parent arc that keeps v at its distance. It goes on
// from the present one, since arcs passed over cannot serve until v moves.
func (s *search) adopt(v int) bool {
	state := &s.nodes[v]
	from, to := s.arcs(v)
	arc := int(state.parent)
	for range to - from - 1 {
		arc++
		if arc == to {
			arc = from
		}
		if s.open[arc]&outward != 0 && s.nodes[s.head(arc)].distance == state.distance-1 {
			state.parent = uint32(arc)
			return true
		}
	}
	state.parent = noArc
	return false
}

// detach takes the orphans out of the forest, along with every descendant
// that finds no other parent, and leaves them all in s.orphans.
func (s *search) detach() {
	nodes, open, orphans := s.nodes, s.open, s.orphans
	for _, v := range orphans {
		nodes[v].distance = unreached
	}
	for i := 0; i < len(orphans); i++ {
		for arc, end := s.arcs(int(orphans[i])); arc < end; arc++ {
			if open[arc]&inward == 0 {
				continue
			}
			if w := s.head(arc); int(nodes[w].parent) == s.mate(arc, w) && !s.adopt(w) {
				nodes[w].distance = unreached
				orphans = append(orphans, int32(w))
			}
		}
	}
	s.orphans = orphans
}

// reseed hangs each detached node from its nearest neighbour in the forest.
// That distance is an upper bound, which extend then lowers.
func (s *search) reseed() {
	nodes, seeds := s.nodes, s.unsorted[:0]
	nearest, farthest := int32(unreached), int32(0)
	for _, v := range s.orphans {
		if best := s.nearest(int(v), s.radius); best.parent != noArc {
			best.distance++
			nodes[v] = best
			seeds = append(seeds, newSeed(int(v), best.distance))
			nearest, farthest = min(nearest, best.distance), max(farthest, best.distance)
		}
	}
	s.orphans, s.unsorted = s.orphans[:0], seeds
	s.sortSeeds(nearest, farthest)
}

// sortSeeds orders s.unsorted into s.seeds, by counting unless they are sparse.
func (s *search) sortSeeds(nearest, farthest int32) {
	s.seeds = append(s.seeds[:0], s.unsorted...)
	span := int(farthest) - int(nearest) + 1
	if span <= 1 {
		return
	}
	const maxCountsPerSeed = 4 // beyond about this many, comparing is cheaper
	if span > maxCountsPerSeed*len(s.seeds) {
		slices.Sort(s.seeds)
		return
	}
	s.counts = slices.Grow(s.counts[:0], span+1)[:span+1]
	clear(s.counts)
	for _, seed := range s.unsorted {
		s.counts[seed.distance()-nearest+1]++
	}
	for i := range span {
		s.counts[i+1] += s.counts[i]
	}
	for _, seed := range s.unsorted {
		place := &s.counts[seed.distance()-nearest]
		s.seeds[*place] = seed
		*place++
	}
}
