package scan

import (
	"errors"
	"io/fs"
	"log/slog"
	"path/filepath"
	"strings"
	"sync"
	"syscall"

	"github.com/fsnotify/fsnotify"

	"github.com/isingd/isingd/daemon/internal/channel"
)

// followEvents turns events into observations until the watcher is closed. It
// does no more than one stat for each, so that the kernel's queue drains.
func (t *Tracker) followEvents() {
	for {
		select {
		case event, open := <-t.watches.watcher.Events:
			if !open {
				return
			}
			t.handle(event)
		case err, open := <-t.watches.watcher.Errors:
			if !open {
				return
			}
			t.handleError(err)
		}
	}
}

func (t *Tracker) handleError(err error) {
	if errors.Is(err, fsnotify.ErrEventOverflow) {
		t.observer.Overflowed()
		t.log.Warn("events were lost in a burst; rescanning", "folder", t.root, "sysctl", "fs.inotify.max_queued_events")
	} else {
		t.log.Debug("a watch failed; rescanning", "folder", t.root, "error", err)
	}
	t.Rescan()
}

func (t *Tracker) handle(event fsnotify.Event) {
	path := filepath.Clean(event.Name)
	if path != t.root && t.filter.ignores(filepath.Base(path)) {
		return
	}
	if event.Has(fsnotify.Remove | fsnotify.Rename) {
		// Watches follow a renamed folder but go on reporting its old path. The
		// path may be in use again by now, so it is listed anew.
		if t.watches.removeTree(path) || path == t.root {
			t.announce(path)
		}
		t.observer.Removed(path)
		return
	}
	switch found, err := statEntry(workingFolder, path); {
	case err != nil: // gone again, or left to the next rescan
	case found.isFolder() && event.Has(fsnotify.Create):
		t.announce(path)
	case found.mayBeInput():
		source := Touched
		if event.Has(fsnotify.Write) {
			source = Written
		} else if event.Has(fsnotify.Create) {
			source = Created
		}
		t.observer.Observe(found.observedAt(path, source))
	}
}

func (t *Tracker) announce(folder string) {
	t.mutex.Lock()
	t.announced = append(t.announced, folder)
	t.mutex.Unlock()
	channel.Notify(t.wake)
}

// watches is the set of watched folders. Without a watcher it stays empty.
type watches struct {
	watcher *fsnotify.Watcher
	watch   func(path string) error // the watcher's Add, which tests replace
	log     *slog.Logger

	// The mutex is never held across calls to the watcher, which may wait for
	// the event loop.
	mutex   sync.Mutex
	active  map[string]bool
	refused map[string]bool
	warned  bool
}

func newWatches(wanted bool, log *slog.Logger) *watches {
	w := &watches{log: log, active: map[string]bool{}, refused: map[string]bool{}}
	if !wanted {
		return w
	}
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		w.watch = func(string) error { return err }
		return w
	}
	w.watcher, w.watch = watcher, watcher.Add
	return w
}

// add watches a folder. Doing so again is harmless, and mends a watch that
// ended without notice.
func (w *watches) add(path string) {
	if w.watch == nil {
		return
	}
	err := w.watch(path)
	w.mutex.Lock()
	defer w.mutex.Unlock()
	switch {
	case err == nil:
		w.active[path] = true
		delete(w.refused, path)
	case IsGone(err) || errors.Is(err, fs.ErrPermission) || errors.Is(err, fsnotify.ErrClosed): // the listing reports it
	default:
		w.refused[path] = true
		if !w.warned {
			w.warned = true
			w.log.Warn("cannot watch a folder; relying on rescans", "folder", path, "error", explainRefusal(err))
		}
	}
}

func explainRefusal(err error) string {
	switch {
	case errors.Is(err, syscall.ENOSPC):
		return "out of inotify watches: raise the sysctl fs.inotify.max_user_watches"
	case errors.Is(err, syscall.EMFILE):
		return "out of inotify instances or descriptors: raise the sysctl fs.inotify.max_user_instances, or ulimit -n"
	}
	return err.Error()
}

func (w *watches) remove(path string) {
	w.mutex.Lock()
	active := w.active[path]
	delete(w.active, path)
	delete(w.refused, path)
	w.mutex.Unlock()
	if active {
		_ = w.watcher.Remove(path) // the kernel may have ended it already
	}
}

// removeTree ends the watches on a folder and all below it, and reports whether
// path was watched.
func (w *watches) removeTree(path string) bool {
	var paths []string
	w.mutex.Lock()
	if w.active[path] {
		below := path + string(filepath.Separator)
		for other := range w.active {
			if other == path || strings.HasPrefix(other, below) {
				paths = append(paths, other)
			}
		}
	}
	w.mutex.Unlock()
	for _, other := range paths {
		w.remove(other)
	}
	return len(paths) > 0
}
