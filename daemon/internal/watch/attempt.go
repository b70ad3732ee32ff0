package watch

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/ledger"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/daemon/internal/scan"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/bytesize"
)

const (
	// A file that was under way in this many crashes runs alone, so that the next
	// crash can be blamed on it. At maxAttempts it fails.
	suspectAttempts = 2
	maxAttempts     = 5
)

// deferral puts a file back into the queue until a later time. It is no failure.
type deferral struct{ until time.Time }

func (deferral) Error() string { return "not yet" }

// attempt is one handler's work on one version of a file.
type attempt struct {
	*Watcher
	file
	recipe *recipe
	source *os.File
	// record is what the ledger should hold if the attempt is abandoned now.
	record       ledger.Record
	countedLarge bool // the queue counts it among the large files that are running
}

// handle takes a file as far as it can go now, and returns it to the queue.
func (w *Watcher) handle(ctx context.Context, f file) {
	a := attempt{Watcher: w, file: f, recipe: f.folder.recipe.Load(), record: w.ledger.Get(f.path), countedLarge: f.large}
	again := a.nextAttempt(ctx, a.run(ctx))
	if again.IsZero() && a.recipe != f.folder.recipe.Load() && !w.removes() {
		again = time.Now() // the rescan for the new model may have passed this file by
	}
	f.folder.claimRecorded(f.path)
	w.queue.finish(a.file, a.countedLarge, again)
	w.lastProgress.Store(time.Now().UnixNano())
}

func (a *attempt) run(ctx context.Context) error {
	source, stamp, err := scan.Open(a.path)
	if err != nil {
		if scan.IsBrokenLink(a.path, a.stamp) {
			return a.failBrokenLink(ctx)
		}
		return err
	}
	defer source.Close()
	a.source = source
	if stamp != a.stamp {
		return scan.ErrChanged
	}
	if err := a.hash(); err != nil {
		return err
	}
	if !a.hasEnded() {
		if err := a.process(ctx); err != nil {
			return err
		}
	}
	return a.removeInput()
}

// hash sets a.content, except for a file over the size limit, which is about to be refused.
func (a *attempt) hash() error {
	if a.content == "" && a.record.Stamp == a.stamp {
		a.content = a.record.Content
	}
	if limit := a.recipe.Settings.Read.MaxFileBytes; a.content != "" || limit > 0 && a.stamp.Size > limit {
		return nil
	}
	content, err := hashOf(a.source)
	if err != nil {
		return err
	}
	if err := a.unchanged(); err != nil {
		return err
	}
	a.content = content
	return nil
}

func hashOf(source *os.File) (string, error) {
	hash := sha256.New()
	_, err := io.Copy(hash, source)
	return fmt.Sprintf("%x", hash.Sum(nil)), err
}

// isAsRecorded reports whether the record is about the file's present content.
func (a *attempt) isAsRecorded() bool {
	return a.record.Stamp == a.stamp || a.content != "" && a.record.Content == a.content
}

// hasEnded reports whether the work is done already. A file that was touched or
// dropped again counts as done only while its results are still there, which
// also gives operators a way to retry a failure.
func (a *attempt) hasEnded() bool {
	switch {
	case !a.recipe.isFinal(a.record) || !a.isAsRecorded():
		return false
	case a.record.Stamp == a.stamp:
		return true
	case a.record.State == ledger.Failed || slices.ContainsFunc(a.folder.resultPaths(a.path, a.record), isMissing):
		return false
	}
	a.record.Stamp, a.record.Device = a.stamp, a.device
	a.ledger.Put(a.path, a.record)
	a.Skipped()
	a.Log.Debug("unchanged", "input", a.path)
	return true
}

// process returns nil once the file's record is final.
func (a *attempt) process(ctx context.Context) error {
	if a.record.Stamp != a.stamp || a.record.State == ledger.Failed {
		a.record.Attempts = 0
	}
	a.dropOutdatedName()
	if a.record.Attempts >= maxAttempts {
		a.fail(ctx, &execute.Failure{Reason: execute.Crash, Message: fmt.Sprintf(
			"the daemon died %d times while working on this file; if it ran out of memory, lower --memory", a.record.Attempts)})
		return nil
	}
	begun := a.recordAs(ledger.Started, "")
	if a.record.State == ledger.Retrying {
		begun.State, begun.Reason, begun.Message = ledger.Retrying, a.record.Reason, a.record.Message
	}
	a.record = begun
	a.ledger.Put(a.path, a.underWay())

	success, err := a.convert(ctx)
	err = a.deferIfIncomplete(err)
	if execute.ReasonOf(err) != "" {
		a.fail(ctx, err)
		return nil
	}
	if err != nil {
		a.ledger.Put(a.path, a.record)
		return err
	}
	a.record.Attempts = 0
	a.record = a.recordAs(ledger.Done, a.recipe.successDigest)
	a.ledger.Put(a.path, a.record)
	a.retries = 0
	if a.folder.pauses.Swap(0) > 0 {
		a.Log.Info("work goes on", "folder", a.folder.In)
		_ = a.ledger.Maintain() // the record may have been on the full disk too; maintain logs a lasting problem
	}
	a.Done(slog.String("input", a.path), success)
	return nil
}

// underWay returns the record as a crash should find it.
func (a *attempt) underWay() ledger.Record {
	record := a.record
	record.Attempts++
	return record
}

func (a *attempt) recordAs(state ledger.State, digest string) ledger.Record {
	return ledger.Record{
		State: state, Stamp: a.stamp, Device: a.device, Content: a.content, Recipe: digest,
		Name: a.record.Name, Pages: a.record.Pages, Attempts: a.record.Attempts,
	}
}

func (a *attempt) convert(ctx context.Context) (observe.Success, error) {
	in, err := a.converter.Open(ctx, io.NewSectionReader(a.source, 0, a.stamp.Size), a.recipe.Recipe)
	switch {
	case err != nil:
		return observe.Success{}, err
	case a.inPlace && a.inGrace() && a.mayGrow(in.Format):
		return observe.Success{}, a.afterGrace()
	case !a.large && a.isLarge(in):
		a.large = true
		a.countedLarge = a.queue.promote()
		if !a.countedLarge {
			return observe.Success{}, deferral{time.Now()}
		}
	}
	in.Backlog = a.queue.load().ready
	return a.makeResults(ctx, in)
}

// isLarge reports whether an input would hold a worker for long, or much of the memory.
func (a *attempt) isLarge(in *convert.Input) bool {
	pixels := int64(in.Info.Width) * int64(in.Info.Height) * int64(in.Info.Pages)
	return pixels >= execute.LargePixels || bytesize.Bytes(in.Info.Memory) > a.converter.Limits.Budget/4
}

func (a *attempt) inGrace() bool     { return time.Since(a.quietSince) < a.config.Grace }
func (a *attempt) afterGrace() error { return deferral{a.quietSince.Add(a.config.Grace)} }

// mayGrow reports whether a file that looks whole may still be unfinished.
// Scanners append pages to a TIFF, and SMB clients set a file's size before they
// fill it. An input that is to be removed is always assumed to be unfinished.
func (a *attempt) mayGrow(format imageio.Format) bool {
	switch format {
	case imageio.PNG, imageio.JPEG, imageio.GIF: // they mark their end
		return false
	case imageio.TIFF:
		return true
	}
	var tail [16]byte
	_, _ = a.source.ReadAt(tail[:], max(0, a.stamp.Size-int64(len(tail)))) // unread counts as unwritten
	return a.removes() || tail == [len(tail)]byte{}
}

// deferIfIncomplete replaces a failure if the file may simply not be complete.
func (a *attempt) deferIfIncomplete(failure error) error {
	reason := execute.ReasonOf(failure)
	if reason == "" {
		return failure
	}
	if err := a.unchanged(); err != nil {
		return err
	}
	unreadable := reason == execute.NotImage || reason == execute.Damaged || reason == execute.Unsupported
	if a.inGrace() && (reason == execute.Truncated || unreadable && a.inPlace) {
		return a.afterGrace()
	}
	return failure
}

func (a *attempt) fail(ctx context.Context, err error) {
	if !hasName(a.record) {
		a.recordName(a.chooseName(ctx, 1))
	}
	a.record.Attempts, a.retries = 0, 0
	a.record = a.recordAs(ledger.Failed, a.recipe.failureDigest)
	a.record.Reason, a.record.Message = observe.Reason(err), ledger.Text(err.Error())
	a.ledger.Put(a.path, a.record)
	a.Failed(slog.String("input", a.path), err)
}
