package main

import (
	"bytes"
	_ "embed"
	"math"
	"strconv"
	"time"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/ising"
)

//go:embed driver/main.cc
var driverSource string

var maxflow = harness.Driver[int32](driverSource, "libmaxflow-dev", "-I/usr/include/maxflow-3.0", "-lmaxflow")

// peerCut solves a grid that has been through roundWeights.
func peerCut(g *ising.Grid) (labels []uint8, least time.Duration) {
	words := []int32{repeats, int32(g.Width), int32(g.Height)}
	for i, field := range g.Field {
		words = append(words, int32(field), int32(g.Right[i]), int32(g.Down[i]))
	}
	line, labels, _ := bytes.Cut(maxflow(words), []byte("\n"))
	seconds := harness.Must(strconv.ParseFloat(string(line), 64))
	return labels, time.Duration(seconds * float64(time.Second))
}

// roundWeights rounds the weights of g to integers, so that both sides
// solve the very same instance and every energy is exact. It folds the bias
// into the field and clears the edges that leave the grid.
func roundWeights(g *ising.Grid) {
	for k, bias := range g.Bias {
		g.Field[g.PerimeterPixel(k)] += bias
	}
	g.Bias = nil
	for y := range g.Height {
		g.Right[(y+1)*g.Width-1] = 0
	}
	clear(g.Down[(g.Height-1)*g.Width:])
	planes := [][]float32{g.Right, g.Down, g.Field}
	var largest float32
	for _, plane := range planes {
		for _, w := range plane {
			largest = max(largest, w, -w)
		}
	}
	const bits = 20 // exact in a float32, with room for sums in an int32
	_, exponent := math.Frexp(float64(largest))
	for _, plane := range planes {
		for i, w := range plane {
			plane[i] = float32(math.Round(math.Ldexp(float64(w), bits-exponent)))
		}
	}
}
