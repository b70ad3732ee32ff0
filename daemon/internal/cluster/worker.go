package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nuid"
	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"

	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/daemon/internal/cluster/wire"
	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/models"
)

const (
	// unsentPerSlot lets answers travel while the next jobs run, but not pile up.
	unsentPerSlot = 2 * pool.MaxInline
	// farewellTime is how long a stopping worker waits for a job that it has asked
	// for, and after the drain for the server to take back the others.
	farewellTime = pool.MinSilence
)

var errStopping = errors.New("the worker is stopping")

// WorkerSettings configures a [Worker]. Its limits hold whatever a job asks for.
type WorkerSettings struct {
	Pool pool.Settings
	// Software names the release, as the results' metadata do.
	Software string
	// Read holds limits on pixels, pages and bytes. Zeros are the defaults.
	Read imageio.Options
	// Timeout bounds the work on one job. Zero is no bound.
	Timeout time.Duration
	// Tries is how many workers may vanish with a job before it is failed.
	Tries int
	// Drain is how long the work context outlasts the intake, for the log.
	Drain time.Duration
}

// Worker takes jobs from a pool and answers them.
//
// It asks for one job at a time, and only when a slot is free and all the jobs
// it holds have their memory. Whatever it cannot start stays in the queue for
// other workers.
type Worker struct {
	observe.Reporter
	settings  WorkerSettings
	converter *convert.Converter
	pool      *pool.Pool
	id        string
	serial    atomic.Uint64 // numbers objects
	draining  atomic.Bool

	slots   chan struct{} // holds a token for each slot in use
	busy    atomic.Int64  // the slots that have a job
	images  *imageCache
	unsent  *semaphore.Weighted // the bytes of answers whose slots have gone to other jobs
	models  wire.ModelCache
	buffers sync.Pool // of *buffer.Capped, for results
	held    sync.Map  // the set of pool.Submissions that are here

	redeliveries, abandoned prometheus.Counter
	storeNotice             throttle
}

// NewWorker connects to a pool. Its error means that a setting is wrong; a
// missing server shows in [Worker.Ready] instead. The context only bounds the first
// attempt to connect.
func NewWorker(ctx context.Context, settings WorkerSettings, converter *convert.Converter, reporter observe.Reporter) (*Worker, error) {
	p, err := openPool(ctx, settings.Pool, "worker", 0, reporter)
	if err != nil {
		return nil, err
	}
	host, _ := os.Hostname() // it only helps people to find the worker
	w := &Worker{
		settings: settings, converter: converter, pool: p, Reporter: reporter,
		id:           host + "-" + nuid.Next()[:8],
		slots:        make(chan struct{}, converter.Executor.Slots()),
		images:       &imageCache{pool: p, memory: semaphore.NewWeighted(int64(converter.Limits.Budget))},
		models:       wire.ModelCache{Limit: int64(converter.Limits.Budget) / modelCacheShare},
		unsent:       semaphore.NewWeighted(int64(converter.Executor.Slots()) * unsentPerSlot),
		buffers:      sync.Pool{New: func() any { return new(buffer.Capped) }},
		redeliveries: reporter.Metrics.Counter("nats_redeliveries_total", "Jobs taken after another worker's lease on them ran out."),
		abandoned:    reporter.Metrics.Counter("nats_jobs_abandoned_total", "Jobs dropped because their sender no longer waited for them."),
	}
	reporter.Metrics.Gauge("nats_slots", "Jobs that this worker can run at once.", converter.Executor.Slots)
	reporter.Metrics.Gauge("nats_slots_busy", "Jobs that this worker is fetching or computing.", func() int { return int(w.busy.Load()) })
	return w, nil
}

// ID returns the name under which the worker answers.
func (w *Worker) ID() string { return w.id }

// describe answers a ping. A draining worker still counts, or its senders
// would give up on the jobs that it is finishing.
func (w *Worker) describe() []byte {
	self := wire.Worker{Version: wire.Version, ID: w.id, Software: w.settings.Software}
	if !w.draining.Load() {
		self.Slots = cap(w.slots)
	}
	line, _ := wire.Line(self) // strings and numbers always encode
	return line
}

// Ready returns nil if the worker takes jobs, or else the reason.
func (w *Worker) Ready() error {
	if w.draining.Load() {
		return errStopping
	}
	return w.pool.Ready()
}

// Close disconnects. Call it after [Worker.Run] has returned.
func (w *Worker) Close() {
	w.images.forget()
	w.pool.Close()
}

// Run works until it is stopped; see package lifecycle. Jobs that outlast the
// drain are handed back. It fails only if the server has closed the connection
// for good.
func (w *Worker) Run(intake, work context.Context) error {
	work, abort := context.WithCancel(work)
	defer abort()
	defer context.AfterFunc(intake, func() { w.draining.Store(true) })()

	go w.pool.AnswerPings(work, w.describe)
	// While there are jobs, their senders collect the garbage, and they are fewer.
	go w.pool.CollectGarbage(work, func() bool { return w.pool.Depth() == pool.Depth{} })

	var assignments sync.WaitGroup
	for intake.Err() == nil && w.pool.Alive() == nil {
		a := w.take(intake)
		if a == nil {
			continue
		}
		assignments.Go(func() { a.run(work) })
		select {
		case <-a.admitted:
		case <-intake.Done():
		}
	}
	if w.pool.Alive() != nil {
		abort() // no answer can be sent any more
	} else if count := w.busy.Load(); count > 0 {
		w.Log.Info("finishing jobs before stopping", "jobs", count, "limit", w.settings.Drain)
	}
	assignments.Wait()
	return w.pool.Alive()
}

// take waits for a free slot and then briefly for a job. It may return nil.
func (w *Worker) take(ctx context.Context) *assignment {
	select {
	case w.slots <- struct{}{}:
	case <-ctx.Done():
		return nil
	}
	var delivery *pool.Delivery
	if ctx.Err() == nil { // select picks at random if both cases were ready
		var err error
		pull, cancel := outlast(ctx)
		defer cancel()
		delivery, err = w.pool.Next(pull)
		if err != nil {
			_ = sleep(ctx, longestPause/4) // the pool logs what is wrong
		}
	}
	if delivery != nil {
		// After an outage the server may offer a job that is still running here.
		if _, running := w.held.LoadOrStore(delivery.Submission, nil); !running {
			w.busy.Add(1)
			return &assignment{worker: w, delivery: delivery, admitted: make(chan struct{}, 1)}
		}
	}
	<-w.slots
	return nil
}

// outlast returns a context that ends farewellTime after ctx.
func outlast(ctx context.Context) (context.Context, context.CancelFunc) {
	longer, cancel := context.WithCancel(context.WithoutCancel(ctx))
	detach := context.AfterFunc(ctx, func() { time.AfterFunc(farewellTime, cancel) })
	return longer, func() {
		detach()
		cancel()
	}
}

func (w *Worker) nextObjectName(id pool.JobID) string {
	return id.String() + "." + w.id + "." + strconv.FormatUint(w.serial.Add(1), 10)
}

// recipeFor returns what a job asks for, within the worker's own limits.
func (w *Worker) recipeFor(job wire.Job, model *models.Model) (convert.Recipe, error) {
	if err := job.Settings.Validate(model); err != nil {
		return convert.Recipe{}, fmt.Errorf("the job's settings: %w", err)
	}
	job.Settings.Join = false // a job is one page, and its sender joins them
	read, own := &job.Settings.Read, w.settings.Read
	read.MaxPixels = tighter(read.MaxPixels, own.MaxPixels, imageio.DefaultMaxPixels)
	read.MaxPages = tighter(read.MaxPages, own.MaxPages, imageio.DefaultMaxPages)
	read.MaxFileBytes = tighter(read.MaxFileBytes, own.MaxFileBytes, imageio.DefaultMaxFileBytes)
	return convert.Recipe{Model: model, Settings: job.Settings, Timeout: tighter(job.Duration(), w.settings.Timeout, 0)}, nil
}

// tighter returns the lesser of two limits. A job's zero leaves the choice to
// the worker, and the worker's zero stands for usual, which may be no limit.
func tighter[N ~int | ~int64](asked, own, usual N) N {
	own = cmp.Or(own, usual)
	if asked == 0 || own == 0 {
		return max(asked, own)
	}
	return min(asked, own)
}
