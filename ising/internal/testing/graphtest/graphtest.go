// Package graphtest makes the graphs that several packages' tests share.
package graphtest

import "math/rand/v2"

// Random returns about the given number of edges, with no loops or repeats.
func Random(random *rand.Rand, nodes, edges int) [][2]int32 {
	all := Complete(nodes)
	random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	return Scramble(random, nodes, all[:min(edges, len(all))])
}

// Complete joins every two nodes.
func Complete(nodes int) (edges [][2]int32) {
	for v := range int32(nodes) {
		for u := range v {
			edges = append(edges, [2]int32{u, v})
		}
	}
	return edges
}

// Grid returns the edges of a four-connected grid in reading order.
func Grid(width, height int) (edges [][2]int32) {
	for v := range width * height {
		if (v+1)%width != 0 {
			edges = append(edges, [2]int32{int32(v), int32(v + 1)})
		}
		if v+width < width*height {
			edges = append(edges, [2]int32{int32(v), int32(v + width)})
		}
	}
	return edges
}

// Triangulation returns a random maximal planar graph of at least three nodes.
func Triangulation(random *rand.Rand, nodes int) [][2]int32 {
	// third[{a, b}] is the third corner of the triangle on the left of a→b.
	third := map[[2]int32]int32{}
	add := func(a, b, c int32) {
		third[[2]int32{a, b}], third[[2]int32{b, c}], third[[2]int32{c, a}] = c, a, b
	}
	add(0, 1, 2)
	add(2, 1, 0)
	edges := Complete(3)
	for v := int32(3); v < int32(nodes); v++ {
		e := edges[random.IntN(len(edges))]
		a, b, c := e[0], e[1], third[e]
		add(a, b, v)
		add(b, c, v)
		add(c, a, v)
		edges = append(edges, [2]int32{a, v}, [2]int32{v, b}, [2]int32{c, v})
	}
	for range 3 * nodes {
		e := &edges[random.IntN(len(edges))]
		a, b := e[0], e[1]
		c, d := third[*e], third[[2]int32{b, a}]
		if _, joined := third[[2]int32{c, d}]; !joined && c != d {
			delete(third, [2]int32{a, b})
			delete(third, [2]int32{b, a})
			add(c, a, d)
			add(d, b, c)
			*e = [2]int32{c, d}
		}
	}
	return Scramble(random, nodes, edges)
}

// Planar returns a random planar graph of at least three nodes, anywhere
// between empty and triangulated.
func Planar(random *rand.Rand, nodes int) [][2]int32 {
	edges := Triangulation(random, nodes)
	return edges[:len(edges)-random.IntN(1+random.IntN(len(edges)+1))]
}

// Scramble renumbers the nodes, and shuffles and turns the edges, in place.
func Scramble(random *rand.Rand, nodes int, edges [][2]int32) [][2]int32 {
	names := random.Perm(nodes)
	for i, e := range edges {
		turn := random.IntN(2)
		edges[i] = [2]int32{int32(names[e[turn]]), int32(names[e[1-turn]])}
	}
	random.Shuffle(len(edges), func(i, j int) { edges[i], edges[j] = edges[j], edges[i] })
	return edges
}
