package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/spf13/pflag"
)

type commonSettings struct {
	logSettings
	Umask   umask  `flag:"umask" arg:"OCTAL" default:"that of the caller" help:"the permissions that new files and folders lack; 002 lets the group change them"`
	EnvFile string `flag:"env-file" arg:"FILE" help:"read settings from lines of NAME=value; the environment and flags win"`
}

type umask int

// UnmarshalText implements [encoding.TextUnmarshaler].
func (u *umask) UnmarshalText(text []byte) error {
	const owner = 0o700 // the program needs its own files, and a mode given by mistake has these bits
	bits, err := strconv.ParseUint(string(text), 8, 9)
	if err != nil || bits&owner != 0 {
		return fmt.Errorf("%q is not a umask from 000 to 077, such as 002", text)
	}
	*u = umask(bits)
	return nil
}

// configure fills the action's settings and the call.
func (p *Program) configure(command *Command, action Action, call *Call, args []string) error {
	common := new(commonSettings)
	flags := append(flagsOf(action), flagsOf(common)...)
	call.given = map[string]bool{}
	positional, err := parseFlags(flags, args, call.given)
	if err != nil {
		return err
	}
	call.Args = positional
	if err := p.loadEnvironment(common.EnvFile); err != nil {
		return err
	}
	if err := p.applyEnvironment(flags, call.given); err != nil {
		return err
	}
	if call.Given("umask") {
		syscall.Umask(int(common.Umask))
	}
	call.logging = common.logSettings
	call.Log = call.Logger(call.Messages, common.Level)
	p.warnOfUnknownVariables(call.Log, flags)

	switch {
	case len(call.Args) < command.MinArgs:
		return fmt.Errorf("missing argument: the usage is %s %s %s", p.Name, command.Name, command.Synopsis)
	case command.MaxArgs != Unlimited && len(call.Args) > command.MaxArgs:
		return fmt.Errorf("unexpected argument %q", call.Args[command.MaxArgs])
	}
	for _, f := range flags {
		if f.Required && f.field.IsZero() {
			return fmt.Errorf("--%s %s (or %s) is required", f.Name, f.Arg, p.Variable(f))
		}
	}
	return nil
}

// parseFlags sets the flags in args, notes them in given, and returns the
// other arguments.
func parseFlags(flags []*Flag, args []string, given map[string]bool) ([]string, error) {
	parser := pflag.NewFlagSet("", pflag.ContinueOnError)
	parser.SetOutput(io.Discard)
	var names []string
	var invalid error // kept apart because pflag's wrapping would quote secrets
	for _, f := range flags {
		parser.Func(f.Name, "", func(text string) error {
			if next, _, _ := strings.Cut(text, "="); slices.Contains(names, next) {
				// An empty shell variable leaves a flag without its value.
				invalid = fmt.Errorf("--%s lacks its %s: %s follows it", f.Name, cmp.Or(f.Arg, "value"), next)
			} else if err := f.set(text, given[f.Name]); err != nil {
				invalid = fmt.Errorf("--%s: %w", f.Name, err)
			}
			given[f.Name] = true
			return invalid
		})
		if f.Arg == "" {
			parser.Lookup(f.Name).NoOptDefVal = "true"
		}
		names = append(names, "--"+f.Name)
	}
	err := parser.Parse(args)
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		name := "--" + unknown.GetSpecifiedName()
		if letters := unknown.GetSpecifiedShortnames(); letters != "" {
			name, _, _ = strings.Cut("-"+letters, "=")
		}
		return nil, fmt.Errorf("unknown flag %s%s", name, suggestion(name, names))
	}
	return parser.Args(), cmp.Or(invalid, err)
}

// suggestion offers the known word that is nearest to a mistyped one, if any
// is near. There must be at least one known word.
func suggestion(word string, known []string) string {
	const mostEdits = 2 // enough for two swapped letters
	nearest := slices.MinFunc(known, func(a, b string) int { return editDistance(word, a) - editDistance(word, b) })
	if editDistance(word, nearest) > mostEdits {
		return ""
	}
	return fmt.Sprintf(" (did you mean %s?)", nearest)
}

// editDistance is Levenshtein's, computed one row at a time.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
