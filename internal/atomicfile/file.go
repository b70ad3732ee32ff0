// Package atomicfile puts files in place so that neither a crash nor a full disk
// leaves a partial one under its final name.
package atomicfile

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// Options say how files are written. The zero value is the safest.
type Options struct {
	// Mode is the files' permissions. Zero stands for 0666 under the umask.
	Mode fs.FileMode
	// Unsynced skips the waits for the disk. Files then survive the death of
	// the process, but perhaps not a power cut.
	Unsynced bool
}

// File is a file that is written under a hidden name, and gets its own when it
// is published. Both are in one folder, so publishing never crosses a device.
type File struct {
	path      string
	temporary string // empty once published
	options   Options
	file      *os.File
}

// Create starts a file that is to become path, creating folders as needed. Write
// to it, close it, and then publish or discard it.
func Create(path string, options Options) (*File, error) {
	f := &File{path: path, temporary: filepath.Join(filepath.Dir(path), temporaryName()), options: options}
	const flags = os.O_WRONLY | os.O_CREATE | os.O_EXCL
	mode := cmp.Or(options.Mode, 0o666)
	var err error
	f.file, err = os.OpenFile(f.temporary, flags, mode)
	if errors.Is(err, fs.ErrNotExist) {
		if err := options.MakeFolder(filepath.Dir(path)); err != nil {
			return nil, err
		}
		f.file, err = os.OpenFile(f.temporary, flags, mode)
	}
	if err != nil {
		return nil, f.explain(err)
	}
	return f, nil
}

func (f *File) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	return n, f.explain(err)
}

// Close completes the file, which stays hidden. A network file system may report
// a full disk only now.
func (f *File) Close() error {
	var err error
	if f.options.Mode != 0 {
		err = f.file.Chmod(f.options.Mode)
	}
	if err == nil && !f.options.Unsynced {
		err = f.file.Sync()
	}
	closeErr := f.file.Close()
	return f.explain(cmp.Or(err, closeErr))
}

// explain makes an error of package os name the destination instead of the temporary file.
func (f *File) explain(err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		return &fs.PathError{Op: "write", Path: f.path, Err: cause}
	}
	return err
}

// Publish gives a closed file its final name, replacing any file of that name.
// The name survives a power cut once [Options.SyncFolder] has returned.
func (f *File) Publish() error { return f.publish(os.Rename) }

// PublishNew is like Publish, but fails with [fs.ErrExist] if the name is in use.
func (f *File) PublishNew() error { return f.publish(renameNew) }

// HiddenPath returns where the file is until it is published.
func (f *File) HiddenPath() string { return f.temporary }

func (f *File) publish(rename func(from, to string) error) error {
	if err := rename(f.temporary, f.path); err != nil {
		return f.explain(err)
	}
	f.temporary = ""
	return nil
}

// Discard removes the file unless it was published.
func (f *File) Discard() {
	if f.temporary != "" {
		f.file.Close()
		_ = os.Remove(f.temporary) // what stays is left to RemoveAbandoned
	}
}

// stage returns a closed file with the given content.
func stage(path string, options Options, content func(io.Writer) error) (*File, error) {
	f, err := Create(path, options)
	if err != nil {
		return nil, err
	}
	err = content(f)
	if err == nil {
		err = f.Close()
	}
	if err != nil {
		f.Discard()
		return nil, err
	}
	return f, nil
}

// WriteFunc publishes a file that content writes, and syncs its folder.
func WriteFunc(path string, options Options, content func(io.Writer) error) error {
	f, err := stage(path, options, content)
	if err != nil {
		return err
	}
	defer f.Discard()
	if err := f.Publish(); err != nil {
		return err
	}
	return options.SyncFolder(filepath.Dir(path))
}

// Write is like [WriteFunc] for content that is in memory.
func Write(path string, options Options, content []byte) error {
	return WriteFunc(path, options, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

// SyncFolder makes the names in a folder survive a power cut, on file systems
// that can.
func (o Options) SyncFolder(path string) error {
	if o.Unsynced {
		return nil
	}
	folder, err := os.Open(path)
	if errors.Is(err, fs.ErrPermission) {
		return nil // a drop box: writable, but not readable
	}
	if err != nil {
		return err
	}
	defer folder.Close()
	if err := folder.Sync(); !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}

// MakeFolder is like [os.MkdirAll], but the new folders survive a power cut.
func (o Options) MakeFolder(path string) error {
	info, err := os.Stat(path)
	switch parent := filepath.Dir(path); {
	case err == nil && !info.IsDir():
		return &fs.PathError{Op: "mkdir", Path: path, Err: syscall.ENOTDIR}
	case !errors.Is(err, fs.ErrNotExist) || parent == path:
		return err
	default:
		if err := o.MakeFolder(parent); err != nil {
			return err
		}
		if err := os.Mkdir(path, 0o777); err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
		return o.SyncFolder(parent)
	}
}

// CheckWritable creates the folder and makes sure that files can be created in it.
func (o Options) CheckWritable(path string) error {
	probe, err := Create(filepath.Join(path, "probe"), o)
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return &fs.PathError{Op: "write in", Path: path, Err: failed.Err}
	} else if err != nil {
		return err
	}
	probe.Discard()
	return nil
}

// IgnoresCase reports whether names that differ only in case are one file in a
// folder, as on most SMB shares and on macOS.
func IgnoresCase(folder string) bool {
	probe, err := Create(filepath.Join(folder, "probe"), Options{})
	if err != nil {
		return false
	}
	defer probe.Discard()
	_, err = os.Lstat(filepath.Join(folder, strings.ToUpper(filepath.Base(probe.temporary))))
	return err == nil
}

// IsFull reports whether an error means that the volume, a quota or the
// process's limit takes no more data for now.
func IsFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG) || errors.Is(err, syscall.EROFS)
}
