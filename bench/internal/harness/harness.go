// Package harness runs the benchmarks: their sections, the programs that they
// start, and the rounds in which they are timed.
//
// A benchmark cannot go on after an error, so its functions return none. As a
// test calls t.Fatal, they call [Check], [Must] or [Fatalf], on the main
// goroutine. Deferred calls still run, and then [Main] prints the message.
package harness

import (
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
)

// failure is what [Fatalf] panics with.
type failure string

var scratch string

// Main parses the flags, makes a scratch folder, calls run, and removes the
// folder. If run fails, the process exits with 1.
func Main(run func()) {
	flag.Parse()
	defer func() {
		cause := recover()
		if message, ok := cause.(failure); ok {
			fmt.Fprintf(os.Stderr, "%s: %s\n", filepath.Base(os.Args[0]), message)
			os.Exit(1)
		} else if cause != nil {
			panic(cause)
		}
	}()
	scratch = Must(os.MkdirTemp("", "isingd-bench"))
	defer os.RemoveAll(scratch)
	run()
}

// Annotate puts name before the message of a failure. It must be deferred.
func Annotate(name string) {
	switch cause := recover().(type) {
	case nil:
	case failure:
		Fatalf("%s: %s", name, cause)
	default:
		panic(cause)
	}
}

// Fatalf ends the benchmark with a message.
func Fatalf(format string, args ...any) { panic(failure(fmt.Sprintf(format, args...))) }

// Check ends the benchmark if there is an error.
func Check(err error) {
	if err != nil {
		Fatalf("%v", err)
	}
}

// Must is [Check] for a call that also returns a value.
func Must[T any](value T, err error) T {
	Check(err)
	return value
}

// Path returns the path of a name in the scratch folder.
func Path(name string) string { return filepath.Join(scratch, name) }

// Write puts a file into the scratch folder and returns its path.
func Write(name string, data []byte) string {
	path := Path(name)
	Check(os.MkdirAll(filepath.Dir(path), 0o777))
	Check(os.WriteFile(path, data, 0o666))
	return path
}

// Section is a part of a benchmark that can be asked for by name.
type Section struct {
	Name, Title string
	Run         func()
}

// Sections runs those that the command line names, or else all of them.
func Sections(sections []Section) {
	var known []string
	for _, s := range sections {
		known = append(known, s.Name)
	}
	for _, name := range flag.Args() {
		if !slices.Contains(known, name) {
			Fatalf("no section is named %q; choose from %s", name, strings.Join(known, ", "))
		}
	}
	for _, s := range sections {
		if flag.NArg() == 0 || slices.Contains(flag.Args(), s.Name) {
			s.print()
		}
	}
}

func (s Section) print() {
	defer Annotate(s.Name)
	fmt.Printf("\n### %s\n\n", s.Title)
	s.Run()
}

// Time returns how long work takes.
func Time(work func()) time.Duration {
	start := time.Now()
	work()
	return time.Since(start)
}

// Fastest returns the least time of work over some rounds.
func Fastest(rounds int, work func()) time.Duration {
	best := Time(work)
	for range rounds - 1 {
		best = min(best, Time(work))
	}
	return best
}

// Run runs a command. If it fails, the message holds what it wrote to stderr.
func Run(command *exec.Cmd) {
	var log bytes.Buffer
	command.Stderr = &log
	if err := command.Run(); err != nil {
		Fatalf("%s: %v\n%s", command, err, &log)
	}
}

// Driver returns a function that hands binary words to a peer's driver and
// returns its output. The first call compiles the driver from C++ source.
// library is the Debian package that it needs.
func Driver[Word int32 | int64](source, library string, flags ...string) func(input []Word) []byte {
	path := sync.OnceValue(func() string {
		defer Annotate("compile the driver (install g++ and " + library + ")")
		compile := exec.Command("g++", append([]string{"-O3", "-DNDEBUG", "-x", "c++", "-", "-o", Path(library)}, flags...)...)
		compile.Stdin = strings.NewReader(source)
		Run(compile)
		return Path(library)
	})
	return func(input []Word) []byte {
		var output bytes.Buffer
		driver := exec.Command(path())
		driver.Stdin, driver.Stdout = bytes.NewReader(Must(binary.Append(nil, binary.NativeEndian, input))), &output
		Run(driver)
		return output.Bytes()
	}
}
