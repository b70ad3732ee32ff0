package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/isingd/isingd/internal/testing/filetest"
)

func TestFailedWriteLeavesTheOldFileAndNothingElse(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "a")
	filetest.Write(t, path, []byte("old"))
	err := WriteFunc(path, Options{}, func(w io.Writer) error {
		_, err := io.WriteString(w, "half")
		return errors.Join(err, syscall.ENOSPC)
	})
	if !IsFull(err) || string(filetest.Read(t, path)) != "old" {
		t.Errorf("error %v, content %q", err, filetest.Read(t, path))
	}
	filetest.ExpectFiles(t, folder, "a")
}

func TestStagedFileIsHiddenBesideItsDestination(t *testing.T) {
	folder := t.TempDir()
	name := filepath.Join("sub", strings.Repeat("n", 255))
	staged, err := Create(filepath.Join(folder, name), Options{})
	filetest.Must(t, err)
	filetest.Must(t, staged.Close())
	if files := filetest.Files(folder); len(files) != 1 || !strings.HasPrefix(files[0], "sub/.") {
		t.Errorf("staged as %q", files)
	}
	filetest.Must(t, staged.Publish())
	filetest.ExpectFiles(t, folder, name)
}

func TestModeFollowsTheUmaskUnlessGiven(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o027))
	for mode, want := range map[os.FileMode]os.FileMode{0: 0o640, 0o664: 0o664} {
		path := filepath.Join(t.TempDir(), "a")
		filetest.Must(t, Write(path, Options{Mode: mode}, nil))
		if info, err := os.Stat(path); err != nil || info.Mode() != want {
			t.Errorf("mode %v gives %v, %v; want %v", mode, info.Mode(), err, want)
		}
	}
}

func TestMoveByCopyKeepsASourceThatChanged(t *testing.T) {
	changed := errors.New("changed")
	for failingCheck := 1; failingCheck <= 3; failingCheck++ {
		folder, checks := t.TempDir(), 0
		from, to := filepath.Join(folder, "from"), filepath.Join(folder, "to")
		filetest.Write(t, from, []byte("scan"))
		err := MoveByCopy(from, to, func() error {
			checks++
			if checks == failingCheck {
				return changed
			}
			return nil
		})
		filetest.ExpectFiles(t, folder, [][]string{{"from"}, {"from", "to"}, {"to"}}[failingCheck-1]...)
		if errors.Is(err, changed) != (failingCheck < 3) {
			t.Errorf("check %d: %v", failingCheck, err)
		}
	}
}

func TestMoveCrossesDevices(t *testing.T) {
	other, err := os.MkdirTemp("/dev/shm", "isingd-test-")
	if err != nil {
		t.Skip("no second device:", err)
	}
	defer os.RemoveAll(other)
	from, to := filepath.Join(t.TempDir(), "a"), filepath.Join(other, "sub", "a")
	filetest.Write(t, from, []byte("scan"))
	filetest.Must(t, Move(from, to, func() error { return nil }))
	if filetest.Exists(from) || string(filetest.Read(t, to)) != "scan" {
		t.Error("not moved")
	}
}

func TestMovedLinkStillLeadsToItsContent(t *testing.T) {
	folder := t.TempDir()
	from, to := filepath.Join(folder, "link"), filepath.Join(folder, "sub", "link")
	filetest.Write(t, filepath.Join(folder, "a"), []byte("scan"))
	filetest.Must(t, os.Symlink("a", from))
	filetest.Must(t, MoveByCopy(from, to, func() error { return nil }))
	filetest.ExpectFiles(t, folder, "a", "sub/link")
	if got := filetest.Read(t, to); string(got) != "scan" {
		t.Errorf("it leads to %q", got)
	}
}

func TestBrokenLinkIsMovedAsALink(t *testing.T) {
	folder := t.TempDir()
	from, to := filepath.Join(folder, "link"), filepath.Join(folder, "sub", "link")
	filetest.Must(t, os.Symlink("gone", from))
	filetest.Must(t, MoveByCopy(from, to, func() error { return nil }))
	filetest.ExpectFiles(t, folder, "sub/link")
	if target, _ := os.Readlink(to); target != "gone" {
		t.Errorf("it leads to %q", target)
	}
}

func TestMovingReplacesNothing(t *testing.T) {
	folder := t.TempDir()
	from, to := filepath.Join(folder, "new"), filepath.Join(folder, "old")
	filetest.Write(t, from, []byte("new"))
	filetest.Write(t, to, []byte("old"))
	unchanged := func() error { return nil }
	for i, err := range []error{Move(from, to, unchanged), MoveByCopy(from, to, unchanged), checkAndRename(from, to)} {
		if !errors.Is(err, fs.ErrExist) {
			t.Errorf("way %d: got %v", i, err)
		}
	}
	filetest.ExpectFiles(t, folder, "new", "old")
	if got := filetest.Read(t, to); string(got) != "old" {
		t.Errorf("the old file holds %q", got)
	}
}

func TestIgnoresCaseAgreesWithTheDisk(t *testing.T) {
	folder := t.TempDir()
	filetest.Write(t, filepath.Join(folder, "a"), nil)
	if got, want := IgnoresCase(folder), filetest.Exists(filepath.Join(folder, "A")); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
	filetest.ExpectFiles(t, folder, "a")
}

func TestOnlyTheFilesOfDeadProcessesAreRemoved(t *testing.T) {
	folder := t.TempDir()
	of := func(host uint32, process int) string {
		return fmt.Sprintf(temporaryPattern, host, process, processToken+1, 1)
	}
	kept := []string{temporaryName(), of(host(), os.Getppid()), of(host()+1, os.Getpid()), ".isingd-notes"}
	for _, name := range append(kept, "sub/"+of(host(), os.Getpid()), of(host(), 1<<30)) {
		filetest.Write(t, filepath.Join(folder, name), nil)
	}
	if removed, _ := RemoveAbandoned(t.Context(), folder); removed != 2 {
		t.Errorf("removed %d files, want 2", removed)
	}
	filetest.ExpectFiles(t, folder, kept...)
}
