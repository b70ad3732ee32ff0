package main

import (
	"context"

	"github.com/isingd/isingd/internal/cli"
)

var completionCommand = &cli.Command{
	Name:     "completion",
	Synopsis: "bash|zsh|fish",
	Summary:  "Print a shell's completion script",
	Examples: []string{"source <(isingd completion bash)"},
	MinArgs:  1,
	MaxArgs:  1,
	New:      func() cli.Action { return &completionAction{} },
}

type completionAction struct{}

func (*completionAction) Run(_ context.Context, call *cli.Call) error {
	script, err := call.Program.Completion(call.Args[0])
	if err != nil {
		return cli.Usagef("%w", err)
	}
	_, err = call.Stdout.WriteString(script)
	return err
}

var manualCommand = &cli.Command{
	Name:     "manual",
	Summary:  "Print the man page",
	Examples: []string{"isingd manual | man -l -"},
	New:      func() cli.Action { return &manualAction{} },
}

type manualAction struct{}

func (*manualAction) Run(_ context.Context, call *cli.Call) error {
	_, err := call.Stdout.WriteString(call.Program.Manual())
	return err
}
