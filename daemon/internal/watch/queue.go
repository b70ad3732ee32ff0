package watch

import (
	"container/heap"
	"slices"
	"sync"
	"time"

	"github.com/isingd/isingd/daemon/internal/channel"
	"github.com/isingd/isingd/daemon/internal/scan"
)

// file is what is known of one version of an input that has not ended.
type file struct {
	path   string
	folder *folder
	stamp  scan.Stamp
	device uint64

	quietSince time.Time
	// inPlace means that the file was, or may have been, written under its
	// final name, so that its writer may be merely pausing.
	inPlace bool
	// crashSuspect means that it was under way in several crashes, and runs alone.
	crashSuspect  bool
	large         bool
	content       string // its hash, once known
	retries       int
	waitsForLinks int // how often its removal was put off
}

// item is a file's place in the queue. It is in one of three states: in the heap
// that waits for its time, in a heap that waits for a handler, or running.
type item struct {
	file
	due          time.Time
	linkedInputs []string // that it leads to, if it is a link

	heap    *byDue // nil while it is running
	index   int    // in heap
	changed bool   // since it began to run
}

// readyFiles are one folder's files that wait for a handler.
type readyFiles struct {
	small, large byDue
	pausedUntil  time.Time
}

// queue decides which file is handled when. Each path has at most one item,
// and so at most one handler.
//
// Folders take turns. Large files get only some of the handlers, so that a
// burst of them does not hold up the small ones behind it.
type queue struct {
	settle                  time.Duration
	handlers, largeHandlers int // limits
	wake                    chan struct{}

	mutex        sync.Mutex
	items        map[string]*item
	linksTo      map[string]int // how many items have a path among their linkedInputs
	waiting      byDue
	ready        []readyFiles // by the folder's index
	turn         int
	running      int
	runningLarge int
	exclusive    bool // a file suspected of crashes is running
}

func newQueue(folders, slots int, settle time.Duration) *queue {
	// Twice the slots, so that reading and writing overlap with solving, and two
	// more for small files while large ones hold every slot.
	return &queue{
		settle: settle, handlers: 2*slots + 2, largeHandlers: slots,
		wake: make(chan struct{}, 1), items: map[string]*item{}, linksTo: map[string]int{}, ready: make([]readyFiles, folders),
	}
}

// refresh updates a file's item, and reports whether it has one. Any change
// restarts the wait.
func (q *queue) refresh(seen scan.Observation) bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	it := q.items[seen.Path]
	if it == nil {
		return false
	}
	if it.stamp != seen.Stamp {
		inPlace := isInPlace(seen) || it.inPlace && it.stamp.Inode == seen.Stamp.Inode
		it.file = file{path: it.path, folder: it.folder, stamp: seen.Stamp, device: seen.Device, quietSince: time.Now(), inPlace: inPlace}
		it.changed = true
		if it.heap != nil {
			q.schedule(it, it.quietSince.Add(q.settle))
		}
	}
	if seen.Source == scan.Created || seen.Source == scan.Written {
		it.inPlace = isInPlace(seen) // this overrules the guess from an earlier listing
	}
	return true
}

// add queues a file once it has settled, and not before the delay is over.
func (q *queue) add(f file, delay time.Duration) (added bool) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if q.items[f.path] != nil {
		return false
	}
	it := &item{file: f}
	q.items[f.path] = it
	q.schedule(it, time.Now().Add(max(delay, time.Until(f.quietSince.Add(q.settle)))))
	return true
}

// drop forgets a file, unless it is running.
func (q *queue) drop(path string) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if it := q.items[path]; it != nil && it.heap != nil {
		it.unlink()
		q.remove(it)
	}
}

func (q *queue) remove(it *item) {
	q.setLinkedInputs(it, nil)
	delete(q.items, it.path)
}

// noteLink records which inputs a queued link leads to.
func (q *queue) noteLink(path string, inputs []string) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if it := q.items[path]; it != nil {
		q.setLinkedInputs(it, inputs)
	}
}

func (q *queue) setLinkedInputs(it *item, inputs []string) {
	for _, path := range it.linkedInputs {
		q.linksTo[path]--
		if q.linksTo[path] == 0 {
			delete(q.linksTo, path)
		}
	}
	it.linkedInputs = inputs
	for _, path := range inputs {
		q.linksTo[path]++
	}
}

// hasLinksTo reports whether a link in the queue leads to path.
func (q *queue) hasLinksTo(path string) bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return q.linksTo[path] > 0
}

func (q *queue) schedule(it *item, due time.Time) {
	it.unlink()
	it.due = due
	heap.Push(&q.waiting, it)
	if it.index == 0 {
		channel.Notify(q.wake)
	}
}

// take returns the next file to handle. If there is none, it says when to ask
// again at the latest.
func (q *queue) take(now time.Time) (f file, ok bool, again time.Duration) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	again = time.Second
	for len(q.waiting) > 0 {
		it := q.waiting[0]
		if it.due.After(now) {
			again = min(again, it.due.Sub(now))
			break
		}
		it.unlink()
		if it.large {
			heap.Push(&q.ready[it.folder.index].large, it)
		} else {
			heap.Push(&q.ready[it.folder.index].small, it)
		}
	}
	it := q.next(now)
	if it == nil || q.running == q.handlers || q.exclusive || it.crashSuspect && q.running > 0 {
		return file{}, false, again
	}
	it.unlink()
	q.turn = it.folder.index + 1
	it.changed = false
	q.exclusive = it.crashSuspect
	q.running++
	if it.large {
		q.runningLarge++
	}
	return it.file, true, 0
}

func (q *queue) next(now time.Time) *item {
	for i := range q.ready {
		switch folder := q.ready[(q.turn+i)%len(q.ready)]; {
		case now.Before(folder.pausedUntil):
		case len(folder.large) > 0 && q.runningLarge < q.largeHandlers:
			return folder.large[0]
		case len(folder.small) > 0:
			return folder.small[0]
		}
	}
	return nil
}

// promote counts a running file among the large ones, if they have room.
func (q *queue) promote() bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if q.runningLarge == q.largeHandlers {
		return false
	}
	q.runningLarge++
	return true
}

// finish takes back a file from its handler, and queues it again if that is
// asked for or it has changed.
func (q *queue) finish(f file, countedLarge bool, again time.Time) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	defer channel.Notify(q.wake)
	it := q.items[f.path]
	q.exclusive = false
	q.running--
	if countedLarge {
		q.runningLarge--
	}
	switch {
	case it.changed:
		q.schedule(it, it.quietSince.Add(q.settle))
	case again.IsZero():
		q.remove(it)
	default:
		f.inPlace = f.inPlace || it.inPlace
		it.file = f
		q.schedule(it, again)
	}
}

// pause holds back a folder's files.
func (q *queue) pause(f *folder, until time.Time) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.ready[f.index].pausedUntil = until
}

// retryNow ends all pauses and back-offs.
func (q *queue) retryNow() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for i := range q.ready {
		q.ready[i].pausedUntil = time.Time{}
	}
	for _, it := range q.items {
		if it.heap == &q.waiting && it.retries > 0 {
			q.schedule(it, time.Now())
		}
	}
}

// load is the queue at one moment.
type load struct {
	waiting, ready, running int
	oldest                  time.Duration // how long the first of the ready has been
}

func (q *queue) load() load {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	now := load{waiting: len(q.waiting), running: q.running}
	for _, folder := range q.ready {
		for _, files := range []byDue{folder.small, folder.large} {
			now.ready += len(files)
			if len(files) > 0 {
				now.oldest = max(now.oldest, time.Since(files[0].due))
			}
		}
	}
	return now
}

func (it *item) unlink() {
	if it.heap != nil {
		heap.Remove(it.heap, it.index)
	}
}

// byDue is a heap of items, the earliest first.
type byDue []*item

func (h byDue) Len() int           { return len(h) }
func (h byDue) Less(i, j int) bool { return h[i].due.Before(h[j].due) }

func (h byDue) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *byDue) Push(x any) {
	it := x.(*item)
	it.heap, it.index = h, len(*h)
	*h = append(*h, it)
}

func (h *byDue) Pop() any {
	last := len(*h) - 1
	it := (*h)[last]
	it.heap = nil
	*h = slices.Delete(*h, last, last+1)
	return it
}
