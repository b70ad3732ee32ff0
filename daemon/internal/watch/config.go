package watch

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/ledger"
	"github.com/isingd/isingd/daemon/internal/scan"
	"github.com/isingd/isingd/internal/atomicfile"
)

// After is what happens to an input that has ended.
type After string

// With Move and Delete, a failed input is moved to its folder's Failed.
const (
	Keep   After = "keep"
	Move   After = "move"
	Delete After = "delete"
)

// Folder is one input folder and where its files go.
type Folder struct {
	In, Out string
	// Done and Failed take inputs. Their defaults are subfolders of Out.
	Done, Failed string
	// Model is a shipped model's name or a path.
	Model string
}

// Config is a [Watcher]'s settings.
type Config struct {
	Folders []Folder
	State   string // empty for the default
	After   After
	Ignore  []string
	Events  bool
	Files   atomicfile.Options

	Settle time.Duration // how long any file must stay unchanged
	Grace  time.Duration // likewise, for one that may be incomplete
	Rescan time.Duration

	// Recipe gets a model from load and checks the other settings against it.
	Recipe func(model string, load Loader) (convert.Recipe, error)
	// Version is the program's. Failures are tried again when it changes.
	Version string
	// Reloads asks to read the models again, to rescan and to retry what waits.
	Reloads <-chan os.Signal
}

// resolve makes every path absolute and free of links, and checks the layout.
func (c *Config) resolve() error {
	c.Folders = slices.Clone(c.Folders)
	for i := range c.Folders {
		f := &c.Folders[i]
		f.Done = cmp.Or(f.Done, filepath.Join(f.Out, "originals"))
		f.Failed = cmp.Or(f.Failed, filepath.Join(f.Out, "failed"))
		if info, err := os.Stat(f.In); err != nil {
			return fmt.Errorf("input folder: %w", err)
		} else if !info.IsDir() {
			return fmt.Errorf("%s is not a folder; 'isingd run' takes files", f.In)
		}
		for _, path := range []*string{&f.In, &f.Out, &f.Done, &f.Failed} {
			resolved, err := scan.Resolve(*path)
			if err != nil {
				return err
			}
			*path = resolved
		}
		if slices.ContainsFunc(c.Folders[:i], func(other Folder) bool { return other.In == f.In }) {
			return fmt.Errorf("input folder %s is given twice", f.In)
		}
	}
	var err error
	if c.State == "" {
		c.State, err = c.defaultState()
	} else {
		c.State, err = scan.Resolve(c.State)
	}
	if err != nil {
		return err
	}
	for _, f := range c.Folders {
		if slices.ContainsFunc(c.written(), func(path string) bool { return isSameFolder(path, f.In) }) {
			return fmt.Errorf("%s is an input folder, so it cannot also take results, state or handled inputs; use a subfolder or another folder", f.In)
		}
	}
	return nil
}

// written lists the folders that the daemon writes to.
func (c *Config) written() []string {
	folders := []string{c.State}
	for _, f := range c.Folders {
		folders = append(append(folders, f.Out), c.archives(f)...)
	}
	slices.Sort(folders)
	return slices.Compact(folders)
}

// archives lists the folders that a folder's inputs are moved to.
func (c *Config) archives(f Folder) []string {
	switch c.After {
	case Move:
		return []string{f.Done, f.Failed}
	case Delete:
		return []string{f.Failed}
	}
	return nil
}

// defaultState picks the first usable place outside the inputs: systemd's, the
// user's, or a hidden folder among the results.
func (c *Config) defaultState() (string, error) {
	candidates := filepath.SplitList(os.Getenv("STATE_DIRECTORY"))
	if base := userStateFolder(); base != "" {
		candidates = append(candidates, c.firstInUse(func(f Folder) string {
			key := sha256.Sum256([]byte(f.In + "\x00" + f.Out))
			return filepath.Join(base, "isingd", fmt.Sprintf("%x", key[:8]))
		}))
	}
	cause := errors.New("all places are inside them")
	for _, candidate := range append(candidates, c.firstInUse(func(f Folder) string { return filepath.Join(f.Out, ".isingd") })) {
		path, err := scan.Resolve(candidate)
		inside := slices.ContainsFunc(c.Folders, func(f Folder) bool { return scan.Within(path, f.In) })
		if err != nil || inside {
			continue
		}
		cause = checkWritable(path)
		if cause == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("found no writable place outside the inputs for the record of finished work (%w); give --state DIR", cause)
}

func userStateFolder() string {
	if base := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(base) {
		return base
	}
	if home := os.Getenv("HOME"); filepath.IsAbs(home) && home != "/" {
		return filepath.Join(home, ".local", "state")
	}
	return ""
}

// firstInUse returns the first state folder that holds a record, or else the first
// of all. Adding or reordering input folders thus redoes nothing.
func (c *Config) firstInUse(place func(Folder) string) string {
	i := slices.IndexFunc(c.Folders, func(f Folder) bool { return !ledger.LastWritten(place(f)).IsZero() })
	return place(c.Folders[max(i, 0)])
}

// checkWritable lets a full disk pass, since the daemon waits for room.
func checkWritable(folder string) error {
	err := atomicfile.Options{}.CheckWritable(folder)
	if atomicfile.IsFull(err) && !errors.Is(err, syscall.EROFS) {
		return nil
	}
	return err
}

// isSameFolder also sees through a second mount.
func isSameFolder(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func isMissing(path string) bool {
	_, err := os.Lstat(path)
	return errors.Is(err, fs.ErrNotExist)
}
