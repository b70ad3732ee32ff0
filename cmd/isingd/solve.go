package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/isingd/isingd/cmd/isingd/internal/solve"
	"github.com/isingd/isingd/internal/cli"
	"github.com/isingd/isingd/internal/quote"
)

var solveCommand = &cli.Command{
	Name:     "solve",
	Synopsis: "FILE [--log-z] [--marginals]",
	Summary:  "Solve any Ising model exactly and print the answer as JSON",
	Description: `FILE is an edge list, or - for stdin: a line "n m", then m lines "i j w" with
nodes numbered from 1. w is the cost of i and j having different labels or, if
they are the same node, of its having label 1. Repeated edges add up, and #
starts a comment.

Each biconnected block must be planar, counting biases as edges to one extra
node, or have edges that all attract. ln Z and marginals need planar blocks.`,
	Examples: []string{
		"isingd solve glass.txt",
		"isingd solve glass.txt --log-z --marginals --temperature 0.5",
	},
	MinArgs: 1,
	MaxArgs: 1,
	New: func() cli.Action {
		return &solveAction{Question: solve.Question{Temperature: 1, Infer: "map", MaxNodes: solve.DefaultMaxNodes}}
	},
}

type solveAction struct {
	solve.Question
	Timeout time.Duration `flag:"timeout" arg:"D" default:"none" help:"give up on a solve after this long"`
	Workers int           `flag:"workers" arg:"N" min:"1" default:"the CPUs allowed" help:"the most threads to use; a solve computes on one"`
}

func (a *solveAction) Run(ctx context.Context, call *cli.Call) error {
	if a.Temperature <= 0 {
		return cli.Usagef("--temperature is %v, want a number above 0", a.Temperature)
	}
	if a.Workers > 0 {
		runtime.GOMAXPROCS(min(a.Workers, runtime.GOMAXPROCS(0)))
	}
	if a.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, a.Timeout)
		defer cancel()
	}
	name, input := "stdin", call.Stdin
	if call.Args[0] != "-" {
		file, err := os.Open(call.Args[0])
		if err != nil {
			return quote.PathError(err)
		}
		defer file.Close()
		name, input = quote.Name(call.Args[0]), file
	}
	answer, err := solve.Run(ctx, input, a.Question)
	if errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("%s: not solved within the --timeout of %v", name, a.Timeout)
	} else if err != nil {
		return fmt.Errorf("%s: %w", name, quote.PathError(err))
	}
	if unknown := answer.Unknown(); unknown > 0 {
		call.Log.Warn("some marginals are null: their edges have weight zero and would make the graph non-planar", "count", unknown)
	}
	return answer.WriteJSON(call.Stdout)
}
