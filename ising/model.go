package ising

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/isingd/isingd/ising/internal/blockwise"
	"github.com/isingd/isingd/ising/internal/total"
)

// Model is an Ising model on any graph. Its nodes are numbered from 0.
//
// A Model remembers what it has learned about its graph. As long as only
// weights change between calls, that work is not repeated. Its methods must not
// run concurrently, except for [Model.Energy]; a copy of a Model that has been
// used counts as the same model.
type Model struct {
	Nodes int
	Edges []Edge

	// Constant is added to the energy of every labeling.
	Constant float64

	// Temperature divides the energy in ln Z, marginals and M3P. Zero means 1.
	Temperature float64

	// Embedding is optional. It lists each node's neighbours, once each, in
	// clockwise order around it in a drawing without crossings; biases play no
	// part. It is validated, then used in place of the planarity test and by
	// [Model.BestFace].
	Embedding [][]int

	structure *modelStructure
}

// Edge is the cost of nodes I and J having different labels or, if I equals J,
// of that node having label 1: its bias. The weight may be negative, and
// repeated edges add up.
type Edge struct {
	I, J   int
	Weight float64
}

// AddNodeTerm adds a cost for each label of node i.
func (m *Model) AddNodeTerm(i int, cost [2]float64) {
	m.Constant += cost[0]
	m.addBias(i, cost[1]-cost[0])
}

// AddEdgeTerm adds cost[a][b] for nodes i and j having labels a and b. With
// [Model.AddNodeTerm], this turns any pairwise energy over binary variables
// into an Ising model (theorem 1 of Schraudolph and Kamenetsky). It appends
// the edge between i and j, then any biases that are not zero.
func (m *Model) AddEdgeTerm(i, j int, cost [2][2]float64) {
	if i == j {
		m.AddNodeTerm(i, [2]float64{cost[0][0], cost[1][1]})
		return
	}
	m.Constant += cost[0][0]
	m.Edges = append(m.Edges, Edge{i, j, ((cost[0][1] - cost[0][0]) + (cost[1][0] - cost[1][1])) / 2})
	// In this form a symmetric table gives biases of exactly zero.
	both, skew := cost[1][1]-cost[0][0], cost[1][0]-cost[0][1]
	m.addBias(i, (both+skew)/2)
	m.addBias(j, (both-skew)/2)
}

func (m *Model) addBias(i int, weight float64) {
	if weight != 0 {
		m.Edges = append(m.Edges, Edge{i, i, weight})
	}
}

// Energy returns the total cost of labels, one 0 or 1 per node. It is NaN if
// the model or the labels are malformed.
func (m *Model) Energy(labels []uint8) float64 {
	if m.checkShape() != nil || len(labels) != m.Nodes || slices.ContainsFunc(labels, func(l uint8) bool { return l > 1 }) {
		return math.NaN()
	}
	return m.energy(labels)
}

func (m *Model) energy(labels []uint8) float64 {
	var energy total.Sum
	energy.Add(m.Constant)
	for _, e := range m.Edges {
		if labels[e.I] != labels[e.J] || (e.I == e.J && labels[e.I] == 1) {
			energy.Add(e.Weight)
		}
	}
	return energy.Value()
}

// BlockError reports a biconnected block that no engine can solve exactly. The
// biases of a model count as edges to one extra node.
type BlockError struct {
	Nodes  []int // in increasing order
	Edges  int   // how many pairs of them are joined
	Biases int   // how many of them have a bias
	Reason string

	// OffFace says that the block would be planar without its biases, so that
	// [Model.BestFace] can mend it.
	OffFace bool
}

func (e *BlockError) Error() string {
	const shown = 8
	var names []string
	for _, node := range e.Nodes[:min(shown, len(e.Nodes))] {
		names = append(names, strconv.Itoa(node))
	}
	if len(e.Nodes) > shown {
		names[shown-1] += fmt.Sprintf(" and %d more", len(e.Nodes)-shown)
	}
	return fmt.Sprintf("the block of nodes %s (%d edges, %d biases) %s", strings.Join(names, ", "), e.Edges, e.Biases, e.Reason)
}

// publicError turns the engines' account of an unfit block into the model's.
func publicError(err error) error {
	unfit, ok := errors.AsType[*blockwise.Unfit](err)
	if !ok {
		return err
	}
	nodes := make([]int, len(unfit.Nodes))
	for i, v := range unfit.Nodes {
		nodes[i] = int(v) - 1
	}
	slices.Sort(nodes)
	return &BlockError{Nodes: nodes, Edges: unfit.Edges, Biases: unfit.Biases, Reason: unfit.Reason, OffFace: unfit.OffFace}
}
