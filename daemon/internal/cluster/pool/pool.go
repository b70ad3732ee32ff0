// Package pool is what senders and workers share on a NATS server: a work
// queue with one durable consumer, a bucket of images and a bucket of results.
//
// A [Pool] keeps its connection up, creates whatever is missing on the server,
// and knows at all times whether and why it is unusable. It moves bytes and
// does not look inside them.
package pool

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/isingd/isingd/daemon/internal/channel"
)

const (
	// retryPause separates attempts at something that just failed.
	retryPause = 250 * time.Millisecond
	// reminderInterval is how often a lasting problem is logged again.
	reminderInterval = 30 * time.Second
	// heartbeatsPerLease leaves room for a few heartbeats to come late.
	heartbeatsPerLease = 5
)

// Pool is a connection to one pool. It is safe for concurrent use.
type Pool struct {
	settings Settings
	servers  string // without secrets
	log      *slog.Logger
	link     *link
	conn     *nats.Conn
	js       jetstream.JetStream

	wake          chan struct{} // asks the supervisor to look now
	wakeRemover   chan struct{}
	stop          context.CancelFunc
	background    sync.WaitGroup
	needsRecheck  atomic.Bool               // the layout may be gone from the server
	bucketWasFull atomic.Bool               // a bucket has refused an object
	pullingSince  atomic.Pointer[time.Time] // nil unless a job has been asked for
	listening     sync.Map                  // the set of JobIDs that are listened for

	// The client's own state is behind a lock that a stalled write holds, and
	// probes must answer even then.
	connected     atomic.Bool
	closed        atomic.Pointer[error]
	maxPayload    atomic.Int64
	serverVersion atomic.Pointer[string]

	mutex       sync.Mutex
	layout      *layout // nil until the first set-up succeeds
	problem     error   // nil when the pool is usable
	connectErr  error   // why the last attempt to connect failed
	reconnected time.Time
	depth       Depth
	removals    []removal

	// session ends when the connection breaks. A new one follows at once.
	session    context.Context
	endSession context.CancelFunc
}

// Depth is how much work the pool holds, from all senders.
type Depth struct {
	Waiting int // jobs that no worker has taken
	Running int // jobs taken and not finished
}

// Open connects to a pool. The role names the connection in the server's
// monitoring. A server that cannot be reached is no error: the pool keeps
// trying, and [Pool.Ready] says so. Wrong settings are an error, and so are
// credentials or certificates that the first connection shows to be wrong, and a
// server that is too old. Open waits for a silent server until ctx ends, for a few
// seconds at most, and for less if the caller will give up after wait.
func Open(ctx context.Context, settings Settings, role string, wait time.Duration, log *slog.Logger) (*Pool, error) {
	urls, servers, err := parseServers(settings.URL)
	if err != nil {
		return nil, err
	}
	if err := settings.validate(); err != nil {
		return nil, err
	}
	p := &Pool{settings: settings, servers: servers, log: log, wake: make(chan struct{}, 1), wakeRemover: make(chan struct{}, 1)}
	p.session, p.endSession = context.WithCancel(context.Background())
	patience := requestTimeout // with each server
	if wait > 0 {
		patience = min(max(wait/time.Duration(strings.Count(servers, ",")+1), MinSilence), patience)
	}
	p.link = newLink(patience)
	if err := p.connect(ctx, urls, role); err != nil {
		p.link.close()
		return nil, err
	}
	// The client forgets a lost chunk once the server would have.
	p.js, err = jetstream.New(p.conn, jetstream.WithDefaultTimeout(noDeadline), jetstream.WithPublishAsyncTimeout(settings.Expiry))
	if err := cmp.Or(err, p.checkVersion()); err != nil {
		p.disconnect()
		return nil, err
	}
	opening, cancel := p.WhileAnswering(ctx)
	defer cancel()
	p.problem = p.examine(opening)
	life, stop := context.WithCancel(context.Background())
	p.stop = stop
	p.background.Go(func() { p.supervise(life) })
	p.background.Go(func() { p.removeInBackground(life) })
	return p, nil
}

// Recheck makes the pool verify, soon, that its streams still exist.
func (p *Pool) Recheck() {
	p.needsRecheck.Store(true)
	channel.Notify(p.wake)
}

// supervise keeps problem and depth current and logs how they change.
func (p *Pool) supervise(ctx context.Context) {
	var reported time.Time // of the present problem; zero if there is none
	for first := true; ; first = false {
		problem, pause := p.Ready(), p.Heartbeat()
		switch {
		case problem != nil:
			if time.Since(reported) >= reminderInterval {
				p.log.Warn("waiting for NATS", "error", problem)
				reported = time.Now()
			}
			pause = retryPause
		case first || !reported.IsZero():
			p.log.Info("connected to NATS", "server", p.conn.ConnectedAddr(), "pool", p.settings.Name)
			reported = time.Time{}
		}
		if !channel.Sleep(ctx, pause, p.wake) {
			return
		}
		problem = p.examine(ctx)
		if ctx.Err() != nil {
			return
		}
		p.mutex.Lock()
		p.problem = problem
		p.mutex.Unlock()
	}
}

// examine asks the server for the depth of the queue, setting the pool up
// first if that is needed.
func (p *Pool) examine(ctx context.Context) error {
	if err := cmp.Or(p.checkLink(), p.checkVersion()); err != nil {
		return err
	}
	layout, problem := p.current()
	needsSetUp := p.needsRecheck.Swap(false) || layout == nil || problem != nil

	var err error
	if needsSetUp {
		err = p.setUp(ctx)
	}
	if err == nil {
		err = p.measure(ctx)
	}
	if err != nil {
		return fmt.Errorf("JetStream at %s: %w", p.servers, explain(err))
	}
	return nil
}

func (p *Pool) measure(ctx context.Context) error {
	consumer, err := p.consumer(ctx)
	if err != nil {
		return err
	}
	info := consumer.CachedInfo()
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.depth = Depth{Waiting: int(info.NumPending), Running: info.NumAckPending}
	return nil
}

// explain adds the likely remedy to the errors that people meet first.
func explain(err error) error {
	switch {
	case errors.Is(err, nats.ErrNoResponders), errors.Is(err, jetstream.ErrJetStreamNotEnabled):
		return fmt.Errorf("%w; start the server with --jetstream", err)
	case errors.Is(err, errNoReply):
		return fmt.Errorf("%w; the cluster may have no leader, or this user no permission", err)
	case hasCode(err, codeStorageExceeded):
		return fmt.Errorf("%w; lower --nats-size or raise the server's max_file_store", err)
	}
	return err
}

// Ready returns nil if the pool can be used, and otherwise the reason.
func (p *Pool) Ready() error {
	_, err := p.current()
	return err
}

// Alive returns an error once the client has stopped reconnecting, which it
// does after a server error that it does not know. Only a restart helps.
func (p *Pool) Alive() error {
	if err := p.closed.Load(); err != nil {
		return *err
	}
	return nil
}

// current returns the layout if the pool can be used.
func (p *Pool) current() (*layout, error) {
	if err := p.checkLink(); err != nil {
		return nil, err
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.layout, p.problem
}

// Depth returns the depth of the queue as last measured.
func (p *Pool) Depth() Depth {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.depth
}

// Heartbeat is the interval of all periodic work.
func (p *Pool) Heartbeat() time.Duration {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	lease := p.settings.Lease
	if p.layout != nil {
		lease = p.layout.lease
	}
	return min(lease/heartbeatsPerLease, requestTimeout)
}

// Close removes what was discarded, if the server answers, and disconnects.
func (p *Pool) Close() {
	p.stop()
	answering, cancel := p.WhileAnswering(context.Background())
	defer cancel()
	defer context.AfterFunc(answering, p.link.close)() // frees whatever waits for the client
	p.background.Wait()
	ctx, cancelTimeout := context.WithTimeout(answering, requestTimeout)
	defer cancelTimeout()
	p.removeQueued(ctx)
	p.disconnect()
}

// disconnect closes the socket first, since the client would wait to flush it.
func (p *Pool) disconnect() {
	p.link.close()
	p.conn.Close()
}
