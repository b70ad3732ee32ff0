// Package watch converts the files that appear in folders, for as long as it runs.
//
// A tracker for each folder reports files, the queue holds each until it has
// settled, and a handler makes an attempt at it. The order of an attempt is what
// keeps the daemon's promise through a crash at any point:
//
//  1. record that work has started;
//  2. write all results to hidden files and sync them;
//  3. check that the input has not changed, and record these files and their name;
//  4. rename them and sync their folder;
//  5. record that the work is done;
//  6. check the input again, and only then move or delete it.
package watch

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/isingd/isingd/daemon/internal/channel"
	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/ledger"
	"github.com/isingd/isingd/daemon/internal/lifecycle"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/daemon/internal/output"
	"github.com/isingd/isingd/daemon/internal/scan"
	"github.com/isingd/isingd/internal/atomicfile"
)

// Watcher is the daemon.
type Watcher struct {
	observe.Reporter
	config    Config
	converter *convert.Converter
	// isSolving reports whether handlers may be waiting for a solve.
	isSolving func() bool

	folders  []*folder
	models   []*modelSource // one for each name that the folders use
	ledger   *ledger.Ledger
	queue    *queue
	counters counters

	claims   *output.Claims
	archives map[string]bool // the folders that take inputs, as claims folds their paths
	// naming is held from looking for a free name to claiming it, and settingAside
	// from looking for a failed input's place to moving it there.
	naming, settingAside sync.Mutex

	lastHeartbeat, lastProgress atomic.Int64
	modelIsBad, recordIsUnsaved atomic.Bool
}

// New checks the settings, loads the models and takes the state folder. The
// converter may use local, or a pool.
func New(config Config, converter *convert.Converter, local *execute.Local, reporter observe.Reporter) (*Watcher, error) {
	if err := config.resolve(); err != nil {
		return nil, err
	}
	w := &Watcher{
		Reporter: reporter, config: config, converter: converter,
		isSolving: func() bool { return converter.Executor != local || local.Admitted() > 0 },
		queue:     newQueue(len(config.Folders), converter.Executor.Slots(), config.Settle),
	}
	for i, settings := range config.Folders {
		recipe, err := w.modelSource(settings.Model).load()
		if err != nil {
			return nil, err
		}
		f := &folder{Folder: settings, watcher: w, index: i, subfolder: w.subfolderFor(settings)}
		f.use(recipe)
		w.folders = append(w.folders, f)
	}
	recorded := ledger.LastWritten(config.State) // opening the record may write it
	fresh := slices.DeleteFunc(slices.Clone(w.folders), func(f *folder) bool {
		return !isMissing(f.Out) && !scan.CreationTime(f.Out).After(recorded)
	})
	var err error
	w.ledger, err = ledger.Open(config.State)
	if err != nil {
		return nil, fmt.Errorf("state folder: %w", err)
	}
	w.registerMetrics()
	w.prepareNaming()
	w.pruneRecord(fresh)
	for _, path := range config.written() {
		if err := checkWritable(path); err != nil {
			_ = w.ledger.Close() // the wrong setting is the error to report
			return nil, err
		}
	}
	for _, f := range w.folders {
		f.tracker = scan.NewTracker(f.In, w.filterFor(f), config.Rescan, config.Events, f, w.Log)
	}
	w.exportModelMetrics()
	w.heartbeat()
	return w, nil
}

func (w *Watcher) removes() bool { return w.config.After != Keep }

func (w *Watcher) subfolderFor(f Folder) string {
	if !slices.ContainsFunc(w.config.Folders, func(other Folder) bool { return other.In != f.In && other.Out == f.Out }) {
		return ""
	}
	return firstFree(filepath.Base(f.In), func(subfolder string) bool {
		return slices.ContainsFunc(w.folders, func(other *folder) bool { return other.subfolder == subfolder })
	})
}

// filterFor keeps a folder from seeing the daemon's own files, or those of an
// input folder inside it.
func (w *Watcher) filterFor(f *folder) scan.Filter {
	filter := scan.Filter{Patterns: w.config.Ignore, Folders: w.config.written()}
	for _, other := range w.folders {
		if other != f {
			filter.Folders = append(filter.Folders, other.In)
		}
		if scan.Within(f.In, other.Out) {
			filter.Patterns = slices.Concat(w.config.Ignore, output.Patterns())
		}
	}
	return filter
}

// folderOf returns the innermost input folder that holds path, or nil.
func (w *Watcher) folderOf(path string) *folder {
	var found *folder
	for _, f := range w.folders {
		if scan.Within(path, f.In) && (found == nil || len(f.In) > len(found.In)) {
			found = f
		}
	}
	return found
}

// pruneRecord drops the records of folders that are no longer watched, and reserves
// the names in use. The output of a fresh folder is gone or newer than the record.
// Results that it lacks were not taken by a consumer, so they are made again.
func (w *Watcher) pruneRecord(fresh []*folder) {
	if damage := w.ledger.Damage; damage != nil {
		w.counters.rebuilds.Inc()
		w.Log.Warn("the record of finished work is damaged; rebuilding it, and redoing the inputs that it no longer covers",
			"state", w.config.State, "damage", damage, "kept", w.ledger.Len())
	}
	redone := 0
	records := w.ledger.Mark(func(string) bool { return true })()
	for _, path := range slices.Sorted(maps.Keys(records)) {
		record := records[path]
		switch f := w.folderOf(path); {
		case f == nil:
			w.forget(path, record)
		case record.State == ledger.Done && slices.Contains(fresh, f) && !f.hasResults(path, record):
			w.forget(path, record)
			redone++
		default:
			if record.Publishing != "" {
				f.finishPublishing(path, record)
			}
			if rival := f.claimRecorded(path); rival != "" {
				w.redoBoth(rival, path)
			}
		}
	}
	if redone > 0 {
		w.Log.Warn("an output folder is gone or new; redoing the inputs whose results it lacks", "inputs", redone)
	}
	if known := w.ledger.Len(); known > 0 && !w.removes() {
		w.Log.Info("inputs on record are not redone unless they, the model or a setting changed; touch one to have its results again", "inputs", known)
	}
}

// redoBoth mends a record in which two inputs share a result, as the first release
// allowed. The result may be that of either. The first input keeps its name.
func (w *Watcher) redoBoth(first, second string) {
	w.Log.Warn("the results of two inputs have the same name; redoing both", "input", second, "other", first)
	record := w.ledger.Get(first)
	record.Recipe = ""
	w.ledger.Put(first, record)
	w.ledger.Put(second, ledger.Record{})
}

// forget drops a record, unless a handler has replaced it meanwhile.
func (w *Watcher) forget(path string, record ledger.Record) {
	if w.ledger.Remove(path, record) {
		w.claims.Release(path)
	}
}

// Run works until it is stopped; see package lifecycle. What it leaves unfinished
// is done after the next start.
func (w *Watcher) Run(intake, work context.Context) error {
	for _, f := range w.folders {
		w.Log.Info("watching", "folder", f.In, "out", f.Out, "model", f.recipe.Load().Model.Name(), "after", w.config.After, "state", w.config.State)
		go f.tracker.Run(intake)
	}
	go w.followModels(intake)
	go w.maintain(intake)
	go w.removeAbandonedFiles(intake)

	var handlers sync.WaitGroup
	var unfinished atomic.Int64
	for intake.Err() == nil {
		w.heartbeat()
		f, ok, again := w.queue.take(time.Now())
		if ok {
			unfinished.Add(1)
			handlers.Go(func() {
				w.handle(work, f)
				if work.Err() == nil {
					unfinished.Add(-1)
				}
			})
			continue
		}
		channel.Sleep(intake, again, w.queue.wake)
	}

	w.Log.Info("stopping", "in_progress", w.queue.load().running)
	_ = lifecycle.Wait(work, func() error {
		handlers.Wait()
		return nil
	})
	if count := unfinished.Load(); count > 0 {
		w.Log.Warn("leaving unfinished inputs for the next start", "inputs", count)
	}
	return nil
}

// Close saves the record and gives up the state folder.
func (w *Watcher) Close() {
	if err := w.ledger.Close(); err != nil {
		w.Log.Error("cannot save the record of finished work; some inputs may be redone", "error", err)
	}
}

func (w *Watcher) heartbeat() {
	now := time.Now().UnixNano()
	w.lastHeartbeat.Store(now)
	if w.queue.load().running == 0 || w.isSolving() {
		w.lastProgress.Store(now)
	}
}

// maintain keeps the journal whole and short, and ends a pause whose inputs
// have all been taken away.
func (w *Watcher) maintain(ctx context.Context) {
	const interval = 2 * time.Second
	for {
		err := w.ledger.Maintain()
		switch wasUnsaved := w.recordIsUnsaved.Swap(err != nil); {
		case err != nil && !wasUnsaved:
			w.Log.Error("cannot write the record of finished work; keeping it in memory", "error", err)
		case err == nil && wasUnsaved:
			w.Log.Info("the record of finished work is on disk again")
		}
		for _, f := range w.folders {
			if load := w.queue.load(); f.pauses.Load() > 0 && load.ready+load.running == 0 && (atomicfile.Options{}).CheckWritable(f.Out) == nil {
				f.pauses.Store(0)
			}
		}
		if !channel.Sleep(ctx, interval, nil) {
			return
		}
	}
}

// removeAbandonedFiles removes the temporary files of crashed daemons. It comes
// back, ever more rarely, to those whose writers may still be alive, since the
// next start may be a year away.
func (w *Watcher) removeAbandonedFiles(ctx context.Context) {
	roots := w.config.written()
	for pause := time.Second; len(roots) > 0; pause = min(2*pause, time.Hour) {
		var total int
		var left []string
		for _, root := range roots {
			removed, spared := atomicfile.RemoveAbandoned(ctx, root)
			total += removed
			left = append(left, spared...)
		}
		roots = left
		if total > 0 {
			w.Log.Info("removed temporary files that a crash had left", "files", total)
		}
		if !channel.Sleep(ctx, pause, nil) {
			return
		}
	}
}
