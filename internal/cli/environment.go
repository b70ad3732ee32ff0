package cli

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Variable names the environment variable that also sets a flag.
func (p *Program) Variable(f *Flag) string {
	return p.prefix() + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
}

func (p *Program) prefix() string { return strings.ToUpper(p.Name) + "_" }

// readVariables returns the program's variables, from the environment or else
// from the environment file. An empty variable counts as not set. Container
// engines hand on a file's byte-order mark, carriage returns, stray spaces and
// quotes as part of names and values, so these are removed.
func (p *Program) readVariables(file string) (map[string]string, error) {
	variables := map[string]string{}
	add := func(name, value string) {
		if strings.HasPrefix(name, p.prefix()) && value != "" {
			variables[name] = value
		}
	}
	for _, entry := range os.Environ() {
		name, value, _ := strings.Cut(entry, "=")
		add(trim(name), unquote(trim(value)))
	}
	file = cmp.Or(file, variables[p.prefix()+"ENV_FILE"])
	if file == "" {
		return variables, nil
	}
	fromFile, err := readEnvironmentFile(file)
	if err != nil {
		return nil, fmt.Errorf("--env-file: %w", err)
	}
	for name, value := range fromFile {
		add(name, cmp.Or(variables[name], value))
	}
	return variables, nil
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

// applyVariables sets the flags that are not given yet, with the same parser as
// the command line, so that both accept the same spellings.
func (p *Program) applyVariables(variables map[string]string, flags []*Flag, given map[string]bool) error {
	for _, f := range flags {
		if text, ok := variables[p.Variable(f)]; ok && !given[f.Name] {
			given[f.Name] = true
			if err := f.set(text, false); err != nil {
				return fmt.Errorf("%s: %w", p.Variable(f), err)
			}
		}
	}
	return nil
}

// isServiceLink recognizes the variables that Kubernetes injects for a Service
// whose name starts like the program's.
func isServiceLink(name string) bool {
	matched, _ := regexp.MatchString(`_(PORT|SERVICE_HOST|SERVICE_PORT_.*|PORT_\d+_(TCP|UDP|SCTP)(_.*)?)$`, name)
	return matched
}

// warnOfUnknownVariables points out likely typing errors. Variables of other
// commands pass, since one environment file may serve several.
func (p *Program) warnOfUnknownVariables(log *slog.Logger, variables map[string]string, own []*Flag) {
	var known []string
	for _, f := range own {
		known = append(known, p.Variable(f))
	}
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		if !slices.Contains(known, name) && !p.hasVariable(name) && !isServiceLink(name) {
			log.Warn("ignoring an unknown variable"+suggestion(name, known), "name", name)
		}
	}
}

func (p *Program) hasVariable(name string) bool {
	return slices.ContainsFunc(p.Commands, func(c *Command) bool {
		return slices.ContainsFunc(c.Flags(), func(f *Flag) bool { return p.Variable(f) == name })
	})
}
