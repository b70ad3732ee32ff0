package blockwise

import (
	"context"
	"errors"
	"fmt"

	"github.com/isingd/isingd/ising/internal/graph"
	"github.com/isingd/isingd/ising/internal/matching"
)

// Task is a question about a graph and its weights.
type Task int

// The tasks, and the value that an engine returns for each.
const (
	GroundState  Task = iota // as [Plan.MinCut]
	LogPartition             // as [Plan.Sum]
	taskCount
)

// query is a task with its input and the room for its results, all by edge.
type query struct {
	task      Task
	weights   []float64
	cut       []bool    // nil unless the task is GroundState
	marginals []float64 // nil unless they are wanted
}

// An engine is one exact method. It is made for one block and one task, and
// holds whatever it has worked out that does not depend on the weights.
type engine interface {
	// solve fills in the results of q and returns the task's value. If the method
	// does not apply to these weights, the error is errNotApplicable.
	solve(ctx context.Context, b *block, q query) (float64, error)
}

var errNotApplicable = errors.New("the engine does not apply")

// chooseEngine is the one place that decides which engine a block gets. Engines
// break ties and round differently, so a new one belongs after the others.
func (b *block) chooseEngine(ctx context.Context, task Task) (engine, error) {
	switch {
	case task == GroundState && b.isPlanar:
		return matchingEngine{matching.NewGraph(b.rotation.Dual())}, nil
	case task == GroundState:
		return firstApplicable{flowEngine{}, supportEngine{}, piecesEngine{}}, nil
	case b.isPlanar:
		return newPfaffianEngine(ctx, b)
	default:
		return supportEngine{}, nil
	}
}

// refusals say, by task, what follows if no engine applies to a block.
var refusals = [taskCount]string{
	GroundState:  ", and no flipping of labels makes all its edges attract: neither matching nor a graph cut can solve it",
	LogPartition: ": ln Z, marginals and M3P need planar blocks",
}

// firstApplicable tries engines in turn.
type firstApplicable []engine

func (engines firstApplicable) solve(ctx context.Context, b *block, q query) (float64, error) {
	for _, e := range engines {
		if value, err := e.solve(ctx, b, q); !errors.Is(err, errNotApplicable) {
			return value, err
		}
	}
	return 0, errNotApplicable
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

// explain puts an engine's error in terms of the plan's graph. Every planar block
// has an engine, so one to which none applies is not planar.
func (b *block) explain(err error, task Task) error {
	if !errors.Is(err, errNotApplicable) {
		return renumber(err, b.outerNodes)
	}
	u := &Unfit{Nodes: b.outerNodes, Edges: len(b.Edges), Reason: "is not planar" + refusals[task]}
	if b.Biased {
		rest, _ := b.withoutBias()
		u.Nodes = u.Nodes[1:]
		u.Edges, u.Biases = len(rest.Edges), len(b.Edges)-len(rest.Edges)
		_, u.OffFace = b.work.embed(rest)
	}
	if u.OffFace {
		u.Reason = "is planar only without its biases, which do not lie on one face" + refusals[task]
	}
	return u
}

// renumber translates the nodes that an error names to those of a larger graph.
func renumber(err error, outerNodes []int32) error {
	if unfit, ok := errors.AsType[*Unfit](err); ok {
		unfit.Nodes = graph.Gather(nil, outerNodes, unfit.Nodes)
	}
	return err
}
