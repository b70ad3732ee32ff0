package cli

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/kelseyhightower/envconfig"
)

// loadEnvironment tidies the program's variables and adds those of the
// environment file. Container engines hand on a file's byte-order mark,
// carriage returns, stray spaces and quotes as part of names and values. An
// empty variable counts as not set.
func (p *Program) loadEnvironment(file string) error {
	for _, entry := range os.Environ() {
		rawName, rawValue, _ := strings.Cut(entry, "=")
		if name := trim(rawName); strings.HasPrefix(name, p.prefix()) {
			_ = os.Unsetenv(rawName) // it cannot fail on Unix
			if err := setVariable(name, unquote(trim(rawValue))); err != nil {
				return err
			}
		}
	}
	file = cmp.Or(file, os.Getenv(p.prefix()+"ENV_FILE"))
	if file == "" {
		return nil
	}
	variables, err := readEnvironmentFile(file)
	if err != nil {
		return fmt.Errorf("--env-file: %w", err)
	}
	for name, value := range variables {
		if strings.HasPrefix(name, p.prefix()) && os.Getenv(name) == "" {
			if err := setVariable(name, value); err != nil {
				return err
			}
		}
	}
	return nil
}

func setVariable(name, value string) error {
	if value == "" {
		return nil
	}
	if err := os.Setenv(name, value); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' || r == '\u200B' })
}

func unquote(text string) string {
	if n := len(text); n >= 2 && text[0] == text[n-1] && (text[0] == '"' || text[0] == '\'') {
		return text[1 : n-1]
	}
	return text
}

// variable lets envconfig set a flag with the same parser as the command line,
// so that both accept the same spellings.
type variable struct {
	flag  *Flag
	given map[string]bool
}

// Decode implements [envconfig.Decoder].
func (v variable) Decode(text string) error {
	v.given[v.flag.Name] = true
	return v.flag.set(text, false)
}

// applyEnvironment sets the flags that are not given yet from their variables.
func (p *Program) applyEnvironment(flags []*Flag, given map[string]bool) error {
	flags = slices.DeleteFunc(slices.Clone(flags), func(f *Flag) bool { return given[f.Name] })
	fields := make([]reflect.StructField, len(flags))
	for i, f := range flags {
		fields[i] = reflect.StructField{Name: variableSuffix(f.Name), Type: reflect.TypeFor[variable]()}
	}
	specification := reflect.New(reflect.StructOf(fields))
	for i, f := range flags {
		specification.Elem().Field(i).Set(reflect.ValueOf(variable{f, given}))
	}
	err := envconfig.Process(p.Name, specification.Interface())
	if invalid, ok := errors.AsType[*envconfig.ParseError](err); ok {
		return fmt.Errorf("%s: %w", invalid.KeyName, invalid.Err)
	}
	return err
}

// isServiceLink recognizes the variables that Kubernetes injects for a Service
// whose name starts like the program's.
func isServiceLink(name string) bool {
	matched, _ := regexp.MatchString(`_(PORT|SERVICE_HOST|SERVICE_PORT_.*|PORT_\d+_(TCP|UDP|SCTP)(_.*)?)$`, name)
	return matched
}

// warnOfUnknownVariables points out likely typing errors. Variables of other
// commands pass, since one environment file may serve several.
func (p *Program) warnOfUnknownVariables(log *slog.Logger, own []*Flag) {
	var known []string
	for _, f := range own {
		known = append(known, p.Variable(f))
	}
	for _, entry := range os.Environ() {
		name, _, _ := strings.Cut(entry, "=")
		if strings.HasPrefix(name, p.prefix()) && !slices.Contains(known, name) && !p.hasVariable(name) && !isServiceLink(name) {
			log.Warn("ignoring an unknown variable"+suggestion(name, known), "name", name)
		}
	}
}

func (p *Program) hasVariable(name string) bool {
	return slices.ContainsFunc(p.Commands, func(c *Command) bool {
		return slices.ContainsFunc(c.Flags(), func(f *Flag) bool { return p.Variable(f) == name })
	})
}
