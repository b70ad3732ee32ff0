// Package blockwise does exact inference on any graph, one biconnected block at a
// time.
//
// The cuts of different blocks are independent (theorem 8 of Schraudolph and
// Kamenetsky), so each block can go to the engine that fits it, as their
// section 7 proposes: a closed form for a bridge, matching or a Kasteleyn
// matrix for a planar block, and a minimum cut for one whose edges attract.
// To add an engine, implement [engine] and give it a place in chooseEngine.
//
// Graphs here have no loops and no repeated edges. A bias node is node 0.
package blockwise

import (
	"context"
	"math"
	"slices"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/ising/internal/boltzmann"
	"github.com/isingd/isingd/ising/internal/decimate"
	"github.com/isingd/isingd/ising/internal/graph"
	"github.com/isingd/isingd/ising/internal/kasteleyn"
	"github.com/isingd/isingd/ising/internal/matching"
	"github.com/isingd/isingd/ising/internal/maxflow"
	"github.com/isingd/isingd/ising/internal/planar"
	"github.com/isingd/isingd/ising/internal/total"
)

// Graph is the structure of a model.
type Graph struct {
	Nodes  int
	Edges  [][2]int32
	Biased bool         // node 0 is the bias node
	Ranks  planar.Ranks // a plane embedding of all but the bias node, or nil
}

func (g Graph) isBias(e int) bool { return g.Biased && min(g.Edges[e][0], g.Edges[e][1]) == 0 }

// biasedNode returns the end of a bias edge that is not the bias node.
func (g Graph) biasedNode(e int) int32 { return max(g.Edges[e][0], g.Edges[e][1]) }

// withoutBias leaves the bias node isolated. The rest of a block stays connected.
func (g Graph) withoutBias() (Graph, []int32) {
	rest, numbers := g.subset(func(e int) bool { return !g.isBias(e) })
	rest.Biased = false
	return rest, numbers
}

// subset returns the graph with only the edges for which keep holds, and their
// numbers.
func (g Graph) subset(keep func(e int) bool) (Graph, []int32) {
	var numbers []int32
	g.Edges, numbers = graph.Select(g.Edges, keep)
	if g.Ranks != nil {
		g.Ranks = g.Ranks.Select(numbers)
	}
	return g, numbers
}

// Plan is what can be known about a graph without its weights. It adds to
// itself as it is used, so it serves one goroutine at a time.
type Plan struct {
	bridges    []int32
	blocks     []*block
	components int
}

// workspace is the engines' memory, shared by a plan and those made for its parts.
type workspace struct {
	embedder planar.Embedder
	matcher  matching.Matcher
	network  maxflow.Network
	pfaffian kasteleyn.Solver
	folded   decimate.Folded
	parity   graph.Parity
	rounded  []int64
}

// block is a biconnected block with a cycle.
type block struct {
	Graph
	outerNodes, outerEdges []int32 // the numbers that the plan's graph uses
	work                   *workspace

	isPlanar bool
	rotation planar.Rotation   // an embedding, if one is known
	engines  [taskCount]engine // chosen on first use
	support  *support          // the latest result of findSupport
}

// NewPlan splits g into blocks and embeds those that are planar.
func NewPlan(ctx context.Context, g Graph) (*Plan, error) {
	w := new(workspace)
	p, err := w.newPlan(ctx, g)
	w.embedder = planar.Embedder{} // Seldom needed again, and large.
	return p, err
}

func (w *workspace) newPlan(ctx context.Context, g Graph) (*Plan, error) {
	p := &Plan{components: g.Nodes}
	for part := range graph.Blocks(g.Nodes, g.Edges, 0) {
		p.components -= len(part.Nodes) - 1
		if len(part.Edges) == 1 {
			p.bridges = append(p.bridges, part.Edges[0])
			continue
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		b := &block{
			Graph:      Graph{Nodes: len(part.Nodes), Edges: slices.Clone(part.Ends), Biased: g.Biased && part.Nodes[0] == 0},
			outerNodes: slices.Clone(part.Nodes),
			outerEdges: slices.Clone(part.Edges),
			work:       w,
		}
		if g.Ranks != nil {
			b.Ranks = g.Ranks.Select(part.Edges)
		}
		b.rotation, b.isPlanar = w.embed(b.Graph)
		p.blocks = append(p.blocks, b)
	}
	return p, ctx.Err()
}

// embed returns a plane embedding of a connected graph, if it has one. It
// follows g.Ranks where it can.
func (w *workspace) embed(g Graph) (rotation planar.Rotation, isPlanar bool) {
	switch {
	case g.Ranks != nil && g.Biased:
		rotation = g.Ranks.RotationWithApex(g.Nodes, g.Edges, 0)
	case g.Ranks != nil:
		rotation = g.Ranks.Rotation(g.Nodes, g.Edges)
	}
	if rotation == nil {
		rotation = w.embedder.Embed(g.Nodes, g.Edges)
	}
	return rotation, rotation != nil
}

// Prepare does ahead of time the part of a task that needs no weights.
func (p *Plan) Prepare(ctx context.Context, task Task) error {
	for _, b := range p.blocks {
		if err := b.prepare(ctx, task); err != nil {
			return err
		}
	}
	return nil
}

func (b *block) prepare(ctx context.Context, task Task) error {
	if err := ctx.Err(); err != nil || b.engines[task] != nil {
		return err
	}
	chosen, err := b.chooseEngine(ctx, task)
	if err == nil {
		b.engines[task] = chosen
	}
	return err
}

// MinCut sets cut to the edges of a cut of least weight. The engines work on
// rounded weights; no cut is lighter than this one by more than rounding.
func (p *Plan) MinCut(ctx context.Context, weights []float64, cut []bool) (rounding float64, err error) {
	for _, e := range p.bridges {
		cut[e] = weights[e] < 0
	}
	err = p.solveBlocks(ctx, query{task: GroundState, weights: weights, cut: cut}, func(r float64) { rounding += r })
	return rounding, err
}

// Sum returns the logarithm of the sum of exp(−energy) over the labelings that
// give node 0 the label 0. Unless marginals is nil, it gets each edge's
// probability of being cut. That is NaN for an edge of weight zero that had to
// be left out to make its block planar, unless its ends are independent.
func (p *Plan) Sum(ctx context.Context, weights, marginals []float64) (float64, error) {
	var logSum total.Sum
	logSum.Add(float64(float64(p.components-1) * math.Ln2))
	for _, e := range p.bridges { // equations 10 and 11 of the paper
		logSum.Add(boltzmann.LogSum(0, weights[e]))
		if marginals != nil {
			marginals[e] = boltzmann.Probability(weights[e])
		}
	}
	err := p.solveBlocks(ctx, query{task: LogPartition, weights: weights, marginals: marginals}, logSum.Add)
	return logSum.Value(), err
}

// solveBlocks hands each block's part of q to its engine, and the value to add.
func (p *Plan) solveBlocks(ctx context.Context, q query, add func(value float64)) error {
	part := query{task: q.task}
	for _, b := range p.blocks {
		if err := b.prepare(ctx, q.task); err != nil {
			return err
		}
		part.weights = graph.Gather(part.weights, q.weights, b.outerEdges)
		if q.cut != nil {
			part.cut = buffer.Zeroed(part.cut, len(b.Edges))
		}
		if q.marginals != nil {
			part.marginals = buffer.Zeroed(part.marginals, len(b.Edges))
		}
		value, err := b.engines[q.task].solve(ctx, b, part)
		if err != nil {
			return b.explain(err, q.task)
		}
		scatter(q.cut, part.cut, b.outerEdges)
		scatter(q.marginals, part.marginals, b.outerEdges)
		add(value)
	}
	return nil
}

// scatter undoes [graph.Gather].
func scatter[T any](into, values []T, places []int32) {
	for i, value := range values {
		into[places[i]] = value
	}
}
