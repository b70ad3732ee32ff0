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
		return &solveAction{Temperature: 1, Infer: "map", MaxNodes: solve.DefaultMaxNodes}
	},
}

type solveAction struct {
	LogZ        bool          `flag:"log-z" help:"add ln Z, the log of the sum of exp(-energy) over all labelings"`
	Marginals   bool          `flag:"marginals" help:"add ln Z and, for each line of the file, the probability that its cost is paid"`
	Temperature float64       `flag:"temperature" arg:"T" help:"divide the energy by T in ln Z, marginals and M3P"`
	Infer       string        `flag:"infer" choices:"map,m3p" help:"label by least energy, or by the marginals"`
	BestFace    bool          `flag:"best-face" help:"make the model planar by dropping all biases but those of one face, and report how much was dropped"`
	MaxNodes    int           `flag:"max-nodes" arg:"N" min:"1" max:"268435456" help:"refuse a file that announces more nodes"`
	Timeout     time.Duration `flag:"timeout" arg:"D" default:"none" help:"give up on a solve after this long"`
	Workers     int           `flag:"workers" arg:"N" min:"1" default:"the CPUs allowed" help:"the most threads to use; a solve computes on one"`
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
			return err
		}
		defer file.Close()
		name, input = call.Args[0], file
	}
	answer, err := solve.Run(ctx, input, solve.Question{
		LogZ: a.LogZ, Marginals: a.Marginals, M3P: a.Infer == "m3p",
		BestFace: a.BestFace, Temperature: a.Temperature, MaxNodes: a.MaxNodes,
	})
	if errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("%s: not solved within the --timeout of %v", name, a.Timeout)
	} else if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if unknown := answer.Unknown(); unknown > 0 {
		call.Log.Warn("some marginals are null: their edges have weight zero and would make the graph non-planar", "count", unknown)
	}
	return answer.WriteJSON(call.Stdout)
}
