package matching

import (
	"context"
	"errors"

	"github.com/isingd/isingd/internal/buffer"
)

// Graph is the structure of a multigraph, prepared for any number of solves.
//
// A node with more than four edges is spread over a chain of nodes, joined by
// edges of length zero. That changes no optimum, since the chain's own edges can
// always be chosen to make each of its nodes even.
type Graph struct {
	neighbours [][4]int32
	entries    [][4]uint8
	// ports holds 4*node + port for the first end of each edge, or -1 for a loop.
	ports []int
	// chains holds the same for the edges of the chains.
	chains []int
}

// NewGraph prepares the graph with the given edges between nodes 0 to nodes-1.
// Loops and parallel edges are allowed. Solves are fastest if neighbours have
// nearby numbers.
func NewGraph(nodes int, edges [][2]int32) *Graph {
	remaining := make([]int32, nodes)
	for _, e := range edges {
		if e[0] != e[1] {
			remaining[e[0]]++
			remaining[e[1]]++
		}
	}
	free := make([]int, nodes) // the next port to hand out
	total := 0
	for v, degree := range remaining {
		free[v] = 4 * total
		total += max(1, int(degree-1)/2)
	}
	g := &Graph{
		neighbours: make([][4]int32, total),
		entries:    make([][4]uint8, total),
		ports:      make([]int, len(edges)),
	}
	for u := range int32(total) {
		g.neighbours[u] = [4]int32{u, u, u, u}
	}
	take := func(v int32) int {
		port := free[v]
		if port%4 == 3 && remaining[v] > 1 {
			g.connect(port, port+1)
			g.chains = append(g.chains, port)
			port += 2
		}
		free[v] = port + 1
		remaining[v]--
		return port
	}
	for i, e := range edges {
		g.ports[i] = -1
		if e[0] != e[1] {
			g.ports[i] = take(e[0])
			g.connect(g.ports[i], take(e[1]))
		}
	}
	return g
}

func (g *Graph) connect(p, q int) {
	g.neighbours[p/4][p%4], g.entries[p/4][p%4] = int32(q/4), uint8(q%4)
	g.neighbours[q/4][q%4], g.entries[q/4][q%4] = int32(p/4), uint8(p%4)
}

// ends returns the nodes and ports of both ends of the edge at 4*node + port.
func (g *Graph) ends(p int) (u, uPort, v, vPort int) {
	u, uPort = p/4, p%4
	return u, uPort, int(g.neighbours[u][uPort]), int(g.entries[u][uPort])
}

const (
	// MaxTotalWeight bounds the sum of the absolute weights that Join accepts.
	MaxTotalWeight = 2 << TotalBits

	// TotalBits is the size to scale that sum to, which leaves a bit for rounding.
	TotalBits = 58
)

var errOverflow = errors.New("the absolute weights sum to more than 2^59")

// Join sets chosen to an edge set of least total weight among those with even
// degree at every node. Both slices have one entry per edge of g.
func (m *Matcher) Join(ctx context.Context, g *Graph, weights []int64, chosen []bool) error {
	if err := m.loadGraph(g, weights); err != nil {
		return err
	}
	if _, err := m.solve(ctx, 1); err != nil {
		return err
	}
	for i, p := range g.ports {
		chosen[i] = weights[i] < 0
		if p >= 0 {
			u, uPort, v, vPort := g.ends(p)
			chosen[i] = (m.flags[u]>>uPort^m.flags[v]>>vPort)&1 == 1
		}
	}
	return nil
}

// Depths fills depths, by edge, with the largest dual value along that edge after
// a [Matcher.Join] of g. The duals bound what a change of parity can gain: an
// edge set that is odd at some points, on the edges or at their ends, is lighter
// than the join by at most the sum of their depths.
func (m *Matcher) Depths(g *Graph, depths []int64) {
	clear(depths)
	if m.bands[0].defects.lo == m.bands[0].defects.hi {
		return // the regions are those of an earlier solve
	}
	r := regions{m.nodes, m.defects, m.blossoms}
	for i, p := range g.ports {
		if p >= 0 {
			u, _, v, _ := g.ends(p)
			depths[i] = (max(r.depth(int32(u)), r.depth(int32(v))) + 1) / 2 // lengths are doubled
		}
	}
}

func (m *Matcher) loadGraph(g *Graph, weights []int64) error {
	n := len(g.neighbours)
	m.net.stride, m.net.neighbours, m.net.entries = 0, g.neighbours, g.entries
	m.net.lengths = buffer.Resize(m.net.lengths, n)
	m.flags = buffer.Zeroed(m.flags, n)
	lengths := m.net.lengths
	for u := range lengths {
		lengths[u] = [4]int64{absent, absent, absent, absent}
	}
	for _, p := range g.chains {
		u, uPort, v, vPort := g.ends(p)
		lengths[u][uPort], lengths[v][vPort] = 0, 0
	}
	room := int64(MaxTotalWeight)
	for i, p := range g.ports {
		w := weights[i]
		if w > room || w < -room {
			return errOverflow
		}
		room -= max(w, -w)
		if p < 0 {
			continue
		}
		u, uPort, v, vPort := g.ends(p)
		lengths[u][uPort], lengths[v][vPort] = 2*max(w, -w), 2*max(w, -w)
		if w < 0 {
			m.flags[u] ^= 1<<uPort | flagOdd
			m.flags[v] ^= flagOdd
		}
	}
	m.bands = buffer.Resize(m.bands, 1)
	m.bands[0].nodes = span{0, int32(n)}
	m.bands[0].defects.hi = countOdd(m.flags)
	return nil
}
