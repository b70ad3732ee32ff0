package watch

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

const (
	// loopLimit is how long the work loop may go without a turn; it makes one every second.
	loopLimit = time.Minute
	// stallLimit is how long handlers may all be stuck outside a solve.
	stallLimit = 5 * time.Minute

	reloadDone, reloadFailed = "done", "failed"
)

type counters struct {
	retries, rescanFinds, overflows, rebuilds prometheus.Counter
	reloads                                   *prometheus.CounterVec
}

func (w *Watcher) registerMetrics() {
	m := w.Metrics
	w.counters = counters{
		retries:     m.Counter("retries_total", "Attempts that are to be repeated, after an I/O error, a full disk or a lack of workers."),
		rescanFinds: m.Counter("rescan_finds_total", "New and changed files that no event announced."),
		overflows:   m.Counter("event_overflows_total", "Times that the kernel dropped events."),
		rebuilds:    m.Counter("record_rebuilds_total", "Times that the record of finished work was found damaged."),
		reloads:     m.Counters("model_reloads_total", "Reloads of a model.", "outcome", reloadDone, reloadFailed),
	}
	m.QueueDepth(func() int { return w.queue.load().ready })
	m.Measure("queue_oldest_age_seconds", "How long the oldest input in the queue has been ready.",
		func() float64 { return w.queue.load().oldest.Seconds() })
	m.Gauge("files_waiting", "Files that wait to settle, or for a retry.", func() int { return w.queue.load().waiting })
	m.Gauge("files_in_progress", "Files that are being read, solved or written.", func() int { return w.queue.load().running })
	m.Gauge("records", "Files in the record of finished work.", w.ledger.Len)
	m.Gauge("unwatched_folders", "Folders that only rescans cover, because no watch could be had.", func() int {
		sum := 0
		for _, f := range w.folders {
			sum += f.tracker.Unwatched()
		}
		return sum
	})
	m.Condition("paused", "Whether work waits for room on a disk, for an output folder or for workers.", w.isPaused)
	m.Condition("record_saved", "Whether the record of finished work is on disk.", func() bool { return !w.recordIsUnsaved.Load() })
	m.Condition("model_last_reload_successful", "Whether the models on disk are the ones in use.", func() bool { return !w.modelIsBad.Load() })
}

func (w *Watcher) isPaused() bool {
	return slices.ContainsFunc(w.folders, func(f *folder) bool { return f.pauses.Load() > 0 })
}

// Alive returns an error if work has hung. Like that of Ready, it names no file.
func (w *Watcher) Alive() error {
	since := func(nanoseconds int64) time.Duration { return time.Since(time.Unix(0, nanoseconds)) }
	switch {
	case since(w.lastHeartbeat.Load()) > loopLimit:
		return fmt.Errorf("the work loop has not turned for over %s", loopLimit)
	case since(w.lastProgress.Load()) > stallLimit:
		return fmt.Errorf("reading or writing has hung for over %s", stallLimit)
	}
	return nil
}

// Ready returns nil if a file dropped now would be handled.
func (w *Watcher) Ready() error {
	if w.isPaused() {
		return errors.New("paused: results cannot be made or written for now")
	}
	for _, f := range w.folders {
		if err := f.tracker.Ready(); err != nil {
			return err
		}
	}
	return nil
}
