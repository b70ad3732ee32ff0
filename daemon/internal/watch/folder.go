package watch

import (
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/scan"
)

// folder is an input folder that is being watched. It turns observations into items of the queue.
type folder struct {
	Folder
	watcher *Watcher
	index   int
	// subfolder takes the results whose names another input folder has
	// taken. It is empty if this folder has its output to itself.
	subfolder string
	tracker   *scan.Tracker
	recipe    atomic.Pointer[recipe]
	// pauses counts the times in a row that work could not go on, for want
	// of disk or workers.
	pauses atomic.Int32
}

func (f *folder) use(r convert.Recipe) { f.recipe.Store(f.watcher.newRecipe(r, f.Out)) }

func (f *folder) relative(path string) string {
	return strings.TrimLeft(strings.TrimPrefix(path, f.In), string(filepath.Separator))
}

// isInPlace reports whether a file was written under its final name. Without an
// event, its times tell: a write sets both together, and a rename only the ctime.
func isInPlace(seen scan.Observation) bool {
	if seen.Source == scan.Created || seen.Source == scan.InMovedFolder {
		return seen.Stamp.Size == 0
	}
	return seen.Source == scan.Written || seen.Stamp.Changed-seen.Stamp.Modified < int64(time.Millisecond)
}

// Observe implements [scan.Observer].
func (f *folder) Observe(seen scan.Observation) {
	w := f.watcher
	var linked []string
	if seen.Link != scan.NoLink && w.removes() {
		linked = w.linkedInputs(seen.Path)
	}
	// Any other broken link may lead to a share that is not mounted yet.
	if seen.Link == scan.BrokenLink && len(linked) == 0 {
		return
	}
	f.enqueue(seen)
	if w.removes() {
		w.queue.noteLink(seen.Path, linked)
	}
}

func (f *folder) enqueue(seen scan.Observation) {
	w := f.watcher
	if w.queue.refresh(seen) {
		return
	}
	record := w.ledger.Get(seen.Path)
	known := record.State != "" && record.Stamp == seen.Stamp
	if known && f.recipe.Load().isFinal(record) && !w.removes() {
		return
	}
	next := file{path: seen.Path, folder: f, stamp: seen.Stamp, device: seen.Device, quietSince: time.Now(), inPlace: isInPlace(seen)}
	// A file that only a rescan finds may be on a share, whose server's clock may
	// differ from ours. Its wait starts now, and not at its ctime.
	trustClock := known || seen.Source == scan.AtStart || seen.Source == scan.InNewFolder || seen.Source == scan.InMovedFolder
	if changed := time.Unix(0, seen.Stamp.Changed); trustClock && changed.Before(next.quietSince) {
		next.quietSince = changed
	}
	// A file suspected of crashes waits, so that the other files are done before it can crash
	// the process again, and a burst of kills is not blamed on it.
	var delay time.Duration
	next.crashSuspect = known && record.Attempts >= suspectAttempts
	if next.crashSuspect && record.Attempts < maxAttempts {
		delay = w.config.Settle << (1 + record.Attempts - suspectAttempts)
	}
	if !w.queue.add(next, delay) {
		w.queue.refresh(seen)
	} else if seen.Source == scan.ByRescan && !known {
		w.counters.rescanFinds.Inc()
	}
}

// Removed implements [scan.Observer].
func (f *folder) Removed(path string) { f.watcher.queue.drop(path) }

// Overflowed implements [scan.Observer].
func (f *folder) Overflowed() { f.watcher.counters.overflows.Inc() }

// FullRescan implements [scan.Observer]. It drops the records of files that are
// gone, but not those of a share that is merely unmounted.
func (f *folder) FullRescan() func(device uint64, empty bool) {
	unseen := f.watcher.ledger.Mark(func(path string) bool { return f.watcher.folderOf(path) == f })
	return func(device uint64, empty bool) {
		for path, record := range unseen() {
			if _, err := scan.Stat(path); scan.IsGone(err) && (!empty || record.Device == device) && !f.keepsName(path, record) {
				f.watcher.forget(path, record)
			}
		}
	}
}
