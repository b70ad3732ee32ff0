package pool

import (
	"context"
	"sync"
	"time"

	"github.com/isingd/isingd/daemon/internal/channel"
)

const (
	// queueTime is how long the bytes under way may take to cross the link. All
	// that keeps a job alive waits behind them, and the server drops a client that
	// does not take what it has asked for within its write_deadline of 10 s.
	queueTime = time.Second
	// minWindow is what 1 Mbit/s carries in queueTime. A link counts as that slow
	// until it has shown more.
	minWindow = 128 << 10
	// maxWindow stays well below the server's max_pending of 64 MiB.
	maxWindow = 16 << 20
)

// window limits the bytes under way in one direction to what the link has been
// seen to carry in queueTime. A message larger than that travels alone.
type window struct {
	head  chan struct{} // is held by the message that is next, so small ones cannot starve it
	turn  chan struct{} // is held by the large object that is being moved
	freed chan struct{}

	mutex      sync.Mutex
	size, load int64
}

func newWindow() *window {
	return &window{head: make(chan struct{}, 1), turn: make(chan struct{}, 1), freed: make(chan struct{}, 1), size: minWindow}
}

// transfer is a message's share of a window.
type transfer struct {
	window      *window
	bytes, load int64 // its own, and with those ahead of it
	start       time.Time
	ended       sync.Once
}

// begin waits until there is room for a message.
func (w *window) begin(ctx context.Context, bytes int64) (*transfer, error) {
	unlock, err := lock(ctx, w.head)
	if err != nil {
		return nil, err
	}
	defer unlock()
	for {
		if t := w.admit(bytes, true); t != nil {
			return t, nil
		}
		select {
		case <-w.freed:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// tryBegin returns nil unless a message fits at once.
func (w *window) tryBegin(bytes int64) *transfer { return w.admit(bytes, false) }

func (w *window) admit(bytes int64, mayExceed bool) *transfer {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if bytes > w.size-w.load && (!mayExceed || w.load > 0) {
		return nil
	}
	w.load += bytes
	return &transfer{window: w, bytes: bytes, load: w.load, start: time.Now()}
}

// end frees the share, and learns the link's rate from a message that has arrived.
// Further calls do nothing, as do those on nil.
func (t *transfer) end(arrived bool) {
	if t == nil {
		return
	}
	t.ended.Do(func() {
		w, elapsed := t.window, max(time.Since(t.start), time.Microsecond)
		carried := int64(float64(t.load) * queueTime.Seconds() / elapsed.Seconds())
		w.mutex.Lock()
		defer w.mutex.Unlock()
		w.load -= t.bytes
		switch {
		case !arrived:
		case elapsed > queueTime:
			w.size = max(min(carried, w.size), minWindow)
		default:
			// Throttled links let short bursts through, so a few bytes prove little.
			w.size = max(w.size, min(carried, 2*t.load, maxWindow))
		}
		channel.Notify(w.freed)
	})
}

// takeTurn makes objects that are larger than the window go one after another. Side
// by side they would all end late, and the workers would idle until then.
func (w *window) takeTurn(ctx context.Context, bytes int64) (endTurn func(), err error) {
	if bytes <= w.limit() {
		return func() {}, nil
	}
	return lock(ctx, w.turn)
}

func (w *window) limit() int64 {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return w.size
}

// overrun returns how much longer than queueTime the bytes under way should need.
func (w *window) overrun() time.Duration {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return queueTime * time.Duration(max(w.load-w.size, 0)) / time.Duration(w.size)
}

// reset forgets the rate, which may be why a connection broke.
func (w *window) reset() {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.size = minWindow
}

// lock takes a channel of one place as a mutex that is fair and can be given up.
// The function that it returns may be called more than once.
func lock(ctx context.Context, mutex chan struct{}) (unlock func(), err error) {
	select {
	case mutex <- struct{}{}:
		return sync.OnceFunc(func() { <-mutex }), nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
