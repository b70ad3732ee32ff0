package watch

import (
	"io/fs"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/ledger"
	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

// failUntilCured fails every task with err until the returned function is called.
func (r *rig) failUntilCured(err error) (cure func()) {
	var cured atomic.Bool
	r.during = func(execute.Task) error {
		if cured.Load() {
			return nil
		}
		return err
	}
	return func() { cured.Store(true) }
}

func TestBusyFileIsRetriedAndALastingErrorIsRecorded(t *testing.T) {
	r := newRig(t)
	cure := r.failUntilCured(&fs.PathError{Op: "read", Path: "a.png", Err: syscall.EBUSY})
	r.start()
	r.drop("in/a.png", imagetest.PNG(1))
	r.until("it is reported", func() bool { r.watcher.queue.retryNow(); return r.count("failures_total", "io") == 1 })
	if got := r.watcher.ledger.Get(r.path("in/a.png")); got.State != ledger.Retrying || !strings.Contains(string(got.Message), "busy") {
		t.Errorf("recorded %+v", got)
	}
	cure()
	r.reloads <- syscall.SIGHUP
	r.untilEnded(1, 1)
}

func TestFullDiskOrLackOfWorkersPausesAndBlamesNoInput(t *testing.T) {
	for name, err := range map[string]error{"disk": execute.WriteError{Err: syscall.ENOSPC}, "workers": execute.ErrUnavailable} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.config.After = Delete
			cure := r.failUntilCured(err)
			r.start()
			r.drop("in/a.png", imagetest.PNG(1))
			r.until("it is not ready", func() bool { return r.watcher.Ready() != nil })
			r.expectFiles("in", "a.png")
			filetest.Must(t, r.watcher.Alive())
			cure()
			r.untilEnded(1, 0)
			filetest.Must(t, r.watcher.Ready())
		})
	}
}

func TestOutputFolderThatBreaksPausesUntilItIsBack(t *testing.T) {
	r := newRig(t)
	r.start()
	filetest.Must(t, os.Remove(r.path("out")))
	r.write("out", nil)
	r.drop("in/a.png", imagetest.PNG(1))
	r.untilLogged("pausing")
	filetest.Must(t, os.Remove(r.path("out")))
	r.untilEnded(1, 0)
}

func TestOneFailedPageFailsTheFileAndLeavesNothing(t *testing.T) {
	r := newRig(t)
	r.config.After = Delete
	r.during = func(task execute.Task) error {
		if task.Page == 3 {
			return execute.Guard(func() error { panic("poison") })
		}
		return nil
	}
	r.start()
	r.drop("in/book", imagetest.PGM(1, 2, 3, 4, 5))
	r.drop("in/next", imagetest.PGM(1))
	r.untilEnded(1, 1)
	r.untilLogged("page 4 of 5: internal error: poison")
	r.expectFiles("out", "next.mask.png", "failed/book", "failed/book.error.txt")
}

func TestLivenessFollowsTheWork(t *testing.T) {
	r := newRig(t)
	w, err := r.build()
	filetest.Must(t, err)
	defer w.Close()
	longAgo := time.Now().Add(-time.Hour).UnixNano()
	for _, clock := range []*atomic.Int64{&w.lastHeartbeat, &w.lastProgress} {
		filetest.Must(t, w.Alive())
		clock.Store(longAgo)
		if w.Alive() == nil {
			t.Error("alive after an hour without a sign")
		}
		w.heartbeat()
	}
}

func TestModelReloadsAfterAConfigMapSwapAndSurvivesABadOne(t *testing.T) {
	r := newRig(t)
	swap := func(version string, model []byte) {
		r.write("config/"+version+"/model.json", model)
		filetest.Must(t, os.Symlink(version, r.path("config/..data_tmp")))
		filetest.Must(t, os.Rename(r.path("config/..data_tmp"), r.path("config/..data")))
	}
	swap("..1", imagetest.Model("first"))
	filetest.Must(t, os.Symlink("..data/model.json", r.path("config/model.json")))
	r.config.Folders[0].Model = r.path("config/model.json")
	r.write("in/a.png", imagetest.PNG(1))
	r.start()
	r.untilEnded(1, 0)

	swap("..2", imagetest.Model("second"))
	r.untilEnded(2, 0)
	swap("..3", []byte(`{"format": 1, "edge": {"nonsense": 1}}`))
	r.untilLogged("keeping the last good one")
	r.drop("in/b.png", imagetest.PNG(2))
	r.untilEnded(3, 0)
	r.untilLogged("b.png.mask.png model=second")
	if r.count("model_reloads_total", "done") != 1 || r.count("model_reloads_total", "failed") != 1 {
		t.Errorf("wrong count of reloads; log:\n%s", r.logged())
	}
}

func TestStopLeavesALongSolveForTheNextStart(t *testing.T) {
	r := newRig(t)
	r.config.After, r.drain = Delete, time.Millisecond
	r.endless.Store(true)
	r.start()
	r.drop("in/a.png", imagetest.PNG(1))
	r.until("it is under way", func() bool { return r.solves.Load() == 1 })
	r.stop()
	r.untilEnded(0, 0)
	r.expectFiles("out")
	if got := r.watcher.ledger.Get(r.path("in/a.png")); got.Attempts != 0 {
		t.Errorf("the stop counts as a crash: %+v", got)
	}
	r.endless.Store(false)
	r.start()
	r.untilEnded(1, 0)
	r.expectFiles("out", "a.png.mask.png")
}

func TestTouchRetriesAFailure(t *testing.T) {
	r := newRig(t)
	r.during = once(func() error { return &execute.Failure{Reason: execute.Timeout, Message: "timeout"} })
	r.start()
	r.drop("in/a.png", imagetest.PNG(1))
	r.untilEnded(0, 1)
	filetest.Must(t, os.Chtimes(r.path("in/a.png"), time.Time{}, time.Now().Add(-time.Hour)))
	r.untilEnded(1, 1)
}
