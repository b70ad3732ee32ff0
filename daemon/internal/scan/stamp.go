package scan

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/isingd/isingd/internal/atomicfile"
)

// Stamp is what a file's metadata says about its version. Different stamps
// mean that the content may have changed; only a hash can tell.
type Stamp struct {
	Size     int64  `json:"size"`
	Modified int64  `json:"mtime"` // nanoseconds since 1970
	Changed  int64  `json:"ctime"` // likewise; copying tools cannot set it
	Inode    uint64 `json:"inode"`
}

// ErrNotRegular is the error for a folder, pipe, socket or device where a file
// was expected.
var ErrNotRegular = errors.New("not a regular file")

// Link says whether a name is a symbolic link.
type Link int

// The values of Link. A link to a folder or a special file is never observed.
const (
	NoLink     Link = iota
	LinkToFile      // its stamp is the file's
	BrokenLink      // it leads to nothing, and its stamp is its own
)

// workingFolder stands for the current folder where a descriptor is expected.
const workingFolder = unix.AT_FDCWD

// status is the part of a stat result that this package uses.
type status struct {
	Stamp
	device uint64
	kind   uint32
	link   Link
}

func statusOf(raw *unix.Stat_t) status {
	return status{
		Stamp:  Stamp{Size: raw.Size, Modified: raw.Mtim.Nano(), Changed: raw.Ctim.Nano(), Inode: raw.Ino},
		device: widen(raw.Dev),
		kind:   uint32(widen(raw.Mode) & unix.S_IFMT),
	}
}

// widen converts fields whose type depends on the operating system.
func widen[T int32 | uint16 | uint32 | uint64](n T) uint64 { return uint64(n) }

func (s status) isFile() bool   { return s.kind == unix.S_IFREG }
func (s status) isFolder() bool { return s.kind == unix.S_IFDIR }

// mayBeInput reports whether an [Observer] is told of such an entry.
func (s status) mayBeInput() bool { return s.isFile() || s.link == BrokenLink }

func (s status) observedAt(path string, source Source) Observation {
	return Observation{Path: path, Stamp: s.Stamp, Device: s.device, Link: s.link, Source: source}
}

func (s status) sameAs(other status) bool { return s.device == other.device && s.Inode == other.Inode }

func statAt(folder int, name string, flags int) (status, error) {
	var raw unix.Stat_t
	for {
		switch err := unix.Fstatat(folder, name, &raw, flags); {
		case err == nil:
			return statusOf(&raw), nil
		case !errors.Is(err, unix.EINTR):
			return status{}, &fs.PathError{Op: "stat", Path: name, Err: err}
		}
	}
}

func stat(path string) (status, error) { return statAt(workingFolder, path, 0) }

// statEntry follows a link to a file, but not one to a folder, which could
// form a loop.
func statEntry(folder int, name string) (status, error) {
	own, err := statAt(folder, name, unix.AT_SYMLINK_NOFOLLOW)
	if err != nil || own.kind != unix.S_IFLNK {
		return own, err
	}
	switch target, err := statAt(folder, name, 0); {
	case err == nil && target.isFile():
		target.link = LinkToFile
		return target, nil
	case atomicfile.IsBrokenLinkError(err):
		own.link = BrokenLink
	}
	return own, nil
}

// IsBrokenLink reports whether path is still the [BrokenLink] with this stamp.
func IsBrokenLink(path string, stamp Stamp) bool {
	found, err := statEntry(workingFolder, path)
	return err == nil && found.link == BrokenLink && found.Stamp == stamp
}

// Stat returns the stamp of the regular file at path, following links.
func Stat(path string) (Stamp, error) {
	found, err := stat(path)
	if err == nil && !found.isFile() {
		err = &fs.PathError{Op: "open", Path: path, Err: ErrNotRegular}
	}
	return found.Stamp, err
}

// Open opens a regular file for reading. It does not block on a named pipe.
func Open(path string) (*os.File, Stamp, error) {
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, Stamp{}, err
	}
	stamp, err := Stat(path)
	if err == nil {
		err = checkOpened(file, stamp)
	}
	if err != nil {
		file.Close()
		return nil, Stamp{}, err
	}
	return file, stamp, nil
}

// ErrChanged means that a file was written or replaced while it was in use.
var ErrChanged = errors.New("the file changed while it was being read")

func checkOpened(file *os.File, want Stamp) error {
	var raw unix.Stat_t
	if err := unix.Fstat(int(file.Fd()), &raw); err != nil {
		return &fs.PathError{Op: "stat", Path: file.Name(), Err: err}
	}
	if opened := statusOf(&raw); opened.Inode != want.Inode || opened.Size != want.Size {
		return ErrChanged
	}
	return nil
}

// Unchanged returns nil if the file at path still has the stamp.
func Unchanged(path string, stamp Stamp) error {
	switch now, err := Stat(path); {
	case err != nil && IsBrokenLink(path, stamp):
		return nil
	case IsGone(err) || err == nil && now != stamp:
		return ErrChanged
	default:
		return err
	}
}

// IsGone reports whether an error means that there is no file at a path.
func IsGone(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) || errors.Is(err, ErrNotRegular)
}
