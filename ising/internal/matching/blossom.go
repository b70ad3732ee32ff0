package matching

import "slices"

// blossomBatch is how many blossom slots a band takes at a time.
const blossomBatch = 64

// member is one region of a blossom's cycle, with its link to the next.
type member struct {
	leader int32
	id     regionID
	link   link
	rate   int8
}

func (s *searcher) member(leader int32, l link) member {
	d := &s.defects[leader]
	return member{leader, d.top, l, d.rate}
}

// grandparent returns the inner parent of an outer region that is not the root,
// and the outer parent of that.
func (s *searcher) grandparent(leader int32) (parent, grandparent int32) {
	parent = s.defects[s.mate(leader).to].leader
	return parent, s.defects[s.defects[parent].entry.from].leader
}

// commonAncestor returns the lowest region of the tree above both outer regions.
// It climbs from each in turn, so it costs no more than twice the cycle.
func (s *searcher) commonAncestor(a, b int32) int32 {
	start := len(s.tree)
	for !s.defects[a].marked {
		s.defects[a].marked = true
		s.tree = append(s.tree, a)
		switch {
		case s.defects[a].exposed:
			a, b = b, 0
		case b == 0:
			_, a = s.grandparent(a)
		default:
			_, above := s.grandparent(a)
			a, b = b, above
		}
	}
	for _, d := range s.tree[start:] {
		s.defects[d].marked = false
	}
	s.tree = s.tree[:start]
	return a
}

// findCycle lists the odd cycle that l closes between two outer regions,
// starting at the region nearest the root.
func (s *searcher) findCycle(l link) []member {
	a, b := s.defects[l.from].leader, s.defects[l.to].leader
	base := s.commonAncestor(a, b)
	cycle := append(s.cycle[:0], s.member(a, l))
	for a != base {
		parent, above := s.grandparent(a)
		cycle = append(cycle, s.member(parent, *s.mate(parent)), s.member(above, s.defects[parent].entry))
		a = above
	}
	slices.Reverse(cycle)
	for b != base {
		parent, above := s.grandparent(b)
		cycle = append(cycle, s.member(b, *s.mate(b)), s.member(parent, s.defects[parent].entry.reversed()))
		b = above
	}
	s.cycle = cycle
	return cycle
}

// contract turns the cycle that l closes into an outer blossom of radius zero,
// which takes the place of the cycle's base in the tree.
func (s *searcher) contract(l link) {
	cycle := s.findCycle(l)
	base := cycle[0].leader
	mate, exposed := *s.mate(base), s.defects[base].exposed

	largest, size := &cycle[0], int32(0)
	for i := range cycle {
		size += s.size(cycle[i].id)
		if s.size(cycle[i].id) > s.size(largest.id) {
			largest = &cycle[i]
		}
	}
	s.setRate(largest.leader, outer)
	leader := &s.defects[largest.leader]
	floor := leader.reach + s.queue.now

	id := s.newBlossom()
	b := &s.blossoms[-id]
	b.floor, b.leader, b.size, b.child = floor, largest.leader, size, cycle[0].id
	b.region = region{link: mate, shell: noNode}
	leader.top, leader.exposed = id, exposed

	next := cycle[0].id
	for i := len(cycle) - 1; i >= 0; i-- {
		child := &cycle[i]
		r := s.region(child.id)
		r.parent, r.next, r.link = id, next, child.link
		next = child.id
		if child != largest {
			d := &s.defects[child.leader]
			shift := d.reach + int64(d.rate)*s.queue.now - floor
			d.reach, d.rate = 0, frozen
			s.setLeader(child.id, largest.leader, shift)
		}
	}
	for i := range cycle {
		if cycle[i].rate == inner {
			s.scanRegion(cycle[i].id)
		}
	}
}

func (s *searcher) newBlossom() regionID {
	if len(s.spare) == 0 {
		last := s.matcher.blossomsTaken.Add(blossomBatch)
		for i := range int32(blossomBatch) {
			s.spare = append(s.spare, last-i)
		}
	}
	slot := s.spare[len(s.spare)-1]
	s.spare = s.spare[:len(s.spare)-1]
	return regionID(-slot)
}

// open frees the top-level blossom of a frozen leader, whose radius is zero and
// shell empty, and returns its children as frozen top-level regions.
func (s *searcher) open(leader int32) []member {
	id := s.defects[leader].top
	b := &s.blossoms[-id]
	cycle := s.cycle[:0]
	for child := b.child; len(cycle) == 0 || child != b.child; child = s.region(child).next {
		own := s.leaderOf(child)
		d := &s.defects[own]
		if own != leader {
			offset := d.reach
			s.setLeader(child, own, -offset)
			d.reach = b.floor + offset
		}
		d.top, d.exposed = child, false
		r := s.region(child)
		r.parent = 0
		cycle = append(cycle, member{leader: own, id: child, link: r.link})
	}
	s.spare = append(s.spare, int32(-id))
	s.cycle = cycle
	return cycle
}

// expand replaces an inner blossom of radius zero by its children. The even
// path from where the tree enters it to where it leaves stays in the tree; the
// other children are matched in pairs.
func (s *searcher) expand(leader int32) {
	entry, exit := s.defects[leader].entry, *s.mate(leader)
	s.setRate(leader, frozen)
	cycle := s.open(leader)
	n := len(cycle)
	first, last := s.position(cycle, entry.to), s.position(cycle, exit.from)

	// Walk the way round in which the path has an even number of links.
	step, length := 1, (last-first+n)%n
	if length%2 == 1 {
		step, length = n-1, n-length
	}
	at := first
	for i := range n {
		next := (at + step) % n
		onward := cycle[at].link
		if step != 1 {
			onward = cycle[next].link.reversed()
		}
		own := &cycle[at]
		switch {
		case i <= length && i%2 == 0:
			own.rate = inner
			s.defects[own.leader].entry = entry
		case i < length:
			own.rate = outer
			entry = onward
		}
		if i == length {
			*s.mate(own.leader) = exit
		} else if (i < length) == (i%2 == 0) {
			*s.mate(own.leader), *s.mate(cycle[next].leader) = onward, onward.reversed()
		}
		if own.rate != frozen {
			s.setRate(own.leader, own.rate)
		}
		at = next
	}
	for _, child := range cycle {
		switch child.rate {
		case inner:
			s.scheduleShrink(child.leader)
		case outer:
			s.scanRegion(child.id)
		default:
			s.rescanRegion(child.id)
		}
	}
}

// position returns which member of an opened cycle holds defect d.
func (s *searcher) position(cycle []member, d int32) int {
	leader := s.defects[d].leader
	return slices.IndexFunc(cycle, func(m member) bool { return m.leader == leader })
}
