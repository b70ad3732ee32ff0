// Package cluster runs the pipeline on other machines, through a JetStream
// work queue. A [Sender] is an executor that queues its tasks; a [Worker] takes
// them and hands them to the same local executor that a lone daemon uses.
//
// The sender is responsible for a job from end to end. It still has the image,
// so whatever the server or a worker loses, it submits again, and it takes the
// first answer that comes. NATS chooses the worker, and chooses another when a
// lease runs out.
package cluster

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"

	"github.com/isingd/isingd/daemon/internal/channel"
	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/pipeline"
)

const (
	// firstPause and longestPause bound the back-off after a refusal.
	firstPause   = 20 * time.Millisecond
	longestPause = time.Second
	// maxSubmissions ends the attempts at a job that the pool keeps losing.
	maxSubmissions = 20
	// submitSlots is how many jobs are on their way to the server at once.
	submitSlots = 8
	// reminderInterval is how often a lasting problem is logged again.
	reminderInterval = 30 * time.Second
)

// SenderSettings configures a [Sender].
type SenderSettings struct {
	Pool pool.Settings
	// Software names the release, to be compared with the workers'.
	Software string
	// Window is the number of jobs to keep in the pool at once. Zero stands for
	// as many as its workers can run when the sender starts.
	Window int
	// Wait is how long tasks wait for a server or a worker before they fail
	// with [execute.ErrUnavailable]. Zero waits for ever.
	Wait time.Duration
}

// Sender is an [execute.Executor] whose tasks run on a pool's workers.
type Sender struct {
	settings    SenderSettings
	pool        *pool.Pool
	log         *slog.Logger
	id          string
	serial      atomic.Uint64 // numbers jobs and objects
	discovery   *discovery
	window      *semaphore.Weighted
	submitSlots *semaphore.Weighted
	buffers     sync.Pool
	uploads     refCache[pipeline.Source, pool.Object]
	models      sentModels

	resubmissions, refusals prometheus.Counter
	fullNotice              throttle

	stop       context.CancelFunc
	background sync.WaitGroup

	mutex      sync.Mutex
	pending    map[pool.JobID]*pendingJob
	lastAnswer time.Time // or when a job was submitted with none pending
	outage     time.Time // when the pool stopped being ready; zero while it is
}

// NewSender connects to a pool. Its error means that a setting is wrong; a
// missing server or worker shows in [Sender.Ready] instead. The context only bounds
// the first attempt to connect.
func NewSender(ctx context.Context, settings SenderSettings, reporter observe.Reporter) (*Sender, error) {
	log, metrics := reporter.Log, reporter.Metrics
	p, err := openPool(ctx, settings.Pool, "sender", settings.Wait, reporter)
	if err != nil {
		return nil, err
	}
	s := &Sender{
		settings: settings, pool: p, log: log, id: pool.NewSenderName(), pending: map[pool.JobID]*pendingJob{},
		submitSlots:   semaphore.NewWeighted(submitSlots),
		buffers:       sync.Pool{New: func() any { return new(bytes.Buffer) }},
		resubmissions: metrics.Counter("nats_resubmissions_total", "Jobs submitted again because they were lost or handed back."),
		refusals:      metrics.Counter("nats_queue_full_total", "Attempts to submit a job that a full queue or bucket refused."),
	}
	s.models = sentModels{pool: p, nextName: func() string { return pool.ModelName(s.id, s.nextName()) }}
	s.discovery = newDiscovery(p, settings.Software, log)
	s.discovery.firstPing(ctx, settings.Window == 0)
	if settings.Window == 0 {
		s.settings.Window = max(s.discovery.count().slots, 1)
	}
	s.window = semaphore.NewWeighted(int64(s.settings.Window))
	metrics.Gauge("nats_workers", "Workers that answer the ping.", func() int { return s.discovery.count().workers })
	metrics.Gauge("nats_worker_slots", "Jobs that those workers can run at once.", func() int { return s.discovery.count().slots })
	ctx, s.stop = context.WithCancel(context.Background())
	s.background.Go(func() {
		// It fails only on a closed connection, which Alive reports.
		if stop, err := p.Listen(ctx, pool.Presence(s.id), func([]byte) {}); err == nil {
			context.AfterFunc(ctx, stop)
		}
	})
	s.background.Go(func() { s.discovery.run(ctx) })
	s.background.Go(func() { s.watchPool(ctx) })
	s.background.Go(func() { s.findLostJobs(ctx) })
	s.background.Go(func() { p.CollectGarbage(ctx, func() bool { return true }) })
	return s, nil
}

// openPool connects, and registers the metrics that senders and workers share.
func openPool(ctx context.Context, settings pool.Settings, role string, wait time.Duration, reporter observe.Reporter) (*pool.Pool, error) {
	p, err := pool.Open(ctx, settings, role, wait, reporter.Log)
	if err != nil {
		return nil, err
	}
	m := reporter.Metrics
	m.Condition("nats_connected", "1 if the NATS server answers and the pool exists on it, else 0.", func() bool { return p.Ready() == nil })
	m.Gauge("nats_jobs_waiting", "Jobs of all senders that no worker has taken, as last reported by the server.", func() int { return p.Depth().Waiting })
	m.Gauge("nats_jobs_running", "Jobs of all senders that workers hold, as last reported by the server.", func() int { return p.Depth().Running })
	return p, nil
}

// Slots returns the number of tasks to have under way at once.
func (s *Sender) Slots() int { return s.settings.Window }

// Ready returns nil if the pool has a server and a worker, or else the reason.
func (s *Sender) Ready() error {
	if err := s.pool.Ready(); err != nil {
		return err
	}
	if s.discovery.count().workers == 0 {
		return fmt.Errorf("no workers in pool %s; start one with 'isingd worker --nats URL'", s.settings.Pool.Name)
	}
	return nil
}

// Alive returns an error if the server has closed the connection for good.
func (s *Sender) Alive() error { return s.pool.Alive() }

// Close disconnects. Call it after the last [Sender.Execute] has returned.
func (s *Sender) Close() {
	s.stop()
	s.background.Wait()
	s.models.keepIdle(0)
	s.pool.Close()
}

// Execute has a worker run the task and waits for the result. However it
// ends, the job, its image and its results leave the server.
func (s *Sender) Execute(ctx context.Context, task execute.Task, result *pipeline.Result) error {
	if err := s.window.Acquire(ctx, 1); err != nil {
		return context.Cause(ctx)
	}
	defer s.window.Release(1)
	if err := s.checkGivenUp(); err != nil {
		return err
	}
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	j := s.register(task, abort)
	defer s.unregister(j)
	stopListening, err := s.pool.Listen(ctx, j.jobID, j.receive)
	if err != nil {
		return cmp.Or(context.Cause(ctx), s.unavailable(err))
	}
	defer stopListening()

	for submissions, pause := 1, firstPause; ; submissions, pause = submissions+1, longer(pause) {
		err := s.submit(ctx, j)
		if err == nil {
			err = j.await(ctx, result)
		}
		switch {
		case err != nil && ctx.Err() != nil:
			return context.Cause(ctx)
		case !errors.Is(err, errSubmitAgain):
			return err
		case submissions == maxSubmissions:
			return fmt.Errorf("%w: submitted %d times: %w", execute.ErrUnavailable, submissions, err)
		}
		s.resubmissions.Inc()
		s.log.Info("submitting a job again", "job", j.jobID.String(), "cause", err)
		_ = sleep(ctx, pause) // the next step notices a cancellation
	}
}

// submit tries until the job is in the queue. A full queue is waited for
// without limit, since that is how it pushes back. The job that meets it then
// takes all the submit slots, so that it gets the next room that comes free,
// however large it is, and the others do not send bytes in vain.
func (s *Sender) submit(ctx context.Context, j *pendingJob) error {
	if err := s.submitSlots.Acquire(ctx, 1); err != nil {
		return err
	}
	err := s.submitWithRetries(ctx, j, false)
	s.submitSlots.Release(1)
	if !errors.Is(err, pool.ErrFull) {
		return err
	}
	j.dropUpload() // a job ahead may be waiting for its room
	if err := s.submitSlots.Acquire(ctx, submitSlots); err != nil {
		return err
	}
	defer s.submitSlots.Release(submitSlots)
	return s.submitWithRetries(ctx, j, true)
}

// submitWithRetries repeats the attempt to queue a job while the server is in trouble,
// and if so told also while it is full.
func (s *Sender) submitWithRetries(ctx context.Context, j *pendingJob, whileFull bool) error {
	var failingSince time.Time
	for pause := firstPause; ; pause = longer(pause) {
		err := j.submit(ctx)
		_, final := errors.AsType[*execute.Failure](err)
		switch {
		case err == nil || final || errors.Is(err, errUnreadable) || errors.Is(err, execute.ErrUnavailable):
			return err
		case errors.Is(err, pool.ErrFull):
			failingSince = time.Time{}
			s.refusals.Inc()
			if s.fullNotice.allow() {
				s.log.Warn("the queue is full; waiting for workers to make room", "pool", s.settings.Pool.Name)
			}
			if !whileFull {
				return err
			}
			pause = min(pause, longestPause/4)
		case failingSince.IsZero():
			failingSince = time.Now()
			s.log.Debug("cannot submit a job yet", "job", j.jobID.String(), "error", err)
		case s.settings.Wait > 0 && time.Since(failingSince) > s.settings.Wait:
			return s.unavailable(err)
		}
		s.mutex.Lock()
		j.submitErr = err
		s.mutex.Unlock()
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

func (s *Sender) unavailable(cause error) error {
	return fmt.Errorf("%w: gave up after %s (--nats-wait): %v", execute.ErrUnavailable, s.settings.Wait, cause) //nolint:errorlint // a server's timeout must not pass for the image's
}

func (s *Sender) nextName() string { return strconv.FormatUint(s.serial.Add(1), 10) }

// longer returns the next pause of a back-off.
func longer(pause time.Duration) time.Duration { return min(2*pause, longestPause) }

// sleep waits for between half of pause and all of it, so that processes that
// failed together do not retry together.
func sleep(ctx context.Context, pause time.Duration) error {
	channel.Sleep(ctx, pause/2+rand.N(pause/2+1), nil)
	return ctx.Err()
}

// throttle lets a repeated log line through once in a while.
type throttle struct{ next atomic.Int64 }

func (t *throttle) allow() bool {
	now, next := time.Now(), t.next.Load()
	return now.UnixNano() >= next && t.next.CompareAndSwap(next, now.Add(reminderInterval).UnixNano())
}
