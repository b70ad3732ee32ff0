package maxflow

// pushRelabel moves stuck surplus on by plain push and relabel, while the distances
// are only lower bounds. Without it, a wide and shallow deficit fills by one
// layer a round, and each round rebuilds the forest behind it. It looks at about
// as many arcs as the latest rebuilding did, so it never costs much more.
//
// Every node that it relabels or leaves with surplus becomes an orphan.
func (s *search) pushRelabel() {
	const arcsPerDetached = 5
	budget := arcsPerDetached * s.detached
	if budget == 0 {
		return
	}
	queue := s.level[:0]
	for _, v := range s.orphans {
		if s.Surplus[v] > 0 {
			queue = append(queue, v)
		}
	}
	for i := 0; i < len(queue); i++ {
		v := int(queue[i])
		for s.Surplus[v] > 0 {
			best := node{parent: noArc}
			if from, to := s.arcs(v); budget > 0 {
				budget -= to - from
				best = s.nearest(v, s.radius-1)
			}
			if best.parent == noArc {
				s.orphan(v)
				break
			}
			if best.distance >= s.nodes[v].distance {
				s.orphan(v)
				s.nodes[v].distance = best.distance + 1
			}
			arc := int(best.parent)
			w := s.head(arc)
			before := s.Surplus[w]
			s.push(v, arc, w, min(s.Surplus[v], s.residual[arc]))
			if before <= 0 && s.Surplus[w] > 0 {
				queue = append(queue, int32(w))
			}
			if before < 0 && s.Surplus[w] >= 0 {
				s.orphans = append(s.orphans, int32(w))
			}
			if s.residual[arc] == 0 && s.nodes[v].parent == best.parent {
				s.orphan(v)
			}
		}
	}
	s.level = queue[:0]
}

// orphan lists v once. A node with surplus and no parent is listed already.
func (s *search) orphan(v int) {
	if s.nodes[v].parent != noArc {
		s.nodes[v].parent = noArc
		s.orphans = append(s.orphans, int32(v))
	}
}

// nearest returns the open arc from v whose head has the least distance, and
// that distance. The arc is noArc if no head is nearer than limit.
func (s *search) nearest(v int, limit int32) node {
	best := node{limit, noArc}
	for arc, end := s.arcs(v); arc < end; arc++ {
		if s.open[arc]&outward == 0 {
			continue
		}
		if distance := s.nodes[s.head(arc)].distance; distance < best.distance {
			best = node{distance, uint32(arc)}
		}
	}
	return best
}
