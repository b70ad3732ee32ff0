// Package cli runs a program made of subcommands. Each command's settings are
// the tagged fields of a struct (see [Flag]), filled from defaults, then an
// environment file, then the environment, then flags. Help, the manual and the
// completion scripts are derived from the same declarations.
//
// pflag splits the command line and envconfig reads the variables. A framework
// such as kong or cobra would replace little more than command.go, because the
// rest is released behaviour that they word or do differently: the text of help,
// manual, completion and errors, which must not quote a secret; an environment
// file in any encoding; variables tidied of what container engines leave in
// them, and a warning for mistyped ones. [Action] is also part of package
// daemon's API.
package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/isingd/isingd/internal/logqueue"
	"github.com/isingd/isingd/internal/panics"
	"github.com/isingd/isingd/internal/permission"
)

// Unlimited as [Command.MaxArgs] accepts any number of arguments.
const Unlimited = -1

// Program is a table of commands.
type Program struct {
	Name     string // also the prefix of its environment variables
	Summary  string
	Version  string
	Commands []*Command
}

// Command describes one subcommand.
type Command struct {
	Name        string
	Synopsis    string // what follows the name, such as "PATH... --out DIR"
	Summary     string // one line, without a full stop
	Description string // paragraphs, separated by blank lines
	Examples    []string

	MinArgs, MaxArgs int

	// Graceful makes the first SIGINT or SIGTERM cancel the action's context,
	// and only the second end the process.
	Graceful bool

	// Supervised says that a service manager starts the command again after any
	// status but 2. See [Unavailablef].
	Supervised bool

	// New returns a pointer to a struct holding the default settings. See
	// [Flag] for the tags that turn its fields into flags.
	New func() Action
}

func (c *Command) paragraphs() []string {
	return slices.DeleteFunc(strings.Split(c.Description, "\n\n"), func(paragraph string) bool { return paragraph == "" })
}

// Action is a command's settings, and what it does with them.
type Action interface {
	Run(ctx context.Context, call *Call) error
}

// Call is what an action has besides its settings.
type Call struct {
	Program               *Program
	Args                  []string // the arguments that are not flags
	Stdin, Stdout, Stderr *os.File
	// Messages leads to Stderr, and never blocks for long. All that is meant for
	// Stderr goes through it, which also keeps it in order.
	Messages *logqueue.Queue
	Log      *slog.Logger

	logging    logSettings
	given      map[string]bool
	supervised bool
	stopping   context.Context // ends at the signal that stops a graceful command
}

// Given reports whether the user set the named flag or its variable.
func (c *Call) Given(flag string) bool { return c.given[flag] }

// Main runs the command that args name and returns the exit status.
func (p *Program) Main(args []string) int {
	// A closed pipe must be an error that the writer can handle: systemd takes
	// death by SIGPIPE for a clean exit.
	signal.Ignore(syscall.SIGPIPE)
	abortAtCrash()

	call := p.newCall(os.Stderr)
	err := permission.Explain(p.dispatch(call, args))
	switch {
	case err == nil, errors.Is(err, ErrReported):
	case call.Log != nil && call.JSONLogs():
		call.Log.Error("stopped", "error", err)
	default:
		fmt.Fprintf(call.Messages, "%s: %s\n", p.Name, printable(err.Error()))
	}
	if crash, ok := errors.AsType[*panics.Error](err); ok {
		p.reportStack(call, crash.Stack())
	}
	call.Messages.Flush(call.stopping)
	return exitStatus(err, call.supervised)
}

func (p *Program) newCall(stderr *os.File) *Call {
	call := &Call{Program: p, Stdin: os.Stdin, Stdout: os.Stdout, Stderr: stderr, stopping: context.Background()}
	call.Messages = logqueue.New(stderr, call.reportDropped)
	return call
}

// reportStack says where a panic happened that has ended a command as an error.
func (p *Program) reportStack(call *Call, stack string) {
	if call.Log != nil && call.JSONLogs() {
		call.Log.Error("crash", "stack", stack)
	} else {
		fmt.Fprint(call.Messages, stack)
	}
}

func (p *Program) dispatch(call *Call, args []string) error {
	if len(args) == 0 {
		p.writeHelp(call.Messages)
		return Usagef("no command given")
	}
	name, args := args[0], args[1:]
	switch name {
	case "--version", "-version", "version":
		_, err := fmt.Fprintln(call.Stdout, p.Name, p.Version)
		return err
	case "--help", "-help", "-h", "help":
		if len(args) == 0 {
			p.writeHelp(call.Stdout)
			return nil
		}
		name, args = args[0], []string{"--help"}
	}
	if flag, _, _ := strings.Cut(name, "="); strings.HasPrefix(flag, "-") {
		return Usagef("the command comes first, and flags such as %s after it; see '%s --help'", flag, p.Name)
	}
	if i := slices.Index(p.commandNames(), name); i >= 0 {
		return p.run(p.Commands[i], call, args)
	}
	return Usagef("unknown command %q%s; see '%s --help'", name, suggestion(name, p.commandNames()), p.Name)
}

func (p *Program) commandNames() (names []string) {
	for _, c := range p.Commands {
		names = append(names, c.Name)
	}
	return names
}

func (p *Program) run(command *Command, call *Call, args []string) error {
	action := command.New()
	call.supervised = command.Supervised
	switch err := p.configure(command, action, call, args); {
	case errors.Is(err, pflag.ErrHelp):
		p.writeCommandHelp(call.Stdout, command)
		return nil
	case err != nil:
		return Usagef("%w; see '%s %s --help'", err, p.Name, command.Name)
	}
	slog.SetDefault(call.Log) // for what libraries log
	if command.Graceful {
		// The signals stay caught after the action, while the log is flushed.
		stopping, restore := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
		context.AfterFunc(stopping, restore)
		call.stopping = stopping
	}
	ctx, cancel := context.WithCancel(call.stopping)
	defer cancel()
	return action.Run(ctx, call)
}
