package cluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/isingd/isingd/daemon/internal/cluster/wire"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/internal/bytesize"
	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/natstest"
	"github.com/isingd/isingd/pipeline"
)

// consumer returns the workers' consumer, once the pool exists.
func (r *rig) consumer() (consumer jetstream.Consumer) {
	r.t.Helper()
	_, js := r.client()
	r.until("the pool exists", func() bool {
		var err error
		consumer, err = js.Consumer(r.t.Context(), jobStream, "workers")
		return err == nil
	})
	return consumer
}

// loseDelivery has the server send a job that reaches no worker.
func (r *rig) loseDelivery() {
	r.t.Helper()
	if _, err := r.consumer().Next(jetstream.FetchMaxWait(clitest.Patience)); err != nil {
		r.t.Fatal(err)
	}
}

// vanishWithJob starts a job on a worker, and then cuts that off from the server.
func (r *rig) vanishWithJob(server *natstest.Server, changes ...func(*workerOptions)) {
	r.t.Helper()
	link, g := server.Through(natstest.Shape{}), newGate(1)
	w := r.worker(g, append(changes, func(s *workerOptions) { s.Pool.URL = link.URL() })...)
	r.untilStarted(g, 1)
	r.t.Cleanup(link.Freeze())
	w.stop()
}

func TestWorkerTakesOnlyWhatItCanRun(t *testing.T) {
	t.Parallel()
	task := taskFor(t, picture(0, storedSide))
	info, err := execute.Inspect(task.Job, 1)
	if err != nil {
		t.Fatal(err)
	}
	need := bytesize.Bytes(info.Memory + task.Image.Size())
	for name, c := range map[string]struct {
		slots          int
		budget         bytesize.Bytes
		running, taken int
	}{
		"cores":  {2, testBudget, 2, 2},
		"memory": {8, need * 5 / 2, 2, 3}, // only taking a job tells that it has to wait
	} {
		t.Run(name, func(t *testing.T) {
			r, _ := startRig(t)
			orders := r.placeMany(r.sender(), 8, storedSide)
			r.untilHolds(8, jobStream)
			g := newGate(c.slots)
			w := r.worker(g, func(s *workerOptions) { s.Budget = c.budget })
			r.untilStarted(g, c.running)
			r.until("the depth is measured", func() bool { return w.pool.Depth().Running >= c.taken })
			tasks, _ := g.seen()
			if depth := w.pool.Depth(); len(tasks) != c.running || depth.Running != c.taken || depth.Waiting != 8-c.taken {
				t.Errorf("%d jobs started and the queue has %+v, want %d started and %d taken", len(tasks), depth, c.running, c.taken)
			}
			g.open()
			expectLocal(orders...)
		})
	}
}

func TestWorkersLimitsHold(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		limit        func(*workerOptions)
		reason, text string
	}{
		"pixels":  {func(s *workerOptions) { s.Read.MaxPixels = 1000 }, execute.TooLarge, "limit of 1000"},
		"bytes":   {func(s *workerOptions) { s.Read.MaxFileBytes = 1000 }, execute.TooLarge, "limit of 1000"},
		"memory":  {func(s *workerOptions) { s.Budget = 1024 }, execute.TooLarge, "budget of 1KiB"},
		"timeout": {func(s *workerOptions) { s.Timeout = time.Nanosecond }, execute.Timeout, "within 1ns"},
	} {
		t.Run(name, func(t *testing.T) {
			r, _ := startRig(t)
			w := r.worker(local(1), c.limit)
			task := taskFor(t, picture(1, storedSide))
			task.Timeout, task.Settings.Read.MaxPixels, task.Settings.Read.MaxFileBytes = time.Hour, 1<<40, 1<<40
			r.place(r.sender(), task).expectFailure(c.reason, c.text, w.ID())
			r.untilClean()
		})
	}
}

func TestUnderstatedMemoryGainsNothing(t *testing.T) {
	r, _ := startRig(t)
	const budget = 100 << 10
	r.worker(execute.NewLocal(execute.Limits{Workers: 1, Budget: budget}, ""), func(s *workerOptions) { s.Budget = budget })
	task := taskFor(t, picture(1, storedSide))
	task.Info.Memory = 1
	r.place(r.sender(), task).expectFailure(execute.TooLarge, "150x150", "budget of 100KiB")
}

func TestTighter(t *testing.T) {
	for _, c := range [][4]int{{0, 0, 0, 0}, {5, 0, 0, 5}, {0, 7, 0, 7}, {5, 7, 0, 5}, {9, 7, 0, 7}, {9, 0, 8, 8}, {0, 0, 8, 8}, {9, 10, 8, 9}} {
		if got := tighter(c[0], c[1], c[2]); got != c[3] {
			t.Errorf("tighter(%v) = %d, want %d", c[:3], got, c[3])
		}
	}
}

func TestLongSolveKeepsItsJob(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for a lease to pass")
	}
	r, _ := startRig(t)
	r.settings.Lease = 4 * time.Second
	g := newGate(1)
	r.worker(g)
	r.worker(g)
	s := r.sender()
	orders := r.placeMany(s, 1, inlineSide)
	r.untilStarted(g, 1)
	time.Sleep(r.settings.Lease * 3 / 2)
	g.open()
	expectLocal(orders...)
	if tasks, _ := g.seen(); len(tasks) != 1 || testutil.ToFloat64(s.resubmissions) != 0 {
		t.Errorf("the job ran %d times and was submitted again %g times", len(tasks), testutil.ToFloat64(s.resubmissions))
	}
}

func TestStoppingWorkerFinishesItsJobsAndTakesNoMore(t *testing.T) {
	r, _ := startRig(t)
	g := newGate(2)
	r.drain = clitest.Patience
	w := r.worker(g)
	s := r.sender()
	orders := r.placeMany(s, 2, storedSide)
	r.untilStarted(g, 2)
	later := r.placeMany(s, 2, inlineSide)
	r.untilHolds(4, jobStream)
	w.stop()
	r.untilLogged(`"finishing jobs before stopping" jobs=2 limit=2m0s`)
	r.until("it is not ready", func() bool { return errors.Is(w.Ready(), errStopping) })
	g.open()
	<-w.stopped
	expectLocal(orders...)
	r.untilHolds(2, jobStream)
	r.worker(local(1))
	expectLocal(later...)
}

func TestJobBeyondTheDrainIsHandedBackWithoutBlame(t *testing.T) {
	r, _ := startRig(t)
	r.settings.Lease = 10 * time.Minute // no help from the server
	g := newGate(1)
	r.drain = time.Millisecond
	w := r.worker(g)
	orders := r.placeMany(r.sender(), 1, storedSide)
	r.untilStarted(g, 1)
	w.stop()
	<-w.stopped
	r.worker(local(1), func(s *workerOptions) { s.Tries = 1 })
	expectLocal(orders...)
	r.untilClean()
}

func TestJobOfADeadWorkerRunsAloneOnAnother(t *testing.T) {
	r, server := startRig(t)
	r.hurry()
	orders := r.placeMany(r.sender(), 1, storedSide)
	r.vanishWithJob(server)
	g := newGate(2).open()
	r.worker(g)
	expectLocal(orders...)
	if tasks, _ := g.seen(); !tasks[0].Alone {
		t.Error("the job did not ask to run alone")
	}
	r.untilClean()
}

func TestJobThatKillsWorkersIsFailed(t *testing.T) {
	t.Parallel()
	for tries := 1; tries <= 3; tries++ {
		t.Run(fmt.Sprint(tries), func(t *testing.T) {
			r, server := startRig(t)
			r.hurry()
			limit := func(s *workerOptions) { s.Tries = tries }
			poison := r.placeMany(r.sender(), 1, storedSide)[0]
			for range tries {
				r.vanishWithJob(server, limit)
			}
			g := newGate(1)
			r.worker(g, limit)
			poison.expectFailure(execute.Crash, "a worker died", fmt.Sprint(tries, " tries"))
			if tasks, _ := g.seen(); len(tasks) != 0 {
				t.Error("the job was run once more")
			}
			r.untilClean()
		})
	}
}

func TestJobThatReachedNoWorkerIsNotACrash(t *testing.T) {
	t.Parallel()
	for tries := 1; tries <= 2; tries++ {
		t.Run(fmt.Sprint(tries), func(t *testing.T) {
			r, _ := startRig(t)
			r.hurry()
			orders := r.placeMany(r.sender(), 1, inlineSide)
			for range tries + 1 {
				r.loseDelivery()
			}
			r.worker(local(1), func(s *workerOptions) { s.Tries = tries })
			expectLocal(orders...)
			r.untilClean()
		})
	}
}

func TestWorkerClearsAwayAfterASenderThatVanished(t *testing.T) {
	r, _ := startRig(t)
	r.sender() // creates the pool
	r.untilClean()
	_, js := r.client()
	images, err := js.ObjectStore(t.Context(), "isingd_images")
	if err != nil {
		t.Fatal(err)
	}
	stored, err := images.PutBytes(t.Context(), "image", picture(1, inlineSide))
	if err != nil {
		t.Fatal(err)
	}
	job := fmt.Appendf(nil, `{"version":1,"model":{"shipped":"paper"},"object":{"name":"image","size":%d}}`, stored.Size)
	if _, err := js.Publish(t.Context(), "isingd.jobs.gone.1", job); err != nil {
		t.Fatal(err)
	}
	g := newGate(1)
	w := r.worker(g)
	r.untilClean()
	if tasks, _ := g.seen(); len(tasks) != 0 || testutil.ToFloat64(w.abandoned) != 1 {
		t.Errorf("%d jobs ran and %g were counted as abandoned, want 0 and 1", len(tasks), testutil.ToFloat64(w.abandoned))
	}
}

func TestMalformedJobsGetClearErrors(t *testing.T) {
	r, _ := startRig(t)
	w := r.worker(local(1))
	r.until("the worker is ready", func() bool { return w.Ready() == nil })
	conn, js := r.client()
	answers, err := conn.SubscribeSync("isingd.answers.script.*")
	if err != nil {
		t.Fatal(err)
	}
	modelFile := filepath.Join(t.TempDir(), "model.json")
	if err := os.WriteFile(modelFile, taskFor(t, nil).Model.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	const valid = `{"version":1,"model":{"shipped":"paper"}`
	for i, c := range []struct{ line, reason, text string }{
		{`{"version":2,"anything":[]}`, wire.BadVersion, "has version 2, and this worker reads version 1"},
		{`{}`, wire.BadVersion, "has none"},
		{`P5 1 1`, wire.BadJob, "not a JSON object"},
		{valid + `,"out":"mask.png"}`, wire.BadJob, `unknown field "out"`},
		{valid + `,"settings":{"infer":"guess"}}`, wire.BadJob, `infer "guess"`},
		{valid + `,"settings":{"read":{"max_pixels":-1}}}`, wire.BadJob, "negative"},
		{valid + `,"page":3}`, execute.Unsolvable, "page"},
		{fmt.Sprintf(`{"version":1,"model":{"shipped":%q}}`, modelFile), wire.BadJob, "ships no model"},
		{`{"version":1,"model":{"text":"{}","sha256":"00"}}`, wire.BadJob, "SHA-256"},
		{valid + `,"object":{"name":"a","size":1}}`, wire.BadJob, "both a body and an object"},
	} {
		if _, err := js.Publish(t.Context(), fmt.Sprint("isingd.jobs.script.", i), append([]byte(c.line+"\n"), picture(1, 8)...)); err != nil {
			t.Fatal(err)
		}
		message := nextAnswer(t, answers)
		answer, _, err := wire.ParseAnswer(message)
		if err != nil || answer.Error == nil || answer.Error.Reason != c.reason {
			t.Fatalf("%s: got %s (%v), want reason %s", c.line, message, err, c.reason)
		}
		expectText(t, answer.Error.Message, c.text)
	}
	r.untilClean()
}

// checkerboardTask has contours of many times the room that a worker keeps for them.
func checkerboardTask(t *testing.T) execute.Task {
	const side = 101 // odd, so that each row starts with the other colour
	image := fmt.Appendf(nil, "P5\n%d %d\n255\n", side, side)
	for i := range side * side {
		image = append(image, byte(255*(i%2)))
	}
	task := taskFor(t, image)
	task.Settings.Emit = []pipeline.Kind{pipeline.Mask, pipeline.Contours, pipeline.Boundary}
	return task
}

func TestResultTooLargeToHoldIsSolvedAgainIntoTheStore(t *testing.T) {
	r, _ := startRig(t)
	g := newGate(1).open()
	r.worker(g)
	o := r.place(r.sender(), checkerboardTask(t))
	expectLocal(o)
	size, room := int64(len(o.result.Outputs[1].Data)), o.task.Settings.ResultBytes(o.result.Stats.Width, o.result.Stats.Height)
	if tasks, _ := g.seen(); size <= room || len(tasks) != 2 {
		t.Errorf("%d bytes with room for %d were solved %d times, want twice", size, room, len(tasks))
	}
	r.untilClean()
}

// secondWaits lets a job's first solve through, and holds the next at its gate.
type secondWaits struct {
	*gate
	solves *atomic.Int64
}

func (e secondWaits) Execute(ctx context.Context, task execute.Task, result *pipeline.Result) error {
	if e.solves.Add(1) == 1 {
		return e.Local.Execute(ctx, task, result)
	}
	return e.gate.Execute(ctx, task, result)
}

func TestSecondSolveStopsWhenItsSenderGivesUp(t *testing.T) {
	r, _ := startRig(t)
	r.hurry()
	g := newGate(1)
	r.worker(secondWaits{g, new(atomic.Int64)})
	o := r.place(r.sender(), checkerboardTask(t))
	r.untilStarted(g, 1)
	o.cancel()
	r.until("the solve is cancelled", func() bool { _, cancelled := g.seen(); return cancelled > 0 })
	r.untilClean()
}
