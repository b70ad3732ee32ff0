package watch

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/ledger"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/daemon/internal/scan"
	"github.com/isingd/isingd/internal/atomicfile"
	"github.com/isingd/isingd/internal/permission"
)

const (
	firstBackOff   = 500 * time.Millisecond
	longestBackOff = time.Minute
	longestPause   = 5 * time.Second
	// reportAfter is the number of I/O errors in a row after which a file is
	// reported as failed. It is still tried again.
	reportAfter = 4
)

func backOff(failures int, longest time.Duration) time.Time {
	const maxDoublings = 16 // far beyond any longest, and safe from overflow
	return time.Now().Add(min(firstBackOff<<min(failures-1, maxDoublings), longest))
}

// nextAttempt returns when to try the file again, or zero if it has ended or gone.
func (a *attempt) nextAttempt(ctx context.Context, err error) time.Time {
	err = permission.Explain(err)
	_, writing := errors.AsType[execute.WriteError](err)
	_, removing := errors.AsType[removalError](err)
	if wait, ok := errors.AsType[deferral](err); ok {
		return wait.until
	}
	switch {
	case err == nil, ctx.Err() != nil:
		return time.Time{}
	case errors.Is(err, scan.ErrChanged), scan.IsGone(err) && !writing && !removing:
		a.requeueChanged()
		return time.Time{}
	case errors.Is(err, execute.ErrUnavailable), writing && (atomicfile.IsFull(err) || checkWritable(a.folder.Out) != nil):
		return a.pause(err)
	}
	a.counters.retries.Inc()
	a.retries++
	switch {
	case removing && a.retries == 1:
		a.Log.Error("cannot remove an input that has ended; will keep trying", "input", a.path, "error", err)
	case removing:
	case a.retries == 1:
		a.Log.Warn("will try again", "input", a.path, "error", err)
	case a.retries == reportAfter:
		a.recordIOFailure(err)
	}
	return backOff(a.retries, longestBackOff)
}

// requeueChanged restarts the wait of a file that has changed. One that has vanished
// is no error.
func (a *attempt) requeueChanged() {
	if stamp, err := scan.Stat(a.path); err == nil {
		a.queue.refresh(scan.Observation{Path: a.path, Stamp: stamp, Device: a.device, Source: scan.ByRescan})
	}
}

// pause holds up the whole folder, since its other files would fare no better.
func (a *attempt) pause(cause error) time.Time {
	a.counters.retries.Inc()
	pauses := a.folder.pauses.Add(1)
	if pauses == 1 {
		a.Log.Error("pausing; no input is at fault, and all will be tried again", "folder", a.folder.In, "error", cause)
	}
	a.queue.pause(a.folder, backOff(int(pauses), longestPause))
	return time.Now()
}

// recordIOFailure changes only the record's state and reason. Its stamp, hash and
// name still describe the results of the version before.
func (a *attempt) recordIOFailure(err error) {
	record := a.record
	record.State, record.Device, record.Reason, record.Message = ledger.Retrying, a.device, observe.IO, ledger.Text(err.Error())
	a.ledger.Put(a.path, record)
	a.Failed(slog.String("input", a.path), err)
}
