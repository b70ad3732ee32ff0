package planar

// interval is a run of back edges that must return on one side, linked by ref
// from the one that returns highest to the one that returns lowest.
type interval struct{ lowest, highest int32 }

var emptyInterval = interval{none, none}

func (b interval) empty() bool { return b.highest == none }

// conflict is two intervals that must return on opposite sides.
type conflict struct{ left, right interval }

// chooseSides ties the side of every arc to that of another, or reports that
// no choice avoids a crossing.
//
// Invariant: p.conflicts holds the back edges that start in the part of the
// tree seen so far and end above the present node, those that return lowest at
// the bottom. Each conflict can still be mirrored without regard to the others.
func (p *Embedder) chooseSides(root int32) bool {
	p.conflicts = p.conflicts[:0]
	for v := root; ; {
		at := &p.nodes[v]
		e := at.cursor
		if e != none {
			a := &p.arcs[e]
			a.stackBottom = int32(len(p.conflicts))
			if p.nodes[a.to].parent == e {
				v = a.to
				continue
			}
			a.lowest = e
			p.conflicts = append(p.conflicts, conflict{emptyInterval, interval{e, e}})
		} else {
			if v == root {
				return true
			}
			e = at.parent
			v = p.arcs[e].from
			at = &p.nodes[v]
			p.dropReturnsTo(v)
			p.followHighestReturn(e)
		}
		if a := &p.arcs[e]; a.low < at.height {
			if e == at.first {
				p.arcs[at.parent].lowest = a.lowest
			} else if !p.constrain(a, &p.arcs[at.parent]) {
				return false
			}
		}
		at.cursor = p.arcs[e].next
	}
}

func (p *Embedder) pop() conflict {
	top := p.conflicts[len(p.conflicts)-1]
	p.conflicts = p.conflicts[:len(p.conflicts)-1]
	return top
}

// constrain makes one conflict of the back edges of a, on the right, and those
// of its earlier siblings that they would cross, on the left.
func (p *Embedder) constrain(a, parent *arc) bool {
	merged := conflict{emptyInterval, emptyInterval}
	for len(p.conflicts) > int(a.stackBottom) {
		own := p.pop()
		if !own.left.empty() {
			own.left, own.right = own.right, own.left
		}
		if !own.left.empty() {
			return false
		}
		if lowest := &p.arcs[own.right.lowest]; lowest.low > parent.low {
			p.extend(&merged.right, own.right)
		} else {
			lowest.ref = parent.lowest
		}
	}
	crosses := func(b interval) bool { return !b.empty() && p.arcs[b.highest].low > a.low }
	for len(p.conflicts) > 0 {
		other := p.conflicts[len(p.conflicts)-1]
		if crosses(other.right) {
			other.left, other.right = other.right, other.left
		}
		if !crosses(other.left) {
			break
		}
		if crosses(other.right) {
			return false
		}
		p.pop()
		p.extend(&merged.right, other.right)
		p.extend(&merged.left, other.left)
	}
	if !merged.left.empty() || !merged.right.empty() {
		p.conflicts = append(p.conflicts, merged)
	}
	return true
}

// extend adds to b an interval that returns no higher.
func (p *Embedder) extend(b *interval, lower interval) {
	switch {
	case lower.empty():
	case b.empty():
		*b = lower
	default:
		p.arcs[b.lowest].ref, b.lowest = lower.highest, lower.lowest
	}
}

// dropReturnsTo removes the back edges that end at v from the conflicts, since
// nothing later can cross them.
func (p *Embedder) dropReturnsTo(v int32) {
	for len(p.conflicts) > 0 {
		top := &p.conflicts[len(p.conflicts)-1]
		if !p.endsAt(top.left, v) || !p.endsAt(top.right, v) {
			p.trim(&top.left, top.right, v)
			p.trim(&top.right, top.left, v)
			return
		}
		if left := p.pop().left; !left.empty() {
			p.arcs[left.lowest].flipped = true
		}
	}
}

// endsAt reports whether no edge of b returns lower than v.
func (p *Embedder) endsAt(b interval, v int32) bool {
	return b.empty() || p.arcs[b.lowest].to == v
}

// trim removes the edges that end at v from b. If that is all of them, they
// stay tied to the opposite interval, which is not empty.
func (p *Embedder) trim(b *interval, opposite interval, v int32) {
	if b.empty() {
		return
	}
	if lowest := &p.arcs[b.lowest]; lowest.to == v {
		lowest.ref, lowest.flipped = opposite.lowest, true
		*b = emptyInterval
		return
	}
	for p.arcs[b.highest].to == v {
		b.highest = p.arcs[b.highest].ref
	}
}

// followHighestReturn puts a tree edge on the side of its highest back edge.
func (p *Embedder) followHighestReturn(e int32) {
	a := &p.arcs[e]
	if a.low >= p.nodes[a.from].height {
		return
	}
	top := p.conflicts[len(p.conflicts)-1]
	a.ref = top.right.highest
	if left := top.left.highest; left != none && (a.ref == none || p.arcs[left].low > p.arcs[a.ref].low) {
		a.ref = left
	}
}
