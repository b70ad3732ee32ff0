package ising

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/isingd/isingd/ising/internal/blockwise"
	"github.com/isingd/isingd/ising/internal/graph"
	"github.com/isingd/isingd/ising/internal/planar"
	"github.com/isingd/isingd/ising/internal/total"
)

// maxModelSize keeps every node and dart addressable with 32 bits.
const maxModelSize = 1 << 28

// modelStructure is all that depends only on a model's graph. In its numbering
// the bias node is 0 and the model's nodes follow.
type modelStructure struct {
	blockwise.Graph         // with repeated edges merged
	places          []int32 // of each of the model's edges, in Graph
	embedding       [][]int // a copy of the one that Ranks came from
	plan            *blockwise.Plan
}

// ends returns the nodes of e in the structure's numbering, the lower first.
func (e Edge) ends() [2]int32 {
	if e.I == e.J {
		return [2]int32{0, int32(e.I + 1)}
	}
	return [2]int32{int32(min(e.I, e.J) + 1), int32(max(e.I, e.J) + 1)}
}

func (m *Model) checkShape() error {
	if m.Nodes < 0 || m.Nodes > maxModelSize || len(m.Edges) > maxModelSize {
		return fmt.Errorf("model of %d nodes and %d edges: each must be from 0 to %d", m.Nodes, len(m.Edges), maxModelSize)
	}
	for k, e := range m.Edges {
		if min(e.I, e.J) < 0 || max(e.I, e.J) >= m.Nodes {
			return fmt.Errorf("edge %d joins nodes %d and %d, but the model has %d nodes, numbered from 0", k, e.I, e.J, m.Nodes)
		}
	}
	return nil
}

// analyze returns the structure of m, built anew only if the graph has changed.
func (m *Model) analyze(ctx context.Context) (*modelStructure, error) {
	if err := m.checkShape(); err != nil {
		return nil, err
	}
	if m.structure != nil && m.structure.describes(m) {
		return m.structure, ctx.Err()
	}
	edges := make([][2]int32, len(m.Edges))
	for k, e := range m.Edges {
		edges[k] = e.ends()
	}
	s := &modelStructure{Graph: blockwise.Graph{Nodes: m.Nodes + 1, Biased: true}}
	s.Edges, s.places = graph.Simplify(s.Nodes, edges)
	var err error
	if len(m.Embedding) > 0 {
		s.Ranks, err = s.rankNeighbours(m.Embedding)
		if err != nil {
			return nil, err
		}
		for _, neighbours := range m.Embedding {
			s.embedding = append(s.embedding, slices.Clone(neighbours))
		}
	}
	s.plan, err = blockwise.NewPlan(ctx, s.Graph)
	if err != nil {
		return nil, err
	}
	m.structure = s
	return s, nil
}

func (s *modelStructure) describes(m *Model) bool {
	return s.Nodes == m.Nodes+1 &&
		slices.EqualFunc(m.Edges, s.places, func(e Edge, place int32) bool { return e.ends() == s.Edges[place] }) &&
		slices.EqualFunc(m.Embedding, s.embedding, slices.Equal)
}

// rankNeighbours checks that an embedding is a plane one of this graph.
func (s *modelStructure) rankNeighbours(embedding [][]int) (planar.Ranks, error) {
	if len(embedding) != s.Nodes-1 {
		return nil, fmt.Errorf("the embedding lists the neighbours of %d nodes, want %d", len(embedding), s.Nodes-1)
	}
	edges, numbers := graph.Select(s.Edges, func(e int) bool { return s.Edges[e][0] != 0 })
	var adjacency graph.Adjacency
	adjacency.Reset(s.Nodes, edges)
	ranks := make(planar.Ranks, len(s.Edges))
	dartTo := graph.Filled[int32](nil, s.Nodes, graph.None) // from the present node, until listed
	for i, neighbours := range embedding {
		darts := adjacency.Darts(int32(i + 1))
		for _, dart := range darts {
			dartTo[graph.Head(edges, dart)] = dart
		}
		for rank, j := range neighbours {
			if j < 0 || j >= len(embedding) || dartTo[j+1] == graph.None {
				if slices.Contains(neighbours[:rank], j) {
					return nil, fmt.Errorf("the embedding lists node %d twice around node %d", j, i)
				}
				return nil, fmt.Errorf("the embedding lists node %d around node %d, but no edge joins them", j, i)
			}
			dart := dartTo[j+1]
			ranks[numbers[dart>>1]][dart&1] = int32(rank)
			dartTo[j+1] = graph.None
		}
		for _, dart := range darts {
			if j := graph.Head(edges, dart); dartTo[j] != graph.None {
				return nil, fmt.Errorf("the embedding leaves out node %d around node %d, though an edge joins them", j-1, i)
			}
		}
	}
	if genus := ranks.Select(numbers).Rotation(s.Nodes, edges).Genus(s.Nodes, edges); genus > 0 {
		return nil, fmt.Errorf("the embedding has crossings (its genus is %d): list the neighbours clockwise around every node, or give no embedding", genus)
	}
	return ranks, nil
}

// weighted is a model's structure with its present weights.
type weighted struct {
	*modelStructure
	weights  []float64 // one per merged edge
	rounding float64   // how much merging moved them in all
}

func (m *Model) mergeWeights(ctx context.Context) (weighted, error) {
	magnitude := math.Abs(m.Constant)
	if !isFinite(magnitude) {
		return weighted{}, fmt.Errorf("the model's constant is %v, want a finite number", m.Constant)
	}
	for k, e := range m.Edges {
		if !isFinite(e.Weight) {
			return weighted{}, fmt.Errorf("edge %d, between nodes %d and %d, has weight %v, want a finite number", k, e.I, e.J, e.Weight)
		}
		magnitude += math.Abs(e.Weight)
	}
	if magnitude > blockwise.MaxMagnitude {
		return weighted{}, fmt.Errorf("the absolute weights add up to more than %g; scale them down", blockwise.MaxMagnitude)
	}
	s, err := m.analyze(ctx)
	if err != nil {
		return weighted{}, err
	}
	w := weighted{modelStructure: s, weights: make([]float64, len(s.Edges))}
	if len(s.Edges) == len(m.Edges) {
		for k, e := range m.Edges {
			w.weights[k] = e.Weight
		}
		return w, nil
	}
	totals := make([]total.Sum, len(s.Edges))
	for k, e := range m.Edges {
		totals[s.places[k]].Add(e.Weight)
	}
	for i, sum := range totals {
		w.weights[i] = sum.Value()
		w.rounding += sum.Lost()
	}
	return w, nil
}
