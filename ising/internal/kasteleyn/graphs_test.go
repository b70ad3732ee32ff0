package kasteleyn

import (
	"math"
	"math/rand/v2"
	"testing"
)

// plane is a connected plane graph under construction.
type plane struct {
	nodes int
	edges [][2]int32
	next  []int32
}

func (g *plane) node(dart int32) int32 { return g.edges[dart/2][dart%2] }

// attach inserts a dart after another of its node, or, after −1, alone.
func (g *plane) attach(dart, after int32) {
	g.next[dart] = dart
	if after >= 0 {
		g.next[dart], g.next[after] = g.next[after], dart
	}
}

// join adds an edge from the corner after dart a to the corner after dart b,
// which lie on one face. In place of −1 it makes a new node.
func (g *plane) join(a, b int32) (dart int32) {
	var ends [2]int32
	for k, corner := range [...]int32{a, b} {
		if corner >= 0 {
			ends[k] = g.node(corner)
		} else {
			ends[k] = int32(g.nodes)
			g.nodes++
		}
	}
	dart = int32(len(g.next))
	g.edges, g.next = append(g.edges, ends), append(g.next, 0, 0)
	g.attach(dart, a)
	g.attach(dart+1, b)
	return dart
}

// cornerAfter returns the next corner around the same face.
func (g *plane) cornerAfter(dart int32) int32 { return g.next[dart] ^ 1 }

// randomPlane grows a graph by new leaves and by chords across faces. It has
// bridges, loops, parallel edges, hubs and faces of all lengths.
func randomPlane(r *rand.Rand, nodes, chords int) *plane {
	g := new(plane)
	g.join(-1, -1)
	for g.nodes < nodes || chords > 0 {
		a := r.Int32N(int32(len(g.next)))
		if r.IntN(nodes-g.nodes+chords) >= chords {
			g.join(a, -1)
			continue
		}
		b := a
		for range 1 + r.IntN(6) {
			b = g.cornerAfter(b)
		}
		g.join(a, b)
		chords--
	}
	return g
}

// stacked puts each new node into a triangle that pick chooses by a corner.
func stacked(nodes int, pick func(darts int32) int32) *plane {
	g := ringGraph(3)
	for g.nodes < nodes {
		a := pick(int32(len(g.next)))
		b := g.cornerAfter(a)
		c := g.cornerAfter(b)
		centre := g.join(a, -1) + 1
		g.join(b, centre)
		g.join(c, centre)
	}
	return g
}

func ringGraph(nodes int) *plane {
	g := new(plane)
	last := g.join(-1, -1) + 1
	for g.nodes < nodes {
		last = g.join(last, -1) + 1
	}
	g.join(last, 0)
	return g
}

// lattice returns a grid with each pixel's edges to the left and up in reading
// order. A tube also joins the ends of each row.
func lattice(width, height int, tube bool) *plane {
	g := &plane{nodes: width * height}
	darts := make([][4]int32, g.nodes) // up, right, down, left; plus one
	add := func(i, side, j int) {
		g.edges = append(g.edges, [2]int32{int32(i), int32(j)})
		darts[i][side], darts[j][side^2] = int32(2*len(g.edges)-1), int32(2*len(g.edges))
	}
	for i := range g.nodes {
		if i%width > 0 {
			add(i, 3, i-1)
		} else if tube {
			add(i, 3, i+width-1)
		}
		if i >= width {
			add(i, 0, i-width)
		}
	}
	g.next = make([]int32, 2*len(g.edges))
	for _, around := range darts {
		last := int32(-1)
		for _, dart := range around {
			if dart > 0 {
				g.attach(dart-1, last)
				last = dart - 1
			}
		}
	}
	return g
}

// withHub joins a new node to every corner of the face at dart 0.
func (g *plane) withHub() *plane { return g.joinHub(0) }

// joinHub joins a new node to every corner of the face after a dart.
func (g *plane) joinHub(dart int32) *plane {
	corners := []int32{dart}
	for c := g.cornerAfter(dart); c != dart; c = g.cornerAfter(c) {
		corners = append(corners, c)
	}
	centre := g.join(dart, -1) + 1
	for _, c := range corners[1:] {
		g.join(c, centre)
	}
	return g
}

// shuffled renumbers nodes and edges and turns edges round. Edge e becomes
// edge moved[e].
func (g *plane) shuffled(r *rand.Rand) (_ *plane, moved []int) {
	h := &plane{nodes: g.nodes, edges: make([][2]int32, len(g.edges)), next: make([]int32, len(g.next))}
	nodes, moved, darts := r.Perm(g.nodes), r.Perm(len(g.edges)), make([]int32, len(g.next))
	for e, to := range moved {
		darts[2*e] = int32(2*to + r.IntN(2))
		darts[2*e+1] = darts[2*e] ^ 1
	}
	for d, to := range darts {
		h.edges[to/2][to%2], h.next[to] = int32(nodes[g.node(int32(d))]), darts[g.next[d]]
	}
	return h, moved
}

func (g *plane) plan(t testing.TB) *Plan {
	t.Helper()
	p, err := Prepare(t.Context(), g.nodes, g.edges, g.next)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// distributions draw weights of about unit size.
var distributions = []struct {
	name string
	draw func(r *rand.Rand) float64
}{
	{"Gaussian", (*rand.Rand).NormFloat64},
	{"±J", func(r *rand.Rand) float64 { return float64(2*r.IntN(2) - 1) }},
	{"ferromagnet", func(r *rand.Rand) float64 { return 0.5 + r.Float64() }},
	{"antiferromagnet", func(*rand.Rand) float64 { return -1 }},
	{"small integers", func(r *rand.Rand) float64 { return float64(r.IntN(5)-2) * 0.75 }},
	{"few defects", func(r *rand.Rand) float64 { return math.Copysign(1, r.Float64()-0.12) }},
	{"heavy tails", func(r *rand.Rand) float64 { return r.NormFloat64() * math.Exp(r.NormFloat64()-1) }},
}

func drawWeights(r *rand.Rand, distribution, edges int, scale float64) []float64 {
	weights := make([]float64, edges)
	for e := range weights {
		weights[e] = scale * distributions[distribution].draw(r)
	}
	return weights
}
