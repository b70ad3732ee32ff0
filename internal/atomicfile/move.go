package atomicfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

// synced is how inputs are moved: the copy may soon be the only one.
var synced Options

// Move moves a file, creating folders as needed, and fails with [fs.ErrExist]
// rather than replace another. It calls unchanged just before the source would go,
// and gives up if that returns an error. Across devices it is [MoveByCopy].
func Move(from, to string, unchanged func() error) error {
	if err := synced.MakeFolder(filepath.Dir(to)); err != nil {
		return err
	}
	if err := unchanged(); err != nil {
		return err
	}
	switch err := renameNew(from, to); {
	case errors.Is(err, syscall.EXDEV):
		return MoveByCopy(from, to, unchanged)
	case err != nil:
		return err
	}
	return synced.SyncFolder(filepath.Dir(to))
}

// checkAndRename is renameNew where the system cannot do it in one step.
func checkAndRename(from, to string) error {
	if _, err := os.Lstat(to); err == nil {
		return &os.LinkError{Op: "rename", Old: from, New: to, Err: syscall.EEXIST}
	}
	return os.Rename(from, to)
}

// MoveByCopy is like [Move], but copies, syncs and renames before it deletes. A
// link thus becomes a copy of its target, unless it has none.
func MoveByCopy(from, to string, unchanged func() error) error {
	source, err := os.Open(from)
	if err != nil {
		if target, notLink := os.Readlink(from); notLink == nil && IsBrokenLinkError(err) {
			return moveBrokenLink(from, to, target)
		}
		return err
	}
	defer source.Close()
	info, err := source.Stat()
	if err != nil {
		return err
	}
	staged, err := stage(to, synced, func(w io.Writer) error {
		_, err := io.Copy(w, source)
		return err
	})
	if err != nil {
		return err
	}
	defer staged.Discard()
	// Some shares keep neither, and the content is what matters.
	_ = os.Chmod(staged.temporary, info.Mode().Perm())
	_ = os.Chtimes(staged.temporary, time.Time{}, info.ModTime())

	for _, step := range []func() error{
		unchanged,
		staged.PublishNew,
		func() error { return synced.SyncFolder(filepath.Dir(to)) },
		unchanged,
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return os.Remove(from)
}

// IsBrokenLinkError reports whether an error of following a link means that it leads to nothing.
func IsBrokenLinkError(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.ELOOP)
}

func moveBrokenLink(from, to, target string) error {
	if err := synced.MakeFolder(filepath.Dir(to)); err != nil {
		return err
	}
	if err := os.Symlink(target, to); err != nil {
		return err
	}
	return os.Remove(from)
}
