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
	"cmp"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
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
	return binary(clitest.Binary(t))
}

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
		filetest.Write(t, path, []byte(produce(t, released(t))))
	}
	return string(filetest.Read(t, path))
}

// corrected maps what the release did wrong to what is right.
var corrected = map[string]string{
	// Status 2 keeps a service down, and the folder may be a mount that is late.
	"watch missing --out out: 2": "watch missing --out out: 1",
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
		if !slices.Contains(got, cmp.Or(corrected[line], line)) {
			t.Errorf("%s: no longer true: %s", name, line)
		}
	}
}

// tempFolder returns a new folder by its path without links, as isingd reports it.
func tempFolder(t *testing.T) string {
	t.Helper()
	folder, err := filepath.EvalSymlinks(t.TempDir())
	filetest.Must(t, err)
	return folder
}

func writeTree(t *testing.T, folder string, files map[string][]byte) {
	t.Helper()
	for name, data := range files {
		filetest.Write(t, filepath.Join(folder, name), data)
	}
}

// readTree returns the files below a folder by their relative paths.
func readTree(t *testing.T, folder string) map[string][]byte {
	t.Helper()
	files := map[string][]byte{}
	filetest.Must(t, filepath.WalkDir(folder, func(path string, entry os.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[strings.TrimPrefix(path, folder+"/")] = filetest.Read(t, path)
		}
		return err
	}))
	return files
}
