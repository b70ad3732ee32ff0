package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

// synced is how inputs are moved: the copy may soon be the only one.
var synced Options

// Move moves a file, creating folders as needed. Across devices it copies,
// syncs and renames before it deletes. It calls unchanged just before the
// source would go, and gives up if that returns an error. A relative link, which
// would lead nowhere from its new place, becomes a copy too.
func Move(from, to string, unchanged func() error) error {
	if err := synced.MakeFolder(filepath.Dir(to)); err != nil {
		return err
	}
	if err := unchanged(); err != nil {
		return err
	}
	if target, err := os.Readlink(from); err == nil && !filepath.IsAbs(target) {
		return moveByCopy(from, to, unchanged)
	}
	switch err := os.Rename(from, to); {
	case errors.Is(err, syscall.EXDEV):
		return moveByCopy(from, to, unchanged)
	case err != nil:
		return err
	}
	return synced.SyncFolder(filepath.Dir(to))
}

func moveByCopy(from, to string, unchanged func() error) error {
	source, err := os.Open(from)
	if err != nil {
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
		staged.Publish,
		func() error { return synced.SyncFolder(filepath.Dir(to)) },
		unchanged,
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return os.Remove(from)
}
