package watch

import (
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"time"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/ledger"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/daemon/internal/output"
	"github.com/isingd/isingd/daemon/internal/scan"
)

// makeResults converts the input and publishes its results. Until they are all
// made, the record and the output folder keep those of the version before.
func (a *attempt) makeResults(ctx context.Context, in *convert.Input) (observe.Success, error) {
	name := a.chooseName(ctx, in.Pages)
	isNew := !hasName(a.record) || name != a.name()
	// Another daemon with the same output may take a free name meanwhile.
	results := output.Files{Base: a.base(name), Options: a.config.Files, KeepExisting: a.removes() && isNew}
	success, err := results.Convert(ctx, a.converter, in, a.unchanged, func() {
		if isNew && !a.removes() && filepath.Base(name) != filepath.Base(a.path) {
			a.Log.Warn("another input's results have the same name", "input", a.path, "results", results.Base+".*")
		}
		if err := output.Remove(a.staleResults(results.Base, in.Pages)); err != nil {
			a.Log.Warn("cannot remove the result of an earlier version", "error", err)
		}
		a.recordName(name)
		a.record.Pages = in.Pages
		record := a.underWay()
		record.Recipe, record.Publishing = a.recipe.successDigest, identify(results.HiddenPaths(in))
		a.ledger.Put(a.path, record)
	})
	if results.KeepExisting && errors.Is(err, fs.ErrExist) {
		a.record.Name, a.record.Pages = "", 0
		return success, deferral{time.Now()}
	}
	return success, err
}

// staleResults returns the results that only an earlier version of the input had.
func (a *attempt) staleResults(base string, pages int) []string {
	if a.record.Pages == 0 {
		if a.removes() {
			return nil
		}
		return a.claims.Stale(a.path, filepath.Join(filepath.Dir(base), filepath.Base(a.path)), base, pages) // the input may have been away, and its record dropped
	}
	current := output.Paths(base, a.recipe.Settings, pages)
	slices.Sort(current)
	return slices.DeleteFunc(a.folder.resultPaths(a.path, a.record), func(path string) bool {
		_, isCurrent := slices.BinarySearch(current, path)
		return isCurrent
	})
}

// identify returns a digest that stays the same when the files are renamed, and
// differs for any others. It is empty if one is missing.
func identify(paths []string) string {
	var stamps []scan.Stamp
	for _, path := range paths {
		stamp, err := scan.Stat(path)
		if err != nil {
			return ""
		}
		stamp.Changed = 0 // a rename sets it
		stamps = append(stamps, stamp)
	}
	return digest(stamps)
}

// finishPublishing records an input as done if the last daemon died after all
// its results had appeared.
func (f *folder) finishPublishing(path string, record ledger.Record) {
	w, results := f.watcher, f.resultPaths(path, record)
	if record.Recipe != f.recipe.Load().successDigest || record.Publishing != identify(results) ||
		w.config.Files.SyncFolder(filepath.Dir(results[0])) != nil {
		return
	}
	record.State, record.Publishing, record.Attempts = ledger.Done, "", 0
	record.Reason, record.Message = "", ""
	w.ledger.Put(path, record)
	w.Log.Info("found complete results of an interrupted input", "input", path, "output", results[0])
}
