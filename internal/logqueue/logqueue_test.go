package logqueue

import (
	"context"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isingd/isingd/internal/testing/testaid"
)

const (
	lineBytes = 1000
	burst     = 5 * capacity / lineBytes
)

// reader is the far end of a log. The tests run on synctest's clock, so its pauses are exact.
type reader struct {
	testaid.Transcript
	perLine time.Duration
	opened  chan struct{}
	refuses atomic.Bool
}

func (r *reader) Write(text []byte) (int, error) {
	if r.opened != nil {
		<-r.opened
	}
	time.Sleep(r.perLine)
	if r.refuses.Load() {
		return 0, io.ErrShortWrite
	}
	return r.Transcript.Write(text)
}

func (r *reader) queue() *Queue {
	return New(r, func(dropped int64) error {
		_, err := fmt.Fprintf(r, "dropped %d\n", dropped)
		return err
	})
}

// expectAccounted checks that each of the lines is there in its place, or in a notice in its place.
func (r *reader) expectAccounted(t *testing.T, q *Queue, lines int) {
	t.Helper()
	next, dropped := 0, 0
	for text := range strings.Lines(r.String()) {
		var word string
		var number int
		switch _, err := fmt.Sscan(text, &word, &number); {
		case err == nil && word == "dropped":
			next += number
			dropped += number
		case err == nil && number == next:
			next++
		default:
			t.Fatalf("got %.20q where line %d belongs", text, next)
		}
	}
	if next != lines || int64(dropped) != q.Dropped() {
		t.Errorf("the log accounts for %d of %d lines, and %d of %d drops", next, lines, dropped, q.Dropped())
	}
}

func write(q *Queue, from, to int) {
	for i := from; i < to; i++ {
		fmt.Fprintf(q, "line %-*d\n", lineBytes-len("line \n"), i)
	}
}

func expectWithin(t *testing.T, limit time.Duration, work func()) {
	t.Helper()
	start := time.Now()
	work()
	if waited := time.Since(start); waited > limit {
		t.Errorf("waited %s, want at most %s", waited, limit)
	}
}

func TestLineIsOutBeforeACrashCouldFollow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &reader{perLine: writeTime / 2}
		q := r.queue()
		for i := range 10 {
			write(q, i, i+1)
			r.expectAccounted(t, q, i+1)
		}
	})
}

func TestBurstLosesNothingToAReaderThatStartsLate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &reader{perLine: 100 * time.Microsecond, opened: make(chan struct{})}
		time.AfterFunc(maxLag/2, func() { close(r.opened) })
		q := r.queue()
		write(q, 0, 10*burst)
		q.Flush(t.Context())
		r.expectAccounted(t, q, 10*burst)
		if q.Dropped() > 0 {
			t.Errorf("dropped %d lines", q.Dropped())
		}
	})
}

func TestStuckLogCostsOnePauseAndBoundedMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &reader{opened: make(chan struct{})}
		q := r.queue()
		expectWithin(t, maxLag+writeTime, func() { write(q, 0, burst) })
		if held := (burst - q.Dropped()) * lineBytes; held > capacity+2*lineBytes {
			t.Errorf("holds %d bytes", held)
		}
		expectWithin(t, stallTime+2*hurriedTime, func() { q.Flush(t.Context()) })
		close(r.opened)
		synctest.Wait()
		r.expectAccounted(t, q, burst)
	})
}

func TestSlowReaderSetsNeitherThePaceNorTheTimeToStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &reader{perLine: 20 * time.Millisecond}
		q := r.queue()
		expectWithin(t, maxLag+writeTime, func() { write(q, 0, burst) })
		signalled, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		expectWithin(t, time.Second+2*hurriedTime, func() { q.Flush(signalled) })
		r.expectAccounted(t, q, burst)
	})
}

func TestFlushWaitsForASlowReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &reader{perLine: stallTime / 2}
		q := r.queue()
		write(q, 0, 100)
		q.Flush(t.Context())
		if got := strings.Count(r.String(), "line"); got != 100 {
			t.Errorf("got %d lines", got)
		}
	})
}

func TestRefusedLinesAreReportedLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := new(reader)
		q := r.queue()
		r.refuses.Store(true)
		write(q, 0, 3)
		r.refuses.Store(false)
		write(q, 3, 5)
		r.expectAccounted(t, q, 5)
	})
}
