package matching

import (
	"context"
	"errors"
)

var errLostPath = errors.New("internal error: a matched pair has no tight path")

// tracePaths turns the perfect matching of top-level regions into edges.
func (m *Matcher) tracePaths(ctx context.Context, workers int) error {
	err := m.eachBand(ctx, workers, 1, func(s *searcher, b *band) error {
		for d := b.defects.lo; d < b.defects.hi; d++ {
			if s.defects[d].leader == d {
				s.pairUp(s.defects[d].top)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	err = m.eachBand(ctx, workers, 1, func(s *searcher, b *band) error {
		s.restrict(b.nodes)
		b.distant = b.distant[:0]
		for d := b.defects.lo; d < b.defects.hi && !s.cancelled(); d++ {
			if s.defects[d].partner > d && !s.trace(d) {
				b.distant = append(b.distant, d)
			}
		}
		return s.err
	})
	if err != nil {
		return err
	}
	s := m.searchers[0]
	s.restrict(span{m.bands[0].nodes.lo, m.bands[len(m.bands)-1].nodes.hi})
	for i := range m.bands {
		for _, d := range m.bands[i].distant {
			if !s.trace(d) {
				return errLostPath
			}
			if s.cancelled() {
				return s.err
			}
		}
	}
	return nil
}

// pairing asks to pair the defects inside a region, given the link by which
// one of them is matched outside it.
type pairing struct {
	region regionID
	link   link
	joined regionID
}

// pairUp gives a partner to every defect of a matched top-level region. In each
// blossom one child is matched outward, and the rest pair up around the cycle.
// Climbing from the defect that is matched outward visits each region once.
func (s *searcher) pairUp(top regionID) {
	tasks := append(s.tasks[:0], pairing{top, s.region(top).link, 0})
	for len(tasks) > 0 {
		task := tasks[len(tasks)-1]
		tasks = tasks[:len(tasks)-1]
		d := &s.defects[task.link.from]
		d.partner, d.joined = task.link.to, task.joined
		for base := regionID(task.link.from); base != task.region; base = s.region(base).parent {
			for child := s.region(base).next; child != base; {
				r := s.region(child)
				tasks = append(tasks, pairing{child, r.link, r.parent}, pairing{r.next, r.link.reversed(), r.parent})
				child = s.region(r.next).next
			}
		}
	}
	s.tasks = tasks
}

// visit is a node reached by trace.
type visit struct {
	dist     int64
	node     int32
	previous int32 // index of the visit before
	port     uint8 // taken from there
}

// trace toggles the edges of a shortest path from defect d to its partner, and
// reports false if it would have to look outside the interior.
//
// The link is tight, so along any such path the depth of the nodes falls from
// d's reach at slope one and then rises to the partner's. A breadth-first walk
// over the steps that fit this profile needs no priority queue and strays little.
func (s *searcher) trace(d int32) bool {
	from := &s.defects[d]
	target := s.defects[from.partner].node
	_, fromReach := s.locate(d)
	_, toReach := s.locate(from.partner)
	total := fromReach + toReach
	if from.joined != 0 {
		b := &s.blossoms[-from.joined]
		_, reach := s.locate(b.leader)
		total -= 2 * (reach - b.floor)
	}

	visits := append(s.visits[:0], visit{node: from.node})
	found := false
	var a arcs
walk:
	for i := 0; i < len(visits) && s.interior.has(visits[i].node); i++ {
		at := visits[i]
		s.net.load(at.node, &a)
		for port, v := range &a.to {
			if v == target && at.dist+a.length[port] == total {
				s.togglePath(visits, i, port)
				found = true
				break walk
			}
		}
		for port, v := range &a.to {
			dist := at.dist + a.length[port]
			if dist > total {
				continue
			}
			want, flag := fromReach-dist, uint8(flagFalling)
			if rising := toReach - (total - dist); rising > want {
				want, flag = rising, flagRising
			}
			if s.flags[v]&flag == 0 && s.depth(v) == want {
				s.flags[v] |= flag
				visits = append(visits, visit{dist, v, int32(i), uint8(port)})
			}
		}
	}
	for _, v := range visits[1:] {
		s.flags[v.node] &^= flagFalling | flagRising
	}
	s.steps += len(visits)
	s.visits = visits
	return found
}

// togglePath toggles the edge at a port of visit i and the path that led there.
func (s *searcher) togglePath(visits []visit, i, port int) {
	s.flags[visits[i].node] ^= 1 << port
	for i > 0 {
		v := visits[i]
		i = int(v.previous)
		s.flags[visits[i].node] ^= 1 << v.port
	}
}
