// Package blockwise does exact inference on any graph, one biconnected block at a
// time.
//
// The cuts of different blocks are independent (theorem 8 of Schraudolph and
// Kamenetsky), so each block can go to the engine that fits it, as their
// section 7 proposes: a closed form for a bridge, matching or a Kasteleyn
// matrix for a planar block, and a minimum cut for one whose edges attract.
//
// Graphs here have no loops and no repeated edges. A bias node is node 0.
package blockwise

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/isingd/isingd/ising/internal/decimate"
	"github.com/isingd/isingd/ising/internal/graph"
	"github.com/isingd/isingd/ising/internal/kasteleyn"
	"github.com/isingd/isingd/ising/internal/matching"
	"github.com/isingd/isingd/ising/internal/maxflow"
	"github.com/isingd/isingd/ising/internal/planar"
)

// Graph is the structure of a model.
type Graph struct {
	Nodes  int
	Edges  [][2]int32
	Biased bool         // node 0 is the bias node
	Ranks  planar.Ranks // a plane embedding of all but the bias node, or nil
}

func (g Graph) isBias(e int) bool { return g.Biased && min(g.Edges[e][0], g.Edges[e][1]) == 0 }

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
	engines    *engines
}

// engines is working memory, shared by a plan and those made for its parts.
type engines struct {
	embedder planar.Embedder
	matcher  matching.Matcher
	network  maxflow.Network
	summer   kasteleyn.Solver
	folded   decimate.Folded
	parity   graph.Parity
	rounded  []int64
}

// block is a biconnected block with a cycle.
type block struct {
	Graph
	outerNodes, outerEdges []int32 // the numbers that the plan's graph uses

	rotation planar.Rotation // nil if the block is not planar
	dual     *matching.Graph
	sums     *kasteleyn.Plan
	stars    *decimate.Plan  // nil unless it is worth using
	core     *kasteleyn.Plan // for what stars leaves, if that has edges

	// support is the latest result of supportPlan.
	support      *Plan
	supportEdges []int32
}

// NewPlan splits g into blocks and embeds those that are planar.
func NewPlan(ctx context.Context, g Graph) (*Plan, error) {
	engines := new(engines)
	p, err := engines.newPlan(ctx, g)
	engines.embedder = planar.Embedder{} // Seldom needed again, and large.
	return p, err
}

func (e *engines) newPlan(ctx context.Context, g Graph) (*Plan, error) {
	p := &Plan{engines: e, components: g.Nodes}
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
		}
		if g.Ranks != nil {
			b.Ranks = g.Ranks.Select(part.Edges)
		}
		b.rotation = e.embed(b.Graph)
		p.blocks = append(p.blocks, b)
	}
	return p, ctx.Err()
}

// embed returns a plane embedding of a connected graph, or nil.
func (e *engines) embed(g Graph) planar.Rotation {
	if g.Ranks != nil {
		if !g.Biased {
			return g.Ranks.Rotation(g.Nodes, g.Edges)
		}
		if rotation := g.Ranks.RotationWithApex(g.Nodes, g.Edges, 0); rotation != nil {
			return rotation
		}
	}
	return e.embedder.Embed(g.Nodes, g.Edges)
}

// PrepareCuts does ahead of time the work of [Plan.MinCut] that needs no weights.
func (p *Plan) PrepareCuts(ctx context.Context) error {
	return p.eachPlanar(ctx, func(b *block) error { b.prepareDual(); return nil })
}

// PrepareSums does the same for [Plan.Sum].
func (p *Plan) PrepareSums(ctx context.Context) error {
	return p.eachPlanar(ctx, func(b *block) error { return p.engines.prepareSums(ctx, b) })
}

func (p *Plan) eachPlanar(ctx context.Context, prepare func(*block) error) error {
	for _, b := range p.blocks {
		if err := ctx.Err(); err != nil {
			return err
		}
		if b.rotation != nil {
			if err := prepare(b); err != nil {
				return err
			}
		}
	}
	return nil
}

// supportPlan returns a plan for b without its edges of weight zero, and the
// numbers of the others. The plan is nil if there is nothing to leave out. Zero
// biases go first and alone: if that is enough, the other edges of weight zero
// keep their marginals.
func (e *engines) supportPlan(ctx context.Context, b *block, weights []float64) (*Plan, []int32, error) {
	if !slices.Contains(weights, 0) {
		return nil, nil, nil
	}
	g, numbers := b.subset(func(e int) bool { return weights[e] != 0 || !b.isBias(e) })
	if len(numbers) == len(weights) {
		g, numbers = b.subset(func(e int) bool { return weights[e] != 0 })
	}
	if b.support == nil || !slices.Equal(numbers, b.supportEdges) {
		support, err := e.newPlan(ctx, g)
		if err != nil {
			return nil, nil, err
		}
		b.support, b.supportEdges = support, numbers
	}
	return b.support, numbers, nil
}

// Unfit is the error for a block that no engine can solve.
type Unfit struct {
	Nodes   []int32 // without the bias node
	Edges   int     // without those to the bias node
	Biases  int
	Reason  string
	OffFace bool // planar without the bias node
}

func (u *Unfit) Error() string { return fmt.Sprintf("a block of %d nodes %s", len(u.Nodes), u.Reason) }

// unfit describes a block that is not planar, and what follows from that.
func (e *engines) unfit(b *block, consequence string) *Unfit {
	u := &Unfit{Edges: len(b.Edges), Reason: "is not planar" + consequence}
	for v := range int32(b.Nodes) {
		u.Nodes = append(u.Nodes, v)
	}
	if b.Biased {
		rest, _ := b.withoutBias()
		u.Nodes, u.Edges, u.Biases = u.Nodes[1:], len(rest.Edges), len(b.Edges)-len(rest.Edges)
		if u.OffFace = e.embed(rest) != nil; u.OffFace {
			u.Reason = "is planar only without its biases, which do not lie on one face" + consequence
		}
	}
	return u
}

// withoutBias leaves node 0 of a biased block isolated, and the rest connected.
func (b *block) withoutBias() (Graph, []int32) {
	g, numbers := b.subset(func(e int) bool { return !b.isBias(e) })
	g.Biased = false
	return g, numbers
}

// renumber translates the nodes that an error names to those of a larger graph.
func renumber(err error, outerNodes []int32) error {
	if unfit, ok := errors.AsType[*Unfit](err); ok {
		unfit.Nodes = graph.Gather(nil, outerNodes, unfit.Nodes)
	}
	return err
}

// scatter undoes [graph.Gather].
func scatter[T any](into, values []T, places []int32) {
	for i, place := range places {
		into[place] = values[i]
	}
}
