// Isingd turns noisy images into clean two-level masks by exact inference in a
// grid Ising model. 'isingd --help' lists its commands.
package main

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/isingd/isingd/internal/cli"
)

// version is set by the linker in release builds.
var version string

// buildVersion is the release, or else the version that the Go tool derived
// from the module or its repository.
func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}

func program() *cli.Program {
	return &cli.Program{
		Name:    "isingd",
		Summary: "isingd turns noisy images into clean two-level masks by exact inference in an Ising model.",
		Version: fmt.Sprintf("%s (%s, %s/%s)", buildVersion(), runtime.Version(), runtime.GOOS, runtime.GOARCH),
		Commands: []*cli.Command{
			runCommand,
			watchCommand,
			streamCommand,
			workerCommand,
			trainCommand,
			evalCommand,
			synthCommand,
			modelsCommand,
			solveCommand,
			healthCommand,
			failuresCommand,
			completionCommand,
			manualCommand,
		},
	}
}

func main() {
	os.Exit(program().Main(os.Args[1:]))
}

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
