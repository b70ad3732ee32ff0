package watch

import (
	"container/heap"
	"container/list"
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
	crashSuspect bool
	large        bool
	content      string // its hash, once known
	retries      int
}

// item is a file's place in the queue. It is in one of three states: waiting
// for its time, in a ready list waiting for a handler, or running.
type item struct {
	file
	due time.Time

	index     int // in the waiting heap, or -1
	readyList *list.List
	element   *list.Element
	running   bool
	changed   bool // since it began to run
}

// readyLists hold one folder's files that are ready, oldest first.
type readyLists struct {
	small, large list.List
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
	waiting      byDue
	readyLists   []*readyLists // by the folder's index
	turn         int
	running      int
	runningLarge int
	exclusive    bool // a file suspected of crashes is running
}

func newQueue(folders, slots int, settle time.Duration) *queue {
	// Twice the slots, so that reading and writing overlap with solving, and two
	// more for small files while large ones hold every slot.
	q := &queue{settle: settle, handlers: 2*slots + 2, largeHandlers: slots, wake: make(chan struct{}, 1), items: map[string]*item{}}
	for range folders {
		q.readyLists = append(q.readyLists, &readyLists{})
	}
	return q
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
		if !it.running {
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
	it := &item{file: f, index: -1}
	q.items[f.path] = it
	q.schedule(it, time.Now().Add(max(delay, time.Until(f.quietSince.Add(q.settle)))))
	return true
}

// drop forgets a file, unless it is running.
func (q *queue) drop(path string) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if it := q.items[path]; it != nil && !it.running {
		q.unlink(it)
		delete(q.items, path)
	}
}

func (q *queue) unlink(it *item) {
	if it.index >= 0 {
		heap.Remove(&q.waiting, it.index)
	}
	if it.readyList != nil {
		it.readyList.Remove(it.element)
		it.readyList, it.element = nil, nil
	}
}

func (q *queue) schedule(it *item, due time.Time) {
	q.unlink(it)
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
		q.unlink(it)
		it.readyList = &q.readyLists[it.folder.index].small
		if it.large {
			it.readyList = &q.readyLists[it.folder.index].large
		}
		it.element = it.readyList.PushBack(it)
	}
	it := q.next(now)
	if it == nil || q.running == q.handlers || q.exclusive || it.crashSuspect && q.running > 0 {
		return file{}, false, again
	}
	q.unlink(it)
	q.turn = it.folder.index + 1
	it.running, it.changed = true, false
	q.exclusive = it.crashSuspect
	q.running++
	if it.large {
		q.runningLarge++
	}
	return it.file, true, 0
}

func (q *queue) next(now time.Time) *item {
	for i := range q.readyLists {
		switch l := q.readyLists[(q.turn+i)%len(q.readyLists)]; {
		case now.Before(l.pausedUntil):
		case l.large.Len() > 0 && q.runningLarge < q.largeHandlers:
			return l.large.Front().Value.(*item)
		case l.small.Len() > 0:
			return l.small.Front().Value.(*item)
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
	it.running = false
	q.exclusive = false
	q.running--
	if countedLarge {
		q.runningLarge--
	}
	switch {
	case it.changed:
		q.schedule(it, it.quietSince.Add(q.settle))
	case again.IsZero():
		delete(q.items, f.path)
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
	q.readyLists[f.index].pausedUntil = until
}

// retryNow ends all pauses and back-offs.
func (q *queue) retryNow() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for _, l := range q.readyLists {
		l.pausedUntil = time.Time{}
	}
	for _, it := range q.items {
		if it.index >= 0 && it.retries > 0 {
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
	for _, l := range q.readyLists {
		for _, readyList := range []*list.List{&l.small, &l.large} {
			now.ready += readyList.Len()
			if readyList.Len() > 0 {
				now.oldest = max(now.oldest, time.Since(readyList.Front().Value.(*item).due))
			}
		}
	}
	return now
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
	it.index = len(*h)
	*h = append(*h, it)
}

func (h *byDue) Pop() any {
	last := len(*h) - 1
	it := (*h)[last]
	it.index = -1
	*h = slices.Delete(*h, last, last+1)
	return it
}
