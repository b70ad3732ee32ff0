// Package lemon runs the benchmarks' peer: LEMON's blossom matcher on the
// expanded dual of Schraudolph and Kamenetsky. It needs g++ and liblemon-dev.
package lemon

import (
	_ "embed"
	"fmt"
	"math"
	"time"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/ising"
)

//go:embed driver/main.cc
var driverSource string

var match = harness.Driver[int64](driverSource, "liblemon-dev", "-w", "-llemon")

// Result is LEMON's ground state of a grid.
type Result struct {
	// Time is that of the matcher alone, without building its graph.
	Time   time.Duration
	energy int64
	edges  []edge
}

// GroundState solves g, which must be at least 3×3 with a Bias and no Field or
// Pins, and reports the least time of repeats runs.
func GroundState(g *ising.Grid, repeats int) *Result {
	if g.Width < 3 || g.Height < 3 || len(g.Bias) == 0 || len(g.Field) > 0 || len(g.Pins) > 0 {
		harness.Fatalf("LEMON takes grids from 3x3 with a perimeter bias only")
	}
	r := &Result{edges: planeGraph(g)}
	out := match(expandedDual(r.edges, repeats))
	var uncut int64
	var seconds float64
	if _, err := fmt.Sscan(string(out), &uncut, &seconds); err != nil {
		harness.Fatalf("LEMON printed %q: %v", out, err)
	}
	r.Time = time.Duration(seconds * float64(time.Second))
	r.energy = -uncut
	for _, e := range r.edges {
		r.energy += e.weight
	}
	return r
}

// Confirm fails unless labels have exactly the energy that LEMON
// found, in the integer weights that LEMON was given.
func (r *Result) Confirm(labels []uint8) {
	var energy int64
	for _, e := range r.edges {
		var other uint8
		if e.to != biasNode {
			other = labels[e.to]
		}
		if labels[e.from] != other {
			energy += e.weight
		}
	}
	if energy != r.energy {
		harness.Fatalf("our energy is %d but LEMON's is %d", energy, r.energy)
	}
}

const biasNode = -1

type edge struct {
	from, to int
	faces    [2]int
	weight   int64
}

// planeGraph lists the edges of g with the faces beside them. A face is named by
// a pixel corner; the two triangles at each corner pixel share its bias edge.
func planeGraph(g *ising.Grid) []edge {
	w, h := g.Width, g.Height
	var total float64
	for _, weights := range [][]float32{g.Right, g.Down, g.Bias} {
		for _, weight := range weights {
			total += math.Abs(float64(weight))
		}
	}
	// Integer weights whose sizes sum to less than 2^56 leave room for LEMON's duals in an int64.
	const bits = 56
	_, exponent := math.Frexp(total)
	var edges []edge
	add := func(from, to, x0, y0, x1, y1 int, weight float32) {
		rounded := int64(math.Round(math.Ldexp(float64(weight), bits-exponent)))
		edges = append(edges, edge{from, to, [2]int{y0*(w+1) + x0, y1*(w+1) + x1}, rounded})
	}
	for i := range w * h {
		x, y := i%w, i/w
		if x+1 < w {
			add(i, i+1, x+1, y, x+1, y+1, g.Right[i])
		}
		if y+1 < h {
			add(i, i+w, x, y+1, x+1, y+1, g.Down[i])
		}
	}
	for k, bias := range g.Bias {
		i := g.PerimeterPixel(k)
		x, y := i%w, i/w
		outerX, outerY := min(x, 1)*w, min(y, 1)*h
		onSide, onEnd := x == 0 || x == w-1, y == 0 || y == h-1
		switch {
		case onSide && onEnd:
			add(i, biasNode, max(x, 1), outerY, outerX, max(y, 1), bias)
		case onSide:
			add(i, biasNode, outerX, y, outerX, y+1, bias)
		default:
			add(i, biasNode, x, outerY, x+1, outerY, bias)
		}
	}
	return edges
}

// expandedDual returns the driver's input: a node on either side of each edge,
// and a clique of weight zero inside each face.
func expandedDual(edges []edge, repeats int) []int64 {
	words := []int64{int64(repeats), int64(2 * len(edges)), 0}
	cliques := map[int][]int64{} // the nodes in each face
	for i, e := range edges {
		words = append(words, int64(2*i), int64(2*i+1), e.weight)
		for side, face := range e.faces {
			for _, other := range cliques[face] {
				words = append(words, other, int64(2*i+side), 0)
			}
			cliques[face] = append(cliques[face], int64(2*i+side))
		}
	}
	words[2] = int64(len(words)/3 - 1)
	return words
}
