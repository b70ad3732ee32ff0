package graph

import "github.com/isingd/isingd/internal/buffer"

// Parity is a union-find that also knows which nodes of a set have different
// labels. The representative of a set is its lowest node, and has label 0.
type Parity struct {
	parent []int32
	differ []uint8 // from the parent
}

// Reset puts each of so many nodes in a set of its own.
func (p *Parity) Reset(nodes int) {
	p.parent, p.differ = buffer.Resize(p.parent, nodes), buffer.Zeroed(p.differ, nodes)
	for v := range p.parent {
		p.parent[v] = int32(v)
	}
}

// Find returns the representative of v's set and the label of v.
func (p *Parity) Find(v int32) (root int32, label uint8) {
	for up := p.parent[v]; up != v; up = p.parent[v] {
		p.differ[v] ^= p.differ[up]
		p.parent[v] = p.parent[up]
		label ^= p.differ[v]
		v = p.parent[v]
	}
	return v, label
}

// Join demands that two nodes differ, or that they agree. It reports
// false, and changes nothing, if earlier demands imply the opposite.
func (p *Parity) Join(a, b int32, differ bool) bool {
	u, uLabel := p.Find(a)
	v, vLabel := p.Find(b)
	flip := uLabel ^ vLabel
	if differ {
		flip ^= 1
	}
	if u == v {
		return flip == 0
	}
	p.parent[max(u, v)], p.differ[max(u, v)] = min(u, v), flip
	return true
}

// Labels points every node straight at its representative, and returns the
// label of every node. The slice is valid until p next changes.
func (p *Parity) Labels() []uint8 {
	parent, differ := p.parent, p.differ[:len(p.parent)]
	for v, up := range parent {
		parent[v] = parent[up] // A parent has a lower number, so it is done already.
		differ[v] ^= differ[up]
	}
	return differ
}
