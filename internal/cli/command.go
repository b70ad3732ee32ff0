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

	"github.com/isingd/isingd/internal/panics"

	"github.com/spf13/pflag"
)

// Exit statuses.
const (
	exitDone   = 0
	exitFailed = 1 // some input failed
	exitUsage  = 2 // wrong usage or settings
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
	Log                   *slog.Logger

	logging logSettings
	given   map[string]bool
}

// Given reports whether the user set the named flag or its variable.
func (c *Call) Given(flag string) bool { return c.given[flag] }

// ErrReported ends a command with status 1 and no further message.
var ErrReported = errors.New("failure already reported")

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usagef is like [fmt.Errorf], but its error ends a command with status 2.
// Any other error ends it with status 1.
func Usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

// Main runs the command that args name and returns the exit status.
func (p *Program) Main(args []string) int {
	// A closed pipe must be an error that the writer can handle: systemd takes
	// death by SIGPIPE for a clean exit.
	signal.Ignore(syscall.SIGPIPE)

	call := &Call{Program: p, Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr}
	err := p.dispatch(call, args)
	if crash, ok := errors.AsType[*panics.Error](err); ok {
		defer p.reportStack(call, crash.Stack())
	}
	switch {
	case err == nil:
		return exitDone
	case errors.Is(err, ErrReported):
		return exitFailed
	case call.Log != nil && call.JSONLogs():
		call.Log.Error("stopped", "error", err)
	default:
		fmt.Fprintf(call.Stderr, "%s: %s\n", p.Name, printable(err.Error()))
	}
	if errors.As(err, &usageError{}) {
		return exitUsage
	}
	return exitFailed
}

// reportStack says where a panic happened that has ended a command as an error.
func (p *Program) reportStack(call *Call, stack string) {
	if call.Log != nil && call.JSONLogs() {
		call.Log.Error("crash", "stack", stack)
	} else {
		fmt.Fprint(call.Stderr, stack)
	}
}

func (p *Program) dispatch(call *Call, args []string) error {
	if len(args) == 0 {
		p.writeHelp(call.Stderr)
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
	switch err := p.configure(command, action, call, args); {
	case errors.Is(err, pflag.ErrHelp):
		p.writeCommandHelp(call.Stdout, command)
		return nil
	case err != nil:
		return Usagef("%w; see '%s %s --help'", err, p.Name, command.Name)
	}
	ctx := context.Background()
	if command.Graceful {
		var restore context.CancelFunc
		ctx, restore = signal.NotifyContext(ctx, syscall.SIGINT, syscall.SIGTERM)
		defer restore()
		context.AfterFunc(ctx, restore)
	}
	return action.Run(ctx, call)
}
