package pool

import (
	"context"
	"errors"
	"strconv"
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

// Answers are pushed to their sender, so many at once could be more than its link
// takes. A worker therefore offers a large one first, and uses the object store unless
// the sender accepts. Both are headers, which other senders and workers ignore.
const (
	// offerAboveHeader, on a job, is the size above which its answer must be offered.
	offerAboveHeader = "Isingd-Offer-Above"
	// offerHeader, on an empty message to the sender, is the size of the answer.
	offerHeader = "Isingd-Offer"
	// accepted is the reply to an offer for which the link has room.
	accepted = "send"
	// unofferedBytes is shared among a sender's jobs, whose answers may all come at once.
	unofferedBytes = MaxInline
)

// sizeIn returns a header's number, or 0 if it has none.
func sizeIn(header nats.Header, name string) int {
	size, _ := strconv.Atoi(header.Get(name))
	return max(size, 0)
}

// Listen passes the answers to a job to handle, one at a time, until stop is
// called. Workers take the subscription as the sign that the job is wanted.
func (p *Pool) Listen(ctx context.Context, id JobID, handle func(message []byte)) (stop func(), err error) {
	var expected *transfer // the answer whose offer was accepted
	receive := func(m *nats.Msg) {
		if size := sizeIn(m.Header, offerHeader); size > 0 {
			expected = p.considerOffer(m, size)
		} else if len(m.Data) > 0 {
			expected.end(true)
		}
		handle(m.Data)
	}
	// The client blocks while it tries a server that is frozen, so it is called
	// where nobody has to wait for it.
	subscribed, stopped := make(chan error, 1), make(chan struct{})
	go func() {
		subscription, err := p.conn.Subscribe(p.answerSubject(id), receive)
		subscribed <- err
		if err == nil {
			<-stopped
			// Draining lets handle see answers that are under way, and clean up after them.
			_ = subscription.Drain() // fails only on a closed connection
		}
	}()
	select {
	case err = <-subscribed:
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		close(stopped)
		return nil, err
	}
	p.listening.Store(id, nil)
	return func() {
		p.listening.Delete(id)
		close(stopped)
	}, nil
}

// considerOffer replies to an offer, and returns the room that it has set aside.
func (p *Pool) considerOffer(offer *nats.Msg, size int) *transfer {
	var reply []byte
	t := p.link.down.tryBegin(int64(size))
	if t != nil {
		reply = []byte(accepted)
		time.AfterFunc(requestTimeout, func() { t.end(false) }) // the worker may die
	}
	_ = offer.Respond(reply) // without a reply the worker uses the store
	return t
}

// MayAnswerWith reports whether an answer of that size can go in one message, as far
// as the links of this worker and of the job's sender are concerned.
func (d *Delivery) MayAnswerWith(ctx context.Context, size int) bool {
	p := d.pool
	if size > p.InlineLimit() {
		return false
	}
	if d.offerAbove == 0 || size <= d.offerAbove {
		return true
	}
	offer := &nats.Msg{Subject: p.answerSubject(d.JobID), Header: nats.Header{offerHeader: {strconv.Itoa(size)}}}
	reply, err := request(ctx, p, func(ctx context.Context) (*nats.Msg, error) { return p.conn.RequestMsgWithContext(ctx, offer) })
	return err == nil && string(reply.Data) == accepted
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
	if err := p.checkLink(); err != nil {
		return err
	}
	publish := func(ctx context.Context) (bool, error) { return p.publishAndFlush(ctx, subject, message) }
	var heard bool
	var err error
	if len(message) == 0 {
		heard, err = request(ctx, p, publish) // it must not wait for room
	} else {
		heard, err = paced(ctx, p, p.link.up, len(message), publish)
	}
	if err == nil && !heard {
		return ErrUnwanted
	}
	return err
}

func (p *Pool) publishAndFlush(ctx context.Context, subject string, message []byte) (heard bool, err error) {
	refusals, err := p.conn.SubscribeSync(p.conn.NewInbox())
	if err != nil {
		return false, err
	}
	defer func() { _ = refusals.Unsubscribe() }() // fails only on a closed connection
	if err := p.conn.PublishRequest(subject, refusals.Subject, message); err != nil {
		return false, err
	}
	if err := p.flush(ctx); err != nil {
		return false, err
	}
	_, err = refusals.NextMsg(0)
	return !errors.Is(err, nats.ErrNoResponders), nil
}
