package scan

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

// witness is an observer and a log.
type witness struct {
	mutex     sync.Mutex
	seen      map[string]Observation
	overflows int
	log       strings.Builder
}

func (w *witness) locked(do func()) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	do()
}

func (w *witness) Observe(s Observation)          { w.locked(func() { w.seen[s.Path] = s }) }
func (w *witness) Removed(string)                 {}
func (w *witness) FullRescan() func(uint64, bool) { return func(uint64, bool) {} }
func (w *witness) Overflowed()                    { w.locked(func() { w.overflows++ }) }

func (w *witness) Write(line []byte) (int, error) {
	w.locked(func() { w.log.Write(line) })
	return len(line), nil
}

func (w *witness) await(t *testing.T, path string) {
	t.Helper()
	clitest.Eventually(t, path+" is seen", func() (seen bool) {
		w.locked(func() { _, seen = w.seen[path] })
		return seen
	})
}

// track returns once the first listing is over.
func track(t *testing.T, interval time.Duration, events bool, prepare func(*Tracker)) (*Tracker, *witness) {
	t.Helper()
	w := &witness{seen: map[string]Observation{}}
	tracker := NewTracker(filepath.Join(t.TempDir(), "in"), Filter{}, interval, events, w, slog.New(slog.NewTextHandler(w, nil)))
	filetest.Must(t, os.Mkdir(tracker.root, 0o777))
	if prepare != nil {
		prepare(tracker)
	}
	ctx, stop := context.WithCancel(t.Context())
	t.Cleanup(stop)
	go tracker.Run(ctx)
	clitest.Eventually(t, "the root is listed", func() bool { return tracker.Ready() == nil })
	return tracker, w
}

func TestEventsAloneFindAFolderThatIsMovedInAndLaterFilesInIt(t *testing.T) {
	tracker, w := track(t, time.Hour, true, nil)
	outside := filepath.Join(t.TempDir(), "batch")
	filetest.Write(t, filepath.Join(outside, "deep", "a"), nil)
	filetest.Must(t, os.Rename(outside, filepath.Join(tracker.root, "batch")))
	w.await(t, filepath.Join(tracker.root, "batch", "deep", "a"))

	later := filepath.Join(tracker.root, "batch", "deep", "b")
	filetest.Drop(t, later, nil)
	w.await(t, later)
}

func TestOverflowStartsARescan(t *testing.T) {
	tracker, w := track(t, time.Hour, false, nil)
	missed := filepath.Join(tracker.root, "missed")
	filetest.Write(t, missed, nil)
	tracker.handleError(fsnotify.ErrEventOverflow)
	w.await(t, missed)
	if w.overflows != 1 {
		t.Errorf("%d overflows reached", w.overflows)
	}
}

func TestLackOfWatchesNamesTheSysctlAndPolls(t *testing.T) {
	tracker, w := track(t, 10*time.Millisecond, true, func(tracker *Tracker) {
		tracker.watches.watch = func(string) error { return syscall.ENOSPC }
	})
	path := filepath.Join(tracker.root, "a")
	filetest.Write(t, path, nil)
	w.await(t, path)
	w.locked(func() {
		if log := w.log.String(); strings.Count(log, "fs.inotify.max_user_watches") != 1 || tracker.Unwatched() != 1 {
			t.Errorf("%d folders unwatched; log:\n%s", tracker.Unwatched(), log)
		}
	})
}

func TestMissingRootIsNotReadyAndIsWatchedAgain(t *testing.T) {
	tracker, w := track(t, 10*time.Millisecond, true, nil)
	filetest.Must(t, os.Remove(tracker.root))
	clitest.Eventually(t, "it is not ready", func() bool { return tracker.Ready() != nil })
	filetest.Must(t, os.Mkdir(tracker.root, 0o777))
	clitest.Eventually(t, "it is ready", func() bool { return tracker.Ready() == nil })

	path := filepath.Join(tracker.root, "a")
	clitest.Eventually(t, "an event tells of a write", func() (told bool) {
		w.locked(func() { told = w.seen[path].Source == Written })
		filetest.Write(t, path, []byte("x"))
		return told
	})
}
