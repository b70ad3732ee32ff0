// Package harness runs the benchmarks: their sections, the programs that they
// start, and the rounds in which they are timed.
package harness

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// Main parses the flags and calls run with a scratch folder, which it removes
// afterwards. If run fails, the process exits with 1.
func Main(run func(ctx context.Context, dir string) error) {
	flag.Parse()
	dir := Must(os.MkdirTemp("", "isingd-bench"))
	err := run(context.Background(), dir)
	os.RemoveAll(dir)
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", filepath.Base(os.Args[0]), err)
		os.Exit(1)
	}
}

// Must is for steps on a benchmark's own fixed data, such as encoding a drawn
// picture, which only a bug or a full disk makes fail. A missing tool, a user's
// file or a wrong result is an error instead.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Section is a part of a benchmark that can be asked for by name.
type Section struct {
	Name, Title string
	Run         func() error
}

// Sections runs those that the command line names, or else all of them.
func Sections(sections []Section) error {
	var known []string
	for _, s := range sections {
		known = append(known, s.Name)
	}
	for _, name := range flag.Args() {
		if !slices.Contains(known, name) {
			return fmt.Errorf("no section is named %q; choose from %s", name, strings.Join(known, ", "))
		}
	}
	for _, s := range sections {
		if flag.NArg() > 0 && !slices.Contains(flag.Args(), s.Name) {
			continue
		}
		fmt.Printf("\n### %s\n\n", s.Title)
		if err := s.Run(); err != nil {
			return fmt.Errorf("%s: %w", s.Name, err)
		}
	}
	return nil
}

// Alternate returns the least time of each piece of work over some rounds. They
// take turns, so that a slow spell of the machine hits all alike.
func Alternate(rounds int, works ...func() error) ([]time.Duration, error) {
	best := slices.Repeat([]time.Duration{math.MaxInt64}, len(works))
	for range rounds {
		for i, work := range works {
			start := time.Now()
			if err := work(); err != nil {
				return best, err
			}
			best[i] = min(best[i], time.Since(start))
		}
	}
	return best, nil
}

// Fastest returns the least time of one piece of work over some rounds.
func Fastest(rounds int, work func() error) (time.Duration, error) {
	best, err := Alternate(rounds, work)
	return best[0], err
}

// Run runs a command. If it fails, the error holds what it wrote to stderr.
func Run(command *exec.Cmd) error {
	var log bytes.Buffer
	command.Stderr = &log
	if err := command.Run(); err != nil {
		return fmt.Errorf("%s: %w\n%s", command, err, &log)
	}
	return nil
}

// Filter returns what a program writes when it is given input.
func Filter(ctx context.Context, program string, input []byte) ([]byte, error) {
	var output bytes.Buffer
	command := exec.CommandContext(ctx, program)
	command.Stdin, command.Stdout = bytes.NewReader(input), &output
	err := Run(command)
	return output.Bytes(), err
}

// Compile builds a peer's driver from C++ source into dir, and returns its path.
// library is the Debian package that it needs.
func Compile(ctx context.Context, dir, source, library string, flags ...string) (string, error) {
	path := filepath.Join(dir, "driver")
	compile := exec.CommandContext(ctx, "g++", append([]string{"-O3", "-DNDEBUG", "-x", "c++", "-", "-o", path}, flags...)...)
	compile.Stdin = strings.NewReader(source)
	if err := Run(compile); err != nil {
		return "", fmt.Errorf("compile the driver (install g++ and %s): %w", library, err)
	}
	return path, nil
}
