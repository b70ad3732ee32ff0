package kasteleyn

import (
	"errors"
	"fmt"
	"slices"

	"github.com/isingd/isingd/ising/internal/graph"
)

// dual is the dual of a plane graph, with no node of degree above four.
//
// Its nodes are called cities, after Kasteleyn, and its edges links. City c has
// the ports 4c to 4c+3 in cyclic order. A face of more than four edges becomes
// a chain of cities; the links within a chain are edges of weight zero across
// that face.
type dual struct {
	mate []int32 // the port at the other end of a link; an unused port is its own mate
	edge []int32 // the edge that a port's link crosses, or noEdge
}

const noEdge = -1

// around returns the port that follows p around a face of the dual, which is a
// node of the plane graph.
func around(mate []int32, p int32) int32 {
	q := mate[p]
	return q&^3 | (q+3)&3
}

// checkRotation verifies that next permutes the darts of each node.
func checkRotation(nodes int, edges [][2]int32, next []int32) error {
	if len(next) != 2*len(edges) {
		return fmt.Errorf("the rotation lists %d darts, want %d", len(next), 2*len(edges))
	}
	reached := make([]bool, len(next))
	for d, e := range next {
		v := edges[d/2][d%2]
		if v < 0 || int(v) >= nodes {
			return fmt.Errorf("edge %d ends at node %d of %d", d/2, v, nodes)
		}
		if e < 0 || int(e) >= len(next) || reached[e] || edges[e/2][e%2] != v {
			return fmt.Errorf("dart %d cannot follow dart %d around node %d", e, d, v)
		}
		reached[e] = true
	}
	return nil
}

func newDual(next []int32) *dual {
	room := len(next) * 9 / 8 // a guess: a port for each dart, and some for chains and padding
	d := &dual{mate: make([]int32, 0, room), edge: make([]int32, 0, room)}
	addPort := func(edge int32) int32 {
		p := int32(len(d.mate))
		d.mate, d.edge = append(d.mate, p), append(d.edge, edge)
		return p
	}
	port := graph.Filled[int32](nil, len(next), -1)
	for first := range int32(len(next)) {
		for dart := first; port[dart] < 0; dart = next[dart^1] {
			if len(d.mate)%4 == 3 && next[dart^1] != first {
				p, q := addPort(noEdge), addPort(noEdge)
				d.mate[p], d.mate[q] = q, p
			}
			port[dart] = addPort(dart / 2)
		}
		for len(d.mate)%4 != 0 {
			addPort(noEdge)
		}
	}
	for dart, p := range port {
		d.mate[p] = port[dart^1]
	}
	return d
}

// faceTree is a breadth-first tree over the faces of a dual. Its slices are by port.
type faceTree struct {
	depth  []int32 // of the port's face, counted from 1; 0 until the tree reaches it
	inTree []bool
	queue  []int32
}

func newFaceTree(ports int) faceTree {
	return faceTree{make([]int32, ports), make([]bool, ports), make([]int32, ports)}
}

// grow grows the tree from the face at root. It returns the ports that it reached,
// face by face, each face starting with the port on the link to its parent.
func (t *faceTree) grow(mate []int32, root int32) []int32 {
	depth, queue, reached := t.depth, t.queue, 0
	enter := func(entry, at int32) {
		for p := entry; depth[p] == 0; p = around(mate, p) {
			depth[p], queue[reached] = at, p
			reached++
		}
	}
	enter(root, 1)
	for i := 0; i < reached; i++ {
		p := queue[i]
		if q := mate[p]; depth[q] == 0 {
			t.inTree[p], t.inTree[q] = true, true
			enter(q, depth[p]+1)
		}
	}
	return queue[:reached]
}

// orient gives every link a direction such that all sets of links with even
// degree at every city enter the Pfaffian with the same sign. forward[p] says
// whether the link leaves through p.
//
// Within a city, steps lead forward from lower ports to higher ones. Kasteleyn's
// condition is that a walk around any face takes an odd number of steps
// backward. A spanning tree of the faces is settled from its leaves: each face
// spends the link to its parent on its own parity, and the root needs nothing.
func (d *dual) orient(nodes int, tree faceTree) (forward []bool, err error) {
	forward = make([]bool, len(d.mate))
	faces, links := 1, 0
	for p, q := range d.mate {
		if int32(p) < q {
			forward[p] = true
			links++
		}
	}
	ports := tree.grow(d.mate, 0)
	odd := false
	for _, p := range slices.Backward(ports) {
		q := d.mate[p]
		// An unused port counts twice, as a link and as a step: not at all.
		odd = odd != !forward[p] != (q&3 != 0)
		if tree.inTree[p] && tree.depth[q] < tree.depth[p] { // the link to the parent, which ends the face
			if !odd {
				forward[p], forward[q] = forward[q], forward[p]
			}
			odd = false
			faces++
		}
	}
	if len(ports) != len(d.mate) || faces != nodes || faces-links+len(ports)/4 != 2 { // Euler's formula
		return nil, errors.New("the rotation is not a plane embedding of a connected graph")
	}
	return forward, nil
}
