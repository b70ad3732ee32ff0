package matching

// This file moves the edges of regions over the network and turns their
// contacts into steps of the blossom algorithm.

// scanRegion schedules the arrivals from a region that has just become outer.
// It stops early if the search is about to end anyway.
func (s *searcher) scanRegion(id regionID) {
	for at := id; at != 0; at = s.following(at, id) {
		for u := s.region(at).shell; u != noNode; u = s.nodes[u].below {
			s.scan(u)
		}
		if s.steps > s.budget || s.blocked || s.goalTime == s.queue.now {
			return
		}
	}
}

// scan schedules the arrivals from node u of an outer region.
func (s *searcher) scan(u int32) {
	s.steps++
	if !s.interior.has(u) {
		s.blocked = true
		return
	}
	var a arcs
	s.net.load(u, &a)
	nodes := s.nodes
	owner := nodes[u].owner
	leader, reach := s.locate(owner)
	depth := reach - nodes[u].dist
	for port, v := range &a.to {
		time := a.length[port] - depth
		if far := &nodes[v]; far.owner != 0 {
			if far.owner == owner {
				continue
			}
			other, otherReach := s.locate(far.owner)
			if other == leader || other.rate == inner {
				continue
			}
			time -= otherReach - far.dist
			if other.rate == outer {
				time >>= 1
			} else if other.exposed && time < s.goalTime {
				s.goal, s.goalTime = link{owner, far.owner}, time
			}
		}
		if time < s.goalTime {
			s.queue.push(event{time, u, int32(port)})
		}
	}
}

// arrive handles the flood from u reaching the far end of a port, unless the
// event is out of date. Whatever outdated it has scheduled its successor.
func (s *searcher) arrive(u, port int32) {
	var a arcs
	s.net.load(u, &a)
	v, length := a.to[port&3], a.length[port&3]
	near, far := &s.nodes[u], &s.nodes[v]
	leader, reach := s.locate(near.owner)
	if far.owner == 0 {
		if reach+s.queue.now == near.dist+length {
			top := s.region(leader.top)
			*far = node{dist: near.dist + length, owner: near.owner, below: top.shell}
			top.shell = v
			s.scan(v)
		}
		return
	}
	other, otherReach := s.locate(far.owner)
	covered := reach - near.dist + otherReach - far.dist + int64(outer+other.rate)*s.queue.now
	switch {
	case other == leader || other.rate == inner || covered != length:
	case other.rate == outer:
		s.contract(link{near.owner, far.owner})
	default:
		s.grow(link{near.owner, far.owner})
	}
}

// shrinkTime returns when an inner region next changes, and the node that it
// loses then, or noNode if its radius reaches zero.
func (s *searcher) shrinkTime(leader int32) (time int64, lost int32) {
	d := &s.defects[leader]
	if u := s.region(d.top).shell; u != noNode && u != d.node {
		_, reach := s.locate(s.nodes[u].owner)
		return reach - s.nodes[u].dist, u
	}
	if d.top < 0 {
		return d.reach - s.blossoms[-d.top].floor, noNode
	}
	return d.reach, noNode
}

func (s *searcher) scheduleShrink(leader int32) {
	if time, _ := s.shrinkTime(leader); time < s.goalTime {
		s.queue.push(event{time, leader, portShrink})
	}
}

// shrink handles the one pending event of an inner region, if it is still inner.
func (s *searcher) shrink(leader int32) {
	d := &s.defects[leader]
	if d.rate != inner {
		return
	}
	switch _, u := s.shrinkTime(leader); {
	case u != noNode:
		s.region(d.top).shell = s.nodes[u].below
		s.nodes[u].owner = 0
		s.rescan(u)
		s.scheduleShrink(leader)
	case d.top < 0:
		s.expand(leader)
	default:
		// A lone defect without radius: its parent and its mate touch at its node.
		s.contract(link{d.link.to, d.entry.from})
	}
}

// rescanRegion schedules the arrivals at a region that was inner and is frozen.
func (s *searcher) rescanRegion(id regionID) {
	for at := id; at != 0; at = s.following(at, id) {
		for u := s.region(at).shell; u != noNode; u = s.nodes[u].below {
			s.rescan(u)
		}
	}
}

// rescan schedules the arrivals at node v, which has stopped receding.
func (s *searcher) rescan(v int32) {
	s.steps++
	var a arcs
	s.net.load(v, &a)
	depth := s.depth(v)
	for port, u := range &a.to {
		if !s.within.has(u) || s.nodes[u].owner == 0 {
			continue
		}
		leader, reach := s.locate(s.nodes[u].owner)
		if time := a.length[port] - depth - (reach - s.nodes[u].dist); leader.rate == outer && time < s.goalTime {
			s.queue.push(event{time, u, s.net.opposite(v, port)})
		}
	}
}
