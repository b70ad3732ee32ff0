package pool

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/isingd/isingd/daemon/internal/channel"
)

// ErrUnwanted means that nobody listens for a job's answer: its sender has
// gone, has cancelled it or has the answer already.
var ErrUnwanted = errors.New("nobody waits for the answer")

// For this many heartbeats after the server has come back, a sender that does not
// listen may merely not have reconnected yet.
const sendersReconnectIn = 2

// routingDelay is how long a cluster may take to spread a subscription.
const routingDelay = 100 * time.Millisecond

// Listen passes the answers to a job to handle, one at a time, until stop is
// called. Workers take the subscription as the sign that the job is wanted.
func (p *Pool) Listen(id JobID, handle func(message []byte)) (stop func(), err error) {
	subscription, err := p.conn.Subscribe(p.answerSubject(id), func(m *nats.Msg) { handle(m.Data) })
	if err != nil {
		return nil, err
	}
	p.listening.Store(id, nil)
	return func() {
		p.listening.Delete(id)
		// Draining lets handle see answers that are under way, and clean up after them.
		_ = subscription.Drain() // fails only on a closed connection
	}, nil
}

// Answer sends a message to whoever listens for the job. An empty message only
// asks whether anybody does. Answers are not stored: a sender that misses one
// finds its job gone from the queue and submits it again.
func (p *Pool) Answer(ctx context.Context, id JobID, message []byte) error {
	for first := true; ; first = false {
		err := p.publishToListener(ctx, p.answerSubject(id), message)
		if !errors.Is(err, ErrUnwanted) || !first && !p.reconnectedWithin(sendersReconnectIn) {
			return err
		}
		if !channel.Sleep(ctx, routingDelay, nil) {
			return ctx.Err()
		}
	}
}

// RecentlyReconnected reports whether a lease that has just run out may have done
// so because the server was away.
func (p *Pool) RecentlyReconnected() bool { return p.reconnectedWithin(2 * heartbeatsPerLease) }

func (p *Pool) reconnectedWithin(heartbeats time.Duration) bool {
	span := heartbeats * p.Heartbeat()
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return time.Since(p.reconnected) < span
}

// publishToListener needs no reply from the listener. The server refuses a
// request that has no subscriber before it reads on, so once a flush has
// returned, the refusal is either here or will never come.
func (p *Pool) publishToListener(ctx context.Context, subject string, message []byte) error {
	if !p.connected.Load() {
		return p.disconnected()
	}
	refusals, err := p.conn.SubscribeSync(p.conn.NewInbox())
	if err != nil {
		return err
	}
	defer func() { _ = refusals.Unsubscribe() }() // fails only on a closed connection
	if err := p.conn.PublishRequest(subject, refusals.Subject, message); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	if err := p.conn.FlushWithContext(ctx); err != nil {
		return err
	}
	if _, err := refusals.NextMsg(0); errors.Is(err, nats.ErrNoResponders) {
		return ErrUnwanted
	}
	return nil
}

func (p *Pool) pingSubject() string { return p.settings.Name + ".workers" }

// AnswerPings answers pings with what describe returns.
func (p *Pool) AnswerPings(describe func() []byte) error {
	_, err := p.conn.Subscribe(p.pingSubject(), func(m *nats.Msg) {
		_ = m.Respond(describe()) // the next ping asks again
	})
	return err
}

// PingWorkers returns a function that asks every worker to describe itself. The
// descriptions go to handle, one at a time, whenever they arrive.
func (p *Pool) PingWorkers(handle func(description []byte)) (call func() error, err error) {
	inbox := p.conn.NewInbox()
	_, err = p.conn.Subscribe(inbox, func(m *nats.Msg) {
		if len(m.Data) > 0 {
			handle(m.Data)
		}
	})
	return func() error { return p.conn.PublishRequest(p.pingSubject(), inbox, nil) }, err
}
