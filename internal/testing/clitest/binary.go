// Package clitest runs the real isingd binary in tests.
package clitest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/isingd/isingd/internal/testing/filetest"
)

// Patience bounds every wait. It is long because a passing test never uses it
// up, however loaded the machine is.
const Patience = 2 * time.Minute

var folder string

// Main runs a package's tests and removes the binary afterwards. Call it from
// TestMain.
func Main(m *testing.M) {
	var err error
	folder, err = os.MkdirTemp("", "isingd-test-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(folder)
	// Tests of permissions run the binary as another user.
	if err := os.Chmod(folder, 0o755); err != nil {
		panic(err)
	}
	m.Run()
}

var build = sync.OnceValues(func() (string, error) {
	if folder == "" {
		return "", errors.New("TestMain must call clitest.Main")
	}
	path := filepath.Join(folder, "isingd")
	command := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w -X main.version=test", "-o", path,
		"github.com/isingd/isingd/cmd/isingd")
	if output, err := command.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building isingd: %w\n%s", err, output)
	}
	return path, nil
})

// DependOnSources makes go test drop a test's cached result when any file of the
// module changes. It cannot see what a child process such as go build reads.
func DependOnSources(t testing.TB) {
	t.Helper()
	filetest.Must(t, listSources())
}

var listSources = sync.OnceValue(func() error {
	goMod, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return err
	}
	return filepath.WalkDir(filepath.Dir(string(goMod)), func(_ string, entry os.DirEntry, err error) error {
		if err == nil && entry.IsDir() && entry.Name() == ".git" {
			return filepath.SkipDir
		}
		return err
	})
})

// Binary returns the path of the binary, which is built on first use.
func Binary(t testing.TB) string {
	t.Helper()
	DependOnSources(t)
	path, err := build()
	filetest.Must(t, err)
	return path
}

// Command prepares a run whose environment has a home of its own and none of
// the caller's settings. The process is killed when the test ends.
func Command(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	command := exec.CommandContext(t.Context(), Binary(t), args...)
	command.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return slices.ContainsFunc([]string{"ISINGD_", "XDG_STATE_HOME=", "STATE_DIRECTORY=", "NOTIFY_SOCKET=", "WATCHDOG_", "GOTRACEBACK="},
			func(prefix string) bool { return strings.HasPrefix(entry, prefix) })
	})
	command.Env = append(command.Env, "HOME="+t.TempDir())
	return command
}

// Result is what a finished process left.
type Result struct {
	Stdout, Stderr string
	Status         int // -1 if a signal ended it
}

// Run runs the binary with empty input.
func Run(t testing.TB, args ...string) Result {
	t.Helper()
	return Finish(t, Command(t, args...))
}

// Pipe runs the binary with stdin as its input.
func Pipe(t testing.TB, stdin []byte, args ...string) Result {
	t.Helper()
	command := Command(t, args...)
	command.Stdin = bytes.NewReader(stdin)
	return Finish(t, command)
}

// Finish runs a prepared command to its end.
func Finish(t testing.TB, command *exec.Cmd) Result {
	t.Helper()
	return Start(t, command).Wait()
}

// Expect fails the test unless the process ended with the status and its
// stderr has every fragment.
func (r Result) Expect(t testing.TB, status int, fragments ...string) Result {
	t.Helper()
	if r.Status != status {
		t.Fatalf("exit status %d, want %d; stderr:\n%s", r.Status, status, r.Stderr)
	}
	for _, fragment := range fragments {
		if !strings.Contains(r.Stderr, fragment) {
			t.Fatalf("stderr lacks %q:\n%s", fragment, r.Stderr)
		}
	}
	return r
}

// Eventually waits until condition holds, and fails the test if it never does.
func Eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	if !poll(t.Context(), condition) {
		t.Fatalf("gave up waiting until %s", what)
	}
}

func poll(ctx context.Context, condition func() bool) bool {
	ctx, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	for pause := 2 * time.Millisecond; !condition(); pause = min(2*pause, 50*time.Millisecond) {
		select {
		case <-ctx.Done():
			return condition()
		case <-time.After(pause):
		}
	}
	return true
}
