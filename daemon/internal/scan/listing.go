package scan

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"time"

	"github.com/isingd/isingd/internal/permission"
)

// stampGranularity is the coarsest clock of common file systems. A folder that
// changed more recently could change again and keep its stamp.
const stampGranularity = 2 * time.Second

var errRootUnreadable = errors.New("an input folder is missing or cannot be read")

// folder is what the tracker remembers of a folder's last listing.
type folder struct {
	status
	trusted bool // while its stamp stays the same, so do the names in it
	failing bool // the last listing failed, and was logged
	empty   bool
	reached bool // by the full rescan under way
}

func (t *Tracker) fullRescan(ctx context.Context, source Source) {
	finish := t.observer.FullRescan()
	for _, f := range t.folders {
		f.reached = false
	}
	t.listTrees(ctx, []string{t.root}, source, true)
	if ctx.Err() != nil {
		return
	}
	for path, f := range t.folders {
		if !f.reached {
			t.forget(path)
		}
	}
	if root := t.folders[t.root]; !root.failing {
		finish(root.device, root.empty)
	}
}

// changedFolders returns the known folders whose names may have changed.
func (t *Tracker) changedFolders() []string {
	var changed []string
	for path, f := range t.folders {
		t.advance()
		if now, err := stat(path); err != nil || now != f.status || !f.trusted {
			changed = append(changed, path)
		}
	}
	slices.Sort(changed)
	return changed
}

func (t *Tracker) listAnnounced(ctx context.Context) {
	t.mutex.Lock()
	announced := t.announced
	t.announced = nil
	t.mutex.Unlock()
	if len(announced) == 0 {
		return
	}
	t.knowsAllFolders.Store(false)
	defer t.knowsAllFolders.Store(true)
	slices.Sort(announced)
	for _, path := range slices.Compact(announced) {
		source := InNewFolder
		// A new file sets both of a folder's times; renaming the folder sets only its ctime.
		if now, err := stat(path); err == nil && now.Changed > now.Modified {
			source = InMovedFolder
		}
		t.listTrees(ctx, []string{path}, source, true)
	}
}

// listTrees lists folders and, below them, the folders that are new or
// replaced, or all of them.
func (t *Tracker) listTrees(ctx context.Context, pending []string, source Source, all bool) {
	for len(pending) > 0 && ctx.Err() == nil {
		path := pending[0]
		pending = pending[1:]
		f := t.folders[path]
		if f == nil {
			f = &folder{}
			t.folders[path] = f
		}
		f.reached = true
		f.empty = true
		err := t.prepare(path, f)
		if err == nil {
			err = list(ctx, path, t.filter, func(e entry) {
				t.advance()
				f.empty = false
				switch child := filepath.Join(path, e.name); {
				case e.isFolder():
					if known := t.folders[child]; all || known == nil || !known.sameAs(e.status) {
						pending = append(pending, child)
					}
				case e.mayBeInput() || e.err != nil: // the attempt to read it will report the error
					t.observer.Observe(e.observedAt(child, source))
				}
			})
		}
		if ctx.Err() == nil {
			t.recordListing(path, f, err)
		}
	}
}

// prepare notes a folder's stamp and watches it. Both come before the listing,
// so that no change falls between them.
func (t *Tracker) prepare(path string, f *folder) error {
	now, err := stat(path)
	if path != t.root {
		now, err = statEntry(workingFolder, path)
		if err == nil && (!now.isFolder() || t.filter.excludes(now)) {
			err = ErrNotRegular
		}
	}
	if err != nil {
		return err
	}
	if !now.sameAs(f.status) {
		t.watches.remove(path)
	}
	// With a server's clock running ahead, a stamp is trusted once seen twice.
	f.trusted = time.Since(time.Unix(0, now.Changed)) > stampGranularity || now == f.status && now.Changed > time.Now().UnixNano()
	f.status = now
	t.watches.add(path)
	return nil
}

// recordListing records how a listing went, and logs the changes in that.
func (t *Tracker) recordListing(path string, f *folder, err error) {
	switch {
	case IsGone(err) && path != t.root:
		t.forget(path)
		return
	case err != nil && !f.failing:
		t.log.Error("cannot list a folder; will keep trying", "folder", path, "error", permission.Explain(err))
	case err == nil && f.failing:
		t.log.Info("the folder can be listed again", "folder", path)
	}
	f.failing = err != nil
	f.trusted = f.trusted && !f.failing
	if path == t.root {
		t.mutex.Lock()
		defer t.mutex.Unlock()
		t.problem = nil
		if f.failing {
			t.problem = errRootUnreadable
		}
	}
}

func (t *Tracker) forget(path string) {
	delete(t.folders, path)
	t.watches.remove(path)
}
