package scan

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/isingd/isingd/daemon/internal/channel"
)

// Source says how a file was seen.
type Source int

// The sources of observations.
const (
	AtStart       Source = iota // the first listing of the root
	ByRescan                    // a later listing on the timer
	InNewFolder                 // the listing of a folder that an event announced
	InMovedFolder               // likewise, of one that was filled elsewhere and renamed into place
	Created                     // an event: created, or renamed into place
	Touched                     // an event: its times or permissions were set
	Written                     // an event: written to under its final name
)

// Observation is a file as it was at one moment. A file is seen many times.
type Observation struct {
	Path   string
	Stamp  Stamp
	Device uint64
	Link   Link
	Source Source
}

// Observer receives what a [Tracker] sees, from two goroutines.
type Observer interface {
	Observe(Observation)
	// Removed is told of a path that may have ceased to exist.
	Removed(path string)
	// FullRescan is called before every folder is listed. The function that it returns
	// is called if the listing is complete, with the root's device and whether
	// the root was empty.
	FullRescan() (finish func(device uint64, empty bool))
	// Overflowed is told that the kernel dropped events.
	Overflowed()
}

// Pauses between rescans are at least this many times the processor time that
// the last one took, which keeps an idle tracker near 1% of a core however many
// files there are.
const (
	fullRescanPause  = 150
	quickRescanPause = 250
)

// stallLimit is how long a listing may make no progress before the folder
// counts as unreachable.
const stallLimit = 2 * time.Minute

// Tracker reports the files under a folder as they appear and change. It relies
// on listings, and uses events only to learn of a change sooner.
//
// There are two kinds of rescan. A quick one lists only the folders whose own
// stamp has changed, which finds new names. A full one lists every folder, which
// also finds files that were rewritten in place.
type Tracker struct {
	root     string
	filter   Filter
	interval time.Duration
	observer Observer
	log      *slog.Logger

	watches *watches
	// folders belongs to the goroutine that lists.
	folders map[string]*folder

	wake             chan struct{}
	fullRescanWanted atomic.Bool
	knowsAllFolders  atomic.Bool
	progress         atomic.Int64 // when the running listing last advanced, or zero

	mutex     sync.Mutex
	announced []string // folders that events told of
	problem   error
}

// NewTracker prepares a tracker that rescans every interval, or less often if
// that is costly, and uses file system events if events is set.
func NewTracker(root string, filter Filter, interval time.Duration, events bool, observer Observer, log *slog.Logger) *Tracker {
	return &Tracker{
		root: root, filter: filter, interval: interval, observer: observer, log: log,
		watches: newWatches(events, log),
		folders: map[string]*folder{},
		wake:    make(chan struct{}, 1),
		problem: errors.New("an input folder has not been listed yet"),
	}
}

// Run tracks the folder until ctx ends.
func (t *Tracker) Run(ctx context.Context) {
	if t.watches.watcher != nil {
		defer t.watches.watcher.Close()
		go t.followEvents()
	}

	runtime.LockOSThread() // so that the thread's clock measures this goroutine
	defer runtime.UnlockOSThread()
	nextFull := t.nextAfter(fullRescanPause, func() { t.fullRescan(ctx, AtStart) })
	t.knowsAllFolders.Store(true)
	nextQuick := time.Now().Add(t.interval)
	for channel.Sleep(ctx, time.Until(nextQuick), t.wake) {
		t.working(func() { t.listAnnounced(ctx) })
		due := !time.Now().Before(nextQuick)
		switch {
		case t.fullRescanWanted.Swap(false) || due && (t.rootProblem() != nil || !time.Now().Before(nextFull)):
			nextFull = t.nextAfter(fullRescanPause, func() { t.fullRescan(ctx, ByRescan) })
			nextQuick = time.Now().Add(t.interval)
		case due:
			var changed []string
			nextQuick = t.nextAfter(quickRescanPause, func() { changed = t.changedFolders() })
			t.working(func() { t.listTrees(ctx, changed, ByRescan, false) })
		}
	}
}

// nextAfter does some work and returns the earliest time to do it again.
func (t *Tracker) nextAfter(factor time.Duration, work func()) time.Time {
	before := threadTime()
	t.working(work)
	return time.Now().Add(max(t.interval, factor*(threadTime()-before)))
}

// working runs work, during which a lack of progress counts as a stall.
func (t *Tracker) working(work func()) {
	t.advance()
	defer t.progress.Store(0)
	work()
}

func (t *Tracker) advance() { t.progress.Store(time.Now().UnixNano()) }

func threadTime() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now) // without it, rescans keep their interval
	return time.Duration(now.Nano())
}

// Rescan asks for a full rescan as soon as possible.
func (t *Tracker) Rescan() {
	t.fullRescanWanted.Store(true)
	channel.Notify(t.wake)
}

// IsListingNewFolders reports whether files that arrived together are still being
// reported: those that were there at the start, or came in a new folder. A listing
// that hangs does not count.
func (t *Tracker) IsListingNewFolders() bool { return !t.knowsAllFolders.Load() && !t.isStalled() }

func (t *Tracker) isStalled() bool {
	last := t.progress.Load()
	return last != 0 && time.Since(time.Unix(0, last)) > stallLimit
}

// Ready returns nil if the root could be listed when last tried. Its error
// names no path.
func (t *Tracker) Ready() error {
	if t.isStalled() {
		return fmt.Errorf("an input folder has not answered for over %s", stallLimit)
	}
	return t.rootProblem()
}

func (t *Tracker) rootProblem() error {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.problem
}

// Unwatched returns the number of folders for which events were wanted but
// could not be had.
func (t *Tracker) Unwatched() int {
	t.watches.mutex.Lock()
	defer t.watches.mutex.Unlock()
	return len(t.watches.refused)
}
