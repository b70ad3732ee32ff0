package pool

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// cross sends messages through a window and a link of the given bytes a second, and
// returns the longest time that one of them took.
func cross(t *testing.T, w *window, rate float64, count int, bytes int64) (longest time.Duration) {
	t.Helper()
	var arriving sync.WaitGroup
	defer arriving.Wait()
	var busy time.Time
	for range count {
		transfer, err := w.begin(t.Context(), bytes)
		if err != nil {
			t.Fatal(err)
		}
		needs := max(time.Until(busy), 0) + time.Duration(float64(bytes)/rate*float64(time.Second))
		busy, longest = time.Now().Add(needs), max(longest, needs)
		arriving.Go(func() {
			time.Sleep(needs)
			transfer.end(true)
		})
	}
	return longest
}

func TestWindowFollowsTheLink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const slow, fast = 250e3, 1e9
		w := newWindow()
		if longest := cross(t, w, slow, 100, minChunk); longest > queueTime*3/2 {
			t.Errorf("a message took %s on a slow link", longest)
		}
		cross(t, w, fast, 1000, minChunk)
		if w.limit() != maxWindow {
			t.Errorf("the window has %d bytes on a fast link", w.limit())
		}
		cross(t, w, slow, 300, minChunk)
		if longest := cross(t, w, slow, 100, minChunk); longest > queueTime*3/2 {
			t.Errorf("a message took %s after the link became slow", longest)
		}
	})
}

func TestSmallMessagesDoNotOpenTheWindow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWindow()
		for range 1000 {
			cross(t, w, 1e9, 1, 10e3)
		}
		if w.limit() != minWindow {
			t.Errorf("the window has %d bytes", w.limit())
		}
	})
}
