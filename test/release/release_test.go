// Package release_test fails if anything goes or changes that users of the
// first release rely on. It uses only the binary, so the code behind it is
// free to move.
//
// Most tests make a listing, one fact to a line, and compare it with the
// listing in testdata/release that the same code made from the released binary.
// New lines pass and missing lines fail.
package release_test

import (
	"bytes"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/isingd/isingd/internal/testing/clitest"
)

// releaseVariable names the released binary, which .ci/checks/release.sh builds.
const releaseVariable = "RELEASED_ISINGD"

var record = flag.Bool("record", false, "write the missing fixtures from the binary in $"+releaseVariable)

var listenOnFreePort = []string{"--listen", "127.0.0.1:0"}

func TestMain(m *testing.M) { clitest.Main(m) }

// binary is the path of one build of isingd.
type binary string

func current(t *testing.T) binary {
	t.Helper()
	check(t, visitSources())
	return binary(clitest.Binary(t))
}

// visitSources lists the module's folders, so that go test drops its cached
// result when a file in them changes. It cannot see what a child process reads,
// and these tests import none of the code that they test.
var visitSources = sync.OnceValue(func() error {
	return filepath.WalkDir(filepath.Join("..", ".."), func(_ string, entry os.DirEntry, err error) error {
		if err == nil && entry.IsDir() && entry.Name() == ".git" {
			return filepath.SkipDir
		}
		return err
	})
})

// released skips the test if the released binary is not at hand.
func released(t *testing.T) binary {
	t.Helper()
	path := os.Getenv(releaseVariable)
	if path == "" {
		t.Skipf("%s is not set; .ci/checks/release.sh runs this test", releaseVariable)
	}
	return binary(path)
}

func (b binary) command(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	command := clitest.Command(t, args...)
	command.Path = string(b)
	// No test may take or ask the default port, where a real daemon may listen.
	command.Env = append(command.Env, "ISINGD_LISTEN=off")
	return command
}

// start starts a command that serves its metrics on a free port.
func (b binary) start(t *testing.T, args ...string) *clitest.Process {
	t.Helper()
	return clitest.Start(t, b.command(t, slices.Concat(args, listenOnFreePort)...))
}

func (b binary) pipe(t *testing.T, stdin []byte, args ...string) clitest.Result {
	t.Helper()
	command := b.command(t, args...)
	command.Stdin = bytes.NewReader(stdin)
	return clitest.Finish(t, command)
}

func (b binary) run(t *testing.T, args ...string) clitest.Result {
	t.Helper()
	return clitest.Finish(t, b.command(t, args...))
}

func fixture(names ...string) string {
	return filepath.Join("..", "..", "testdata", "release", filepath.Join(names...))
}

// readFixture returns a file that the release wrote. With -record, it first
// makes a missing one. It never replaces one.
func readFixture(t *testing.T, name string, produce func(*testing.T, binary) string) string {
	t.Helper()
	path := fixture(name)
	if _, err := os.Stat(path); *record && os.IsNotExist(err) {
		writeFile(t, path, []byte(produce(t, released(t))))
	}
	return string(readFile(t, path))
}

// checkListing fails for each line of the release's listing that today's lacks.
func checkListing(t *testing.T, name string, list func(*testing.T, binary) []string) {
	t.Helper()
	text := readFixture(t, name, func(t *testing.T, b binary) string {
		lines := slices.Compact(slices.Sorted(slices.Values(list(t, b))))
		return strings.Join(lines, "\n") + "\n"
	})
	got := list(t, current(t))
	for _, line := range strings.Split(strings.TrimSuffix(text, "\n"), "\n") {
		if !slices.Contains(got, line) {
			t.Errorf("%s: no longer true: %s", name, line)
		}
	}
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return data
}

func writeFile(t *testing.T, path string, data []byte) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o777))
	check(t, os.WriteFile(path, data, 0o666))
}

// tempFolder returns a new folder by its path without links, as isingd reports it.
func tempFolder(t *testing.T) string {
	t.Helper()
	folder, err := filepath.EvalSymlinks(t.TempDir())
	check(t, err)
	return folder
}

func writeTree(t *testing.T, folder string, files map[string][]byte) {
	t.Helper()
	for name, data := range files {
		writeFile(t, filepath.Join(folder, name), data)
	}
}

// readTree returns the files below a folder by their relative paths.
func readTree(t *testing.T, folder string) map[string][]byte {
	t.Helper()
	files := map[string][]byte{}
	check(t, filepath.WalkDir(folder, func(path string, entry os.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[strings.TrimPrefix(path, folder+"/")] = readFile(t, path)
		}
		return err
	}))
	return files
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
