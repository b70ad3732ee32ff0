package matching

// node records which defect's flood covers a node of the network.
//
// The depth of a node is the reach of its owner less dist, and 0 if it has no
// owner. Invariant: depths are at least zero; across an edge they differ by at
// most its length, and between two top-level regions they sum to at most it.
type node struct {
	dist  int64 // along the flood from the owner
	owner int32 // a defect, or 0
	below int32 // the node that the same region covered before this one
}

// regionID is a defect's index, or a blossom's negated.
type regionID int32

// link is a tight edge of the matching problem: a shortest path between two
// defects that the regions around them cover exactly.
type link struct{ from, to int32 }

func (l link) reversed() link { return link{l.to, l.from} }

// region is what defects and blossoms have in common.
type region struct {
	parent regionID // the blossom around this region; 0 at the top level
	next   regionID // the following child in the parent's cycle
	link   link     // to next; at the top level to the mate
	shell  int32    // the last node that this region itself covered, or noNode
}

const noNode = -1

// The rates at which a top-level region's radius changes.
const (
	inner  = -1 // at an odd level of the tree
	frozen = 0  // outside the tree
	outer  = 1  // at an even level
)

// defect is an odd node and the innermost region around it.
//
// Its reach is the sum of the radii of all regions that hold it. One defect in
// each top-level region is the leader and carries that region's state; the
// others keep their reach relative to the leader's.
type defect struct {
	// reach is, in a leader, the reach at time zero of the current search, from
	// which it moves at rate.
	reach  int64
	leader int32

	// Valid in a leader.
	rate    int8
	exposed bool // has no mate
	marked  bool // on the way to the root, while a cycle is being found
	top     regionID
	entry   link // of an inner region: from its parent in the tree

	node int32
	region

	// Set once the matching is complete.
	partner int32
	joined  regionID // the smallest blossom that holds the partner too, or 0
}

// blossom is an odd cycle of regions, joined by links.
type blossom struct {
	// floor is the leader's reach when this blossom's radius is zero.
	floor int64
	// leader is the leader of the largest child.
	leader int32
	size   int32 // defects inside
	child  regionID
	region
}

// regions is the forest of regions, with the queries that need no search.
type regions struct {
	nodes    []node
	defects  []defect
	blossoms []blossom
}

func (r *regions) region(id regionID) *region {
	if id > 0 {
		return &r.defects[id].region
	}
	return &r.blossoms[-id].region
}

// leaderOf returns the defect that leads id whenever id is at the top level.
func (r *regions) leaderOf(id regionID) int32 {
	if id > 0 {
		return int32(id)
	}
	return r.blossoms[-id].leader
}

func (r *regions) size(id regionID) int32 {
	if id > 0 {
		return 1
	}
	return r.blossoms[-id].size
}

// mate returns the link from a leader's top-level region to its mate.
func (r *regions) mate(leader int32) *link {
	return &r.region(r.defects[leader].top).link
}

// locate returns the leader of defect d, and d's reach at time zero.
func (r *regions) locate(d int32) (leader *defect, reach int64) {
	own := &r.defects[d]
	leader = &r.defects[own.leader]
	reach = leader.reach
	if own != leader {
		reach += own.reach
	}
	return leader, reach
}

// depth returns how far the regions reach beyond node v at time zero.
func (r *regions) depth(v int32) int64 {
	n := &r.nodes[v]
	if n.owner == 0 {
		return 0
	}
	_, reach := r.locate(n.owner)
	return reach - n.dist
}

// following returns the region after id in a preorder walk of the regions
// inside root, or 0 at its end. The walk needs no stack.
func (r *regions) following(id, root regionID) regionID {
	if id < 0 {
		return r.blossoms[-id].child
	}
	for id != root {
		own := r.region(id)
		if own.next != r.blossoms[-own.parent].child {
			return own.next
		}
		id = own.parent
	}
	return 0
}

// setLeader gives every defect inside id the new leader and shifts its relative
// reach. The old leader's reach must be zero, as if relative to itself.
func (r *regions) setLeader(id regionID, leader int32, shift int64) {
	for at := id; at != 0; at = r.following(at, id) {
		if at > 0 {
			d := &r.defects[at]
			d.leader = leader
			d.reach += shift
		}
	}
}

// freeNodes frees every node that a region covers, at the cost of those alone.
func (r *regions) freeNodes() {
	for d := int32(1); int(d) < len(r.defects); d++ {
		if r.defects[d].leader != d {
			continue
		}
		top := r.defects[d].top
		for at := top; at != 0; at = r.following(at, top) {
			for u := r.region(at).shell; u != noNode; u = r.nodes[u].below {
				r.nodes[u].owner = 0
			}
		}
	}
}
