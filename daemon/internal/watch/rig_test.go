package watch

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/lifecycle"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/internal/testing/testaid"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/pipeline"
)

// rig is a watcher in this process, over folders of its own. It is the
// watcher's executor as well.
type rig struct {
	*execute.Local
	t      *testing.T
	root   string
	config Config
	drain  time.Duration
	// during, if set, is called for each task, and may fail it.
	during func(execute.Task) error
	// endless makes tasks run until they are cancelled.
	endless atomic.Bool

	watcher *Watcher
	reloads chan os.Signal
	stop    func()
	solves  atomic.Int64

	log testaid.Transcript
}

var testLimits = execute.Limits{Workers: 2, Budget: 1 << 30}

func newRig(t *testing.T) *rig {
	t.Parallel()
	root, err := filepath.EvalSymlinks(t.TempDir())
	filetest.Must(t, err)
	r := &rig{t: t, root: root, drain: time.Minute, Local: execute.NewLocal(testLimits, imagetest.Software)}
	r.reloads = make(chan os.Signal, 1)
	r.config = Config{
		State: r.path("state"), After: Keep, Events: true, Reloads: r.reloads,
		Settle: 10 * time.Millisecond, Rescan: 20 * time.Millisecond,
		Recipe: func(name string, load Loader) (convert.Recipe, error) {
			model, err := load(name)
			return convert.Recipe{Model: model, Settings: pipeline.DefaultSettings()}, err
		},
	}
	r.addFolder("in", "out")
	return r
}

func (r *rig) path(name string) string { return filepath.Join(r.root, name) }

func (r *rig) addFolder(in, out string) {
	filetest.Must(r.t, os.MkdirAll(r.path(in), 0o777))
	r.config.Folders = append(r.config.Folders, Folder{In: r.path(in), Out: r.path(out), Model: models.Default})
}

func (r *rig) Execute(ctx context.Context, task execute.Task, result *pipeline.Result) error {
	r.solves.Add(1)
	if r.during != nil {
		if err := r.during(task); err != nil {
			return err
		}
	}
	if r.endless.Load() {
		<-ctx.Done()
	}
	return r.Local.Execute(ctx, task, result)
}

func (r *rig) logged() string { return r.log.String() }

func (r *rig) build() (*Watcher, error) {
	reporter := observe.Reporter{Log: slog.New(slog.NewTextHandler(&r.log, nil)), Metrics: observe.NewMetrics("test")}
	return New(r.config, convert.New(r, testLimits), r.Local, reporter)
}

// start returns once the folders have been listed, though perhaps not their subfolders.
func (r *rig) start() {
	r.t.Helper()
	watcher, err := r.build()
	filetest.Must(r.t, err)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { _ = lifecycle.Run(ctx, r.drain, watcher.Run) }) // it never fails
	r.watcher, r.stop = watcher, sync.OnceFunc(func() {
		cancel()
		running.Wait()
		watcher.Close()
	})
	r.t.Cleanup(r.stop)
	for _, f := range watcher.folders {
		r.until("the folder is listed", func() bool { return f.tracker.Ready() == nil })
	}
}

func (r *rig) restart() {
	r.t.Helper()
	r.stop()
	r.start()
}

func (r *rig) until(what string, condition func() bool) {
	r.t.Helper()
	defer func() {
		if r.t.Failed() {
			r.t.Log(r.logged())
		}
	}()
	clitest.Eventually(r.t, what, condition)
}

func (r *rig) untilLogged(fragment string) {
	r.t.Helper()
	r.until("the log has "+fragment, func() bool { return strings.Contains(r.logged(), fragment) })
}

func (r *rig) untilIdle() {
	r.t.Helper()
	r.until("the queue is empty", func() bool { return r.watcher.queue.load() == load{} })
}

// untilEnded waits until so many inputs are done and have failed since the start.
func (r *rig) untilEnded(done, failed float64) {
	r.t.Helper()
	r.until("the inputs have ended", func() bool { return r.count("images_total", "done")+r.count("images_total", "failed") >= done+failed })
	r.untilIdle()
	if gotDone, gotFailed := r.count("images_total", "done"), r.count("images_total", "failed"); gotDone != done || gotFailed != failed {
		r.t.Fatalf("%v done and %v failed, want %v and %v; log:\n%s", gotDone, gotFailed, done, failed, r.logged())
	}
}

// untilDeferred waits until a file has been looked at and put off for long.
func (r *rig) untilDeferred(name string) {
	r.t.Helper()
	q := r.watcher.queue
	r.until(name+" is put off", func() bool {
		q.mutex.Lock()
		defer q.mutex.Unlock()
		it := q.items[r.path(name)]
		return it != nil && it.heap != nil && time.Until(it.due) > time.Minute
	})
}

// count returns a counter, with the given value of its label if it has one.
func (r *rig) count(name, label string) float64 {
	families, err := r.watcher.Metrics.Gather()
	filetest.Must(r.t, err)
	for _, family := range families {
		for _, metric := range family.GetMetric() {
			if family.GetName() == "isingd_"+name && (label == "" || metric.GetLabel()[0].GetValue() == label) {
				return metric.GetCounter().GetValue()
			}
		}
	}
	r.t.Fatalf("no counter %s %s", name, label)
	return 0
}

func (r *rig) drop(name string, content []byte)  { filetest.Drop(r.t, r.path(name), content) }
func (r *rig) write(name string, content []byte) { filetest.Write(r.t, r.path(name), content) }

func (r *rig) expectFiles(folder string, want ...string) {
	r.t.Helper()
	filetest.ExpectFiles(r.t, r.path(folder), want...)
}

func (r *rig) expectMask(name string, input []byte) {
	r.t.Helper()
	imagetest.ExpectMask(r.t, r.path(name), input)
}

// once returns a hook that acts on the first task only.
func once(act func() error) func(execute.Task) error {
	var acted atomic.Bool
	return func(execute.Task) error {
		if acted.Swap(true) {
			return nil
		}
		return act()
	}
}
