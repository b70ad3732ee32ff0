package cluster

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/lifecycle"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/bytesize"
	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/natstest"
	"github.com/isingd/isingd/internal/testing/testaid"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/pipeline"
)

// smallMessages sends images of more than about 80×80 pixels to the object
// store, which keeps the tests of that path cheap.
func smallMessages(options *server.Options) { options.MaxPayload = 8 << 10 }

// Sides of pictures that travel in a small message, and that do not.
const (
	inlineSide = 40
	storedSide = 150
)

// rig is a pool with the senders and workers of one test.
type rig struct {
	t        *testing.T
	settings pool.Settings
	drain    time.Duration // of workers
	log      testaid.Transcript
}

func newRig(t *testing.T, url string) *rig {
	r := &rig{t: t, settings: pool.DefaultSettings(), drain: time.Second}
	r.settings.URL = url
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(r.log.String())
		}
	})
	return r
}

// startRig runs the test in parallel, with a server of its own.
func startRig(t *testing.T) (*rig, *natstest.Server) {
	t.Parallel()
	s := natstest.Start(t, smallMessages)
	return newRig(t, s.URL()), s
}

// hurry shortens the lease. A busy machine may then redeliver jobs, so it is
// only for tests that do not count deliveries.
func (r *rig) hurry() { r.settings.Lease = 500 * time.Millisecond }

func (r *rig) logger() *slog.Logger {
	return slog.New(slog.NewTextHandler(&r.log, &slog.HandlerOptions{Level: slog.LevelDebug}))
}

func (r *rig) until(what string, condition func() bool) {
	r.t.Helper()
	clitest.Eventually(r.t, what, condition)
}

func (r *rig) untilLogged(fragment string) {
	r.t.Helper()
	r.until("the log has "+fragment, func() bool { return strings.Contains(r.log.String(), fragment) })
}

func (r *rig) sender(changes ...func(*SenderSettings)) *Sender {
	r.t.Helper()
	settings := SenderSettings{Pool: r.settings, Window: 16}
	for _, change := range changes {
		change(&settings)
	}
	s, err := NewSender(r.t.Context(), settings, observe.Reporter{Log: r.logger(), Metrics: observe.NewMetrics("test")})
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(s.Close)
	return s
}

const testBudget = 1 << 30

func local(slots int) *execute.Local {
	return execute.NewLocal(execute.Limits{Workers: slots, Budget: testBudget}, "")
}

// workerOptions adds the memory of the worker's process to its settings.
type workerOptions struct {
	WorkerSettings
	Budget bytesize.Bytes
}

// runningWorker is a worker with the means to stop it as SIGTERM would.
type runningWorker struct {
	*Worker
	stop    context.CancelFunc
	stopped chan struct{}
}

func (r *rig) worker(executor execute.Executor, changes ...func(*workerOptions)) runningWorker {
	r.t.Helper()
	settings := workerOptions{WorkerSettings{Pool: r.settings, Tries: 1000, Drain: r.drain}, testBudget}
	for _, change := range changes {
		change(&settings)
	}
	w, err := NewWorker(r.t.Context(), settings.WorkerSettings, convert.New(executor, execute.Limits{Workers: executor.Slots(), Budget: settings.Budget}), observe.Reporter{Log: r.logger(), Metrics: observe.NewMetrics("test")})
	if err != nil {
		r.t.Fatal(err)
	}
	ctx, stop := context.WithCancel(r.t.Context())
	stopped, drain := make(chan struct{}), r.drain
	go func() {
		defer close(stopped)
		defer w.Close()
		if err := lifecycle.Run(ctx, drain, w.Run); err != nil {
			r.t.Error(err)
		}
	}()
	r.t.Cleanup(func() { <-stopped })
	return runningWorker{w, stop, stopped}
}

// client connects as a program in another language would.
func (r *rig) client() (*nats.Conn, jetstream.JetStream) {
	r.t.Helper()
	conn, err := nats.Connect(r.settings.URL, nats.Timeout(clitest.Patience))
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	if err != nil {
		r.t.Fatal(err)
	}
	return conn, js
}

// The streams of the default pool.
const (
	jobStream    = "isingd_jobs"
	imageStream  = "OBJ_isingd_images"
	resultStream = "OBJ_isingd_results"
)

// untilHolds waits until the streams together hold that many messages.
func (r *rig) untilHolds(want uint64, streams ...string) {
	r.t.Helper()
	_, js := r.client()
	seen := map[string]any{}
	defer func() {
		if r.t.Failed() {
			r.t.Log("last seen: ", seen)
		}
	}()
	r.until(fmt.Sprint(streams, " hold ", want, " messages"), func() bool {
		var total uint64
		for _, name := range streams {
			var info *jetstream.StreamInfo
			stream, err := js.Stream(r.t.Context(), name)
			if err == nil {
				info, err = stream.Info(r.t.Context(), jetstream.WithSubjectFilter(">"))
			}
			if err != nil {
				seen[name] = err
				return false
			}
			seen[name] = info.State.Subjects
			total += info.State.Msgs
		}
		return total == want
	})
}

func (r *rig) state(stream string) jetstream.StreamState {
	_, js := r.client()
	return must(js.Stream(r.t.Context(), stream)).CachedInfo().State
}

func (r *rig) untilClean() {
	r.t.Helper()
	r.untilHolds(0, jobStream, imageStream, resultStream)
}

// picture returns a noisy PGM with a bright square whose place depends on seed.
func picture(seed, side int) []byte {
	random := rand.New(rand.NewPCG(uint64(seed), 0))
	left, top := random.IntN(side/2), random.IntN(side/2)
	data := fmt.Appendf(nil, "P5\n%d %d\n255\n", side, side)
	for y := range side {
		for x := range side {
			gray := 40 + random.IntN(20)
			if x >= left && x < left+side/2 && y >= top && y < top+side/2 {
				gray += 150
			}
			data = append(data, byte(gray))
		}
	}
	return data
}

// taskFor asks for a PGM, so that a large image has a large result too.
func taskFor(t *testing.T, image []byte) execute.Task {
	t.Helper()
	model, err := models.Load("paper")
	if err != nil {
		t.Fatal(err)
	}
	settings := pipeline.DefaultSettings()
	settings.Format = pipeline.PGM
	return execute.Task{Job: pipeline.Job{Image: bytes.NewReader(image), Model: model, Settings: settings}}
}

// order is a task under way.
type order struct {
	t      *testing.T
	task   execute.Task
	cancel context.CancelFunc
	done   chan struct{}
	result pipeline.Result
	err    error
}

func (r *rig) place(s *Sender, task execute.Task) *order {
	ctx, cancel := context.WithTimeout(r.t.Context(), clitest.Patience)
	o := &order{t: r.t, task: task, cancel: cancel, done: make(chan struct{})}
	go func() {
		defer close(o.done)
		task.Create = imagetest.Collect(task.Settings, &o.result.Outputs)
		if task.Info == (pipeline.Info{}) {
			task.Info, o.err = execute.Inspect(task.Job, 1)
		}
		if o.err == nil {
			o.err = s.Execute(ctx, task, &o.result)
		}
	}()
	r.t.Cleanup(func() { <-o.done })
	return o
}

// placeMany orders n pictures, of the given sides in turn.
func (r *rig) placeMany(s *Sender, n int, sides ...int) []*order {
	var orders []*order
	for i := range n {
		orders = append(orders, r.place(s, taskFor(r.t, picture(i, sides[i%len(sides)]))))
	}
	return orders
}

func (o *order) wait() error {
	<-o.done
	return o.err
}

// expectLocal fails the test unless each order ends as a local run does.
func expectLocal(orders ...*order) {
	for _, o := range orders {
		o.t.Helper()
		if err := o.wait(); err != nil {
			o.t.Fatal(err)
		}
		var want pipeline.Result
		if err := new(pipeline.Processor).Process(o.t.Context(), o.task.Job, 1, &want); err != nil {
			o.t.Fatal(err)
		}
		want.Stats.Seconds = o.result.Stats.Seconds
		if !reflect.DeepEqual(o.result, want) {
			o.t.Fatalf("the result differs from the local one; stats %+v, want %+v", o.result.Stats, want.Stats)
		}
	}
}

func (o *order) expectFailure(reason string, fragments ...string) {
	o.t.Helper()
	if err := o.wait(); execute.ReasonOf(err) != reason {
		o.t.Fatalf("got %v with reason %q, want reason %q", err, execute.ReasonOf(err), reason)
	}
	expectText(o.t, o.err.Error(), fragments...)
}

func expectText(t *testing.T, text string, fragments ...string) {
	t.Helper()
	for _, fragment := range fragments {
		if !strings.Contains(text, fragment) {
			t.Errorf("%q lacks %q", text, fragment)
		}
	}
}

// gate is an executor whose tasks wait until it is opened.
type gate struct {
	*execute.Local
	opened chan struct{}

	mutex     sync.Mutex
	tasks     []execute.Task
	cancelled int
}

func newGate(slots int) *gate { return &gate{Local: local(slots), opened: make(chan struct{})} }

func (g *gate) open() *gate {
	close(g.opened)
	return g
}

func (g *gate) Execute(ctx context.Context, task execute.Task, result *pipeline.Result) error {
	g.mutex.Lock()
	g.tasks = append(g.tasks, task)
	g.mutex.Unlock()
	select {
	case <-g.opened:
		return g.Local.Execute(ctx, task, result)
	case <-ctx.Done():
		g.mutex.Lock()
		defer g.mutex.Unlock()
		g.cancelled++
		return context.Cause(ctx)
	}
}

func (g *gate) seen() (tasks []execute.Task, cancelled int) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	return g.tasks, g.cancelled
}

func (r *rig) untilStarted(g *gate, n int) {
	r.t.Helper()
	r.until(fmt.Sprint(n, " jobs have started"), func() bool {
		tasks, _ := g.seen()
		return len(tasks) >= n
	})
}
