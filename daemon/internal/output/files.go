// Package output stores the results of an input as files: all of them, or none.
package output

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/internal/atomicfile"
)

// Files is the [convert.Sink] that writes hidden files beside their final places.
type Files struct {
	// Base is the output folder joined with the input's name.
	Base    string
	Options atomicfile.Options
	// KeepExisting makes Publish fail with [fs.ErrExist] rather than replace a file.
	KeepExisting bool

	mutex sync.Mutex
	files map[convert.Result]*lazyFile
}

// Create implements [convert.Sink].
func (f *Files) Create(result convert.Result) (io.WriteCloser, error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if f.files == nil {
		f.files = map[convert.Result]*lazyFile{}
	}
	if earlier := f.files[result]; earlier != nil {
		earlier.discard()
	}
	file := &lazyFile{path: WithSuffix(f.Base, result.Suffix()), options: f.Options}
	f.files[result] = file
	buffer := buffers.Get().(*bufio.Writer)
	buffer.Reset(file)
	return bufferedFile{buffer, file}, nil
}

// Publish gives the results of a converted input their names, and returns that of
// the first. It goes backwards, so that a consumer who sees the first result can
// rely on all the others.
func (f *Files) Publish(in *convert.Input) (first string, err error) {
	publish := (*atomicfile.File).Publish
	if f.KeepExisting {
		publish = (*atomicfile.File).PublishNew
	}
	var published []string
	for _, result := range slices.Backward(convert.Results(in.Settings, in.Pages)) {
		file := f.files[result]
		err := publish(file.file)
		if f.KeepExisting && errors.Is(err, fs.ErrExist) {
			err = errors.Join(err, Remove(published))
		}
		if err != nil {
			return "", writeError(err)
		}
		published = append(published, file.path)
	}
	return published[len(published)-1], writeError(f.Options.SyncFolder(filepath.Dir(f.Base)))
}

// HiddenPaths returns where the results of a converted input are until they are
// published, in the order of [Paths].
func (f *Files) HiddenPaths(in *convert.Input) []string {
	var paths []string
	for _, result := range convert.Results(in.Settings, in.Pages) {
		paths = append(paths, f.files[result].file.HiddenPath())
	}
	return paths
}

// Remove removes those of the results that exist, as far as it can.
func Remove(paths []string) error {
	var first error
	for _, path := range paths {
		if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
			first = cmp.Or(first, err)
		}
	}
	return first
}

// Discard removes the results that were not published.
func (f *Files) Discard() {
	for _, file := range f.files {
		file.discard()
	}
}

// Convert converts an input file and publishes its results, unless the file has
// changed meanwhile, in which case unchanged returns an error. It calls prepare
// when nothing is left to do but publishing.
func (f *Files) Convert(ctx context.Context, c *convert.Converter, in *convert.Input, unchanged func() error, prepare func()) (observe.Success, error) {
	defer f.Discard()
	start := time.Now()
	success, err := c.Convert(ctx, in, f)
	// A change explains any other error, so it comes first.
	if err := cmp.Or(unchanged(), err, context.Cause(ctx)); err != nil {
		return success, err
	}
	prepare()
	success.Output, err = f.Publish(in)
	success.Elapsed = time.Since(start)
	return success, err
}

// bufferBytes holds the mask of a typical page. Such a result touches the disk
// only when it is closed, so a slow disk does not hold up a computing thread.
const bufferBytes = 512 << 10

var buffers = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, bufferBytes) }}

type bufferedFile struct {
	*bufio.Writer
	file *lazyFile
}

func (b bufferedFile) Close() error {
	defer buffers.Put(b.Writer)
	if err := b.Flush(); err != nil {
		return err
	}
	if err := b.file.create(); err != nil { // for an empty result
		return err
	}
	return writeError(b.file.file.Close())
}

// lazyFile creates its file at the first write.
type lazyFile struct {
	path    string
	options atomicfile.Options
	file    *atomicfile.File
}

func (l *lazyFile) create() (err error) {
	if l.file == nil {
		l.file, err = atomicfile.Create(l.path, l.options)
	}
	return writeError(err)
}

func (l *lazyFile) Write(p []byte) (int, error) {
	if err := l.create(); err != nil {
		return 0, err
	}
	n, err := l.file.Write(p)
	return n, writeError(err)
}

func (l *lazyFile) discard() {
	if l.file != nil {
		l.file.Discard()
	}
}

func writeError(err error) error {
	if err == nil {
		return nil
	}
	return execute.WriteError{Err: err}
}
