package matching

import "math"

// A search gets firstBudget steps in the first round, and budgetGrowth times as
// many in each that follows. Without budgets, early trees push their partners
// far away and leave huge blossoms for later ones to rescan: a 500×500 spin
// glass then takes some 60 times as long.
const (
	firstBudget  = 16
	budgetGrowth = 4
)

// addDefects creates the defects of a band. Each starts with half its shortest edge
// as radius, which is feasible whatever the neighbours do, and two neighbours
// that touch are matched on the spot.
func (s *searcher) addDefects(b *band) {
	b.exposed, b.spare = b.exposed[:0], b.spare[:0]
	id := b.defects.lo
	var a arcs
	for u := nextOdd(s.flags, b.nodes.lo, b.nodes.hi); u < b.nodes.hi; u = nextOdd(s.flags, u+1, b.nodes.hi) {
		s.net.load(u, &a)
		shortest := min(a.length[0], a.length[1], a.length[2], a.length[3])
		if shortest == absent {
			shortest = 0
		}
		d := &s.defects[id]
		*d = defect{}
		d.leader, d.top, d.exposed = id, regionID(id), true
		d.node, d.shell, d.reach = u, u, shortest/2
		s.nodes[u] = node{owner: id, below: noNode}
		for port, v := range &a.to {
			if a.length[port] != shortest || !(span{b.nodes.lo, u}).has(v) {
				continue
			}
			other := s.nodes[v].owner
			if o := &s.defects[other]; other != 0 && o.exposed && o.reach == d.reach {
				d.link, d.exposed = link{id, other}, false
				o.link, o.exposed = link{other, id}, false
				break
			}
		}
		id++
	}
	for id := b.defects.lo; id < b.defects.hi; id++ {
		if s.defects[id].exposed {
			b.exposed = append(b.exposed, id)
		}
	}
}

// match searches from the exposed regions of b, among the given nodes, until
// each has a mate or has met the edge of those nodes. The latter stay listed.
func (s *searcher) match(b *band, nodes span) error {
	s.restrict(nodes)
	s.spare = b.spare
	pending := append(s.pending[:0], b.exposed...)
	b.exposed = b.exposed[:0]
	for budget := firstBudget; len(pending) > 0; budget = min(budget, math.MaxInt/budgetGrowth) * budgetGrowth {
		waiting := pending[:0]
		for _, d := range pending {
			root := s.defects[d].leader
			if !s.defects[root].exposed {
				continue
			}
			switch s.search(root, budget) {
			case overBudget:
				waiting = append(waiting, d)
			case atEdge:
				b.exposed = append(b.exposed, d)
			case failed:
				return s.err
			case augmented:
			}
		}
		pending = waiting
	}
	s.pending, b.spare = pending, s.spare
	return nil
}
