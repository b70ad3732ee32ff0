// Package outfile writes the single file that a long command produces.
package outfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/isingd/isingd/internal/atomicfile"
	"github.com/isingd/isingd/internal/quote"
)

// Check makes the file's folder and tries to write there, so that a wrong path
// shows before the work is done.
func Check(path string) error {
	info, err := os.Stat(path)
	switch {
	case err == nil && info.IsDir() || os.IsPathSeparator(path[len(path)-1]):
		return fmt.Errorf("%s is a folder; name a file", quote.Name(path))
	case IsStream(path):
		return nil
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return cannotWrite(path, err)
	}
	return cannotWrite(path, atomicfile.Options{}.CheckWritable(filepath.Dir(resolved(path))))
}

// Write replaces the file in one step, so that a daemon that reloads it, or a
// crash, never meets half of it. A device or pipe is simply written to.
func Write(path string, data []byte) error {
	if stream := standardStream(path); stream != nil {
		_, err := stream.Write(data)
		return cannotWrite(path, err)
	}
	if IsStream(path) {
		return cannotWrite(path, os.WriteFile(path, data, 0o666))
	}
	return cannotWrite(path, atomicfile.Write(resolved(path), atomicfile.Options{}, data))
}

// Beside names a file next to the one that [Write] replaces for path, in the
// folder that [Check] has tried. A stream has no such place, and stands for itself.
func Beside(path, suffix string) string {
	if IsStream(path) {
		return path
	}
	return resolved(path) + suffix
}

// IsStream reports whether path is a device, a pipe, stdout or stderr, where a
// second [Write] would follow the first instead of replacing it.
func IsStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular() || standardStream(path) != nil
}

// IsStdout reports whether path leads to where stdout goes, as /dev/stdout does.
func IsStdout(path string) bool { return standardStream(path) == os.Stdout }

// standardStream returns stdout or stderr if path leads to the same file.
// Replacing that file would leave a link such as /dev/stdout dangling, and the
// next Write would replace the link itself.
func standardStream(path string) *os.File {
	info, err := os.Stat(path)
	if err != nil {
		return nil
	}
	for _, stream := range []*os.File{os.Stdout, os.Stderr} {
		if own, err := stream.Stat(); err == nil && os.SameFile(info, own) {
			return stream
		}
	}
	return nil
}

// resolved keeps a link in place by replacing what it points to.
func resolved(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

func cannotWrite(path string, err error) error {
	if err == nil {
		return nil
	}
	if detail, ok := errors.AsType[*fs.PathError](err); ok {
		err = detail.Err
	} else if detail, ok := errors.AsType[*os.LinkError](err); ok {
		err = detail.Err
	}
	return fmt.Errorf("cannot write %s: %w", quote.Name(path), err)
}
