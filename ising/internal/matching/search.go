package matching

import "context"

// searcher grows one alternating tree at a time. Each goroutine has its own.
//
// With a single tree, a region that is outer stays so until the search ends,
// and exposed regions other than the root never move. So the earliest contact
// with one of them is a firm bound, and no later event need be queued.
type searcher struct {
	regions
	net     network
	flags   []uint8
	matcher *Matcher
	ctx     context.Context
	err     error

	bandIndex int
	within    span // the nodes that may be touched
	interior  span // those whose neighbours may all be touched

	queue    queue
	tree     []int32 // every defect that has led a region of the tree
	goal     link    // the earliest contact with an exposed region
	goalTime int64
	steps    int // nodes scanned
	budget   int // steps at which this search gives up
	nextPoll int // steps at which to look at ctx again
	blocked  bool

	spare   []int32
	pending []int32
	cycle   []member
	tasks   []pairing
	visits  []visit

	_ [64]byte // keeps searchers off each other's cache lines
}

const pollInterval = 1 << 14

type outcome int

const (
	augmented outcome = iota
	overBudget
	atEdge
	failed // see searcher.err
)

func (s *searcher) attach(ctx context.Context, m *Matcher) {
	s.regions = regions{m.nodes, m.defects, m.blossoms}
	s.net, s.flags, s.matcher = m.net, m.flags, m
	s.ctx, s.err = ctx, nil
}

// restrict keeps the searcher within nodes. Only where they border another band
// is their outermost row left out of the interior.
func (s *searcher) restrict(nodes span) {
	bands := s.matcher.bands
	s.within, s.interior = nodes, nodes
	if nodes.lo > bands[0].nodes.lo {
		s.interior.lo += s.net.stride
	}
	if nodes.hi < bands[len(bands)-1].nodes.hi {
		s.interior.hi -= s.net.stride
	}
}

// cancelled looks at the context every pollInterval steps.
func (s *searcher) cancelled() bool {
	return s.steps >= s.nextPoll && s.poll()
}

func (s *searcher) poll() bool {
	s.nextPoll = s.steps + pollInterval
	s.err = s.ctx.Err()
	return s.err != nil
}

// search grows a tree from the exposed region that root leads, until the
// matching gains an edge or the search must wait. Either way every radius stays
// where the search left it: time only passes once all earlier events are done,
// so the radii are feasible at any moment.
func (s *searcher) search(root int32, budget int) outcome {
	s.queue.reset()
	s.tree = s.tree[:0]
	s.goalTime, s.blocked = horizon, false
	s.nextPoll -= s.steps
	s.steps, s.budget = 0, budget
	s.setRate(root, outer)
	s.scanRegion(s.defects[root].top)
	result := s.run()
	for _, d := range s.tree {
		leader := &s.defects[d]
		leader.reach += int64(leader.rate) * s.queue.now
		leader.rate = frozen
	}
	return result
}

func (s *searcher) run() outcome {
	for {
		switch {
		case s.cancelled():
			return failed
		case s.goalTime == s.queue.now:
			s.augment(s.goal)
			return augmented
		case s.blocked:
			return atEdge
		case s.steps > s.budget:
			return overBudget
		}
		e, ok := s.queue.pop(s.goalTime)
		switch {
		case ok && e.port == portShrink:
			s.shrink(e.at)
		case ok:
			s.arrive(e.at, e.port)
		case s.goalTime < horizon:
			s.queue.now = s.goalTime
		default:
			s.err = errInfeasible
			return failed
		}
	}
}

// setRate changes the rate of a leader's region without moving its radius.
func (s *searcher) setRate(leader int32, rate int8) {
	d := &s.defects[leader]
	if d.rate == frozen {
		s.tree = append(s.tree, leader)
	}
	d.reach += int64(d.rate-rate) * s.queue.now
	d.rate = rate
}

// grow adds the matched pair of regions that l touches to the tree.
func (s *searcher) grow(l link) {
	touched := s.defects[l.to].leader
	mate := s.defects[s.mate(touched).to].leader
	s.defects[touched].entry = l
	s.setRate(touched, inner)
	s.setRate(mate, outer)
	s.scheduleShrink(touched)
	s.scanRegion(s.defects[mate].top)
}

// augment matches along l, which leads from the tree to an exposed region, and
// flips the links on the way to the root. All of them are tight, so every
// matched link is tight afterwards too.
func (s *searcher) augment(l link) {
	target := s.defects[l.to].leader
	s.defects[target].exposed = false
	for {
		*s.mate(target) = l.reversed()
		leader := s.defects[l.from].leader
		mate := s.mate(leader)
		former := mate.to
		*mate = l
		if s.defects[leader].exposed {
			s.defects[leader].exposed = false
			return
		}
		target = s.defects[former].leader
		l = s.defects[target].entry
	}
}
