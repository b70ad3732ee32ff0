// Package logqueue keeps a log that nobody reads from holding up the program.
//
// One goroutine writes the lines, in order. While it keeps up, a line is out when
// Write returns, so a crash loses none. When it falls behind, lines wait in memory,
// and when there are too many the oldest are dropped: the newest say how things ended.
package logqueue

import (
	"bytes"
	"context"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// capacity is the most bytes that wait: some thousands of lines.
	capacity = 1 << 20
	// writeTime is ample for a write that does not block.
	writeTime = time.Millisecond
	// maxLag tells a burst from a log that is stuck or slow. A full queue whose oldest
	// line is younger makes Write wait for room, as a file or a brisk reader soon gives it.
	maxLag = time.Second
	// stallTime is how long Flush waits for a log that takes nothing.
	stallTime = 2 * time.Second
	// hurriedTime is how long a hurried Flush waits for the backlog, and then for the last
	// lines. With the default drain, both fit into the ten seconds that Docker grants.
	hurriedTime = 400 * time.Millisecond
	// tailBytes holds those last lines, and is what a pipe accepts at a time.
	tailBytes = 4 << 10
)

// Queue is a writer that takes each write as one line. It is safe for concurrent use.
type Queue struct {
	out     io.Writer
	notice  func(dropped int64) error
	dropped atomic.Int64

	mutex      sync.Mutex
	lines      []line
	size       int           // of lines, in bytes
	writing    bool          // the goroutine that writes is running
	dropping   bool          // lines were dropped since it started
	unreported int64         // dropped lines that no notice has told of
	progress   chan struct{} // closed, and replaced, after each write
}

type line struct {
	text   []byte
	queued time.Time
}

// New returns a queue that leads to out. Where lines are missing, it calls
// notice, which should write their number straight to out.
func New(out io.Writer, notice func(dropped int64) error) *Queue {
	return &Queue{out: out, notice: notice, progress: make(chan struct{})}
}

// Dropped returns the number of lines that were dropped, or that out refused.
func (q *Queue) Dropped() int64 { return q.dropped.Load() }

// Behind reports whether a line is still to be written.
func (q *Queue) Behind() bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return q.writing
}

// Write queues a line. It never fails.
func (q *Queue) Write(text []byte) (int, error) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for q.size > capacity {
		if q.dropping || !q.awaitProgress(q.lines[0].queued.Add(maxLag), nil) {
			q.dropDownTo(capacity / 2) // one long gap reads better than many short ones
			break
		}
	}
	now := time.Now()
	q.lines = append(q.lines, line{bytes.Clone(text), now})
	q.size += len(text)
	if !q.writing {
		q.writing = true
		go q.writeAll()
		q.awaitIdle(now.Add(writeTime))
	}
	return len(text), nil
}

// Flush waits for the lines as long as they keep flowing. Once hurry has ended, it
// waits less than a second.
func (q *Queue) Flush(hurry context.Context) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for q.writing && hurry.Err() == nil {
		if !q.awaitProgress(time.Now().Add(stallTime), hurry.Done()) {
			break
		}
	}
	q.awaitIdle(time.Now().Add(hurriedTime))
	q.dropDownTo(tailBytes)
	q.awaitIdle(time.Now().Add(hurriedTime))
}

func (q *Queue) writeAll() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for len(q.lines) > 0 {
		text, missing := q.takeOldest(), q.unreported
		q.unreported = 0
		q.mutex.Unlock()
		if missing > 0 && q.notice(missing) == nil {
			missing = 0
		}
		if _, err := q.out.Write(text); err != nil {
			q.dropped.Add(1)
			missing++
		}
		q.mutex.Lock()
		q.unreported += missing
		close(q.progress)
		q.progress = make(chan struct{})
	}
	q.writing, q.dropping = false, false
}

// The methods below are called with the mutex held.

func (q *Queue) takeOldest() []byte {
	text := q.lines[0].text
	q.lines[0] = line{}
	q.lines = q.lines[1:]
	q.size -= len(text)
	return text
}

// dropDownTo spares the newest line, so that the notice has one to precede.
func (q *Queue) dropDownTo(size int) {
	for q.size > size && len(q.lines) > 1 {
		q.takeOldest()
		q.dropped.Add(1)
		q.unreported++
		q.dropping = true
	}
}

// awaitProgress reports whether a write has ended before the deadline, and before stop was closed.
func (q *Queue) awaitProgress(deadline time.Time, stop <-chan struct{}) bool {
	progress := q.progress
	q.mutex.Unlock()
	defer q.mutex.Lock()
	select {
	case <-progress:
		return time.Now().Before(deadline)
	case <-time.After(time.Until(deadline)):
	case <-stop:
	}
	return false
}

func (q *Queue) awaitIdle(deadline time.Time) {
	for q.writing {
		if !q.awaitProgress(deadline, nil) {
			return
		}
	}
}
