package pool

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"
)

const (
	// pullTime is how long a request for a job stays open. A job sent to an abandoned
	// request is stuck for a lease, so this is also how long an idle worker takes to stop.
	pullTime = 500 * time.Millisecond
	// triesKey names the metadata that counts the tries at a job.
	triesKey = "isingd-tries"
)

// Submission identifies a job in the queue, however often it is delivered.
type Submission struct {
	JobID    JobID
	Sequence uint64
}

// Delivery is a job that a worker holds. It goes to another worker unless
// [Delivery.Extend] is called at every heartbeat until [Delivery.Finish].
type Delivery struct {
	Submission
	Message []byte
	Count   int // 1 the first time the job is sent to a worker, whether or not it arrives
	Behind  int // the jobs that were waiting after this one

	pool       *Pool
	ackSubject string
	offerAbove int // see [offerAboveHeader]
	hasTries   bool
}

// Next takes one job from the queue. It returns nil if none came in a short
// while, but it waits for one that is on its way for as long as that takes.
func (p *Pool) Next(ctx context.Context) (*Delivery, error) {
	layout, err := p.current()
	if err != nil {
		return nil, err
	}
	start, received := time.Now(), p.link.received.Load()
	p.pullingSince.Store(&start)
	defer p.pullingSince.Store(nil)
	message, err := request(ctx, p, p.pull)
	if bytes := p.link.received.Load() - received; errors.Is(err, errDisconnected) && bytes > MaxInline && time.Since(start) > requestTimeout {
		p.log.Warn("the connection broke while a large job was arriving; on a slow link, raise the server's write_deadline",
			"bytes", bytes, "after", time.Since(start).Round(time.Second))
	}
	if errors.Is(err, errNoReply) {
		return nil, nil
	}
	if err != nil || message == nil {
		return nil, p.diagnose("taking a job", err)
	}
	metadata, err := message.Metadata()
	if err != nil {
		return nil, err
	}
	d := &Delivery{
		Submission: Submission{jobIDOf(message.Subject), metadata.Sequence.Stream},
		Message:    message.Data, Count: int(metadata.NumDelivered), Behind: int(metadata.NumPending),
		pool: p, ackSubject: message.Reply, offerAbove: sizeIn(message.Header, offerAboveHeader),
	}
	if time.Since(start) > layout.lease/2 {
		// The lease may have run out on the way, and the job would then be sent again
		// at once. Unlike an extension, a delay takes it off the list for that.
		_ = d.acknowledge(ctx, fmt.Sprintf(`-NAK {"delay":%d}`, layout.lease)) // at worst the job comes twice
	}
	return d, nil
}

// pull asks for one job. The client's own Fetch would give up after a fixed time,
// even while the job is arriving.
func (p *Pool) pull(ctx context.Context) (*nats.Msg, error) {
	inbox, err := p.conn.SubscribeSync(p.conn.NewInbox())
	if err != nil {
		return nil, err
	}
	defer func() { _ = inbox.Unsubscribe() }() // fails only on a closed connection
	subject := jetstream.DefaultAPIPrefix + "CONSUMER.MSG.NEXT." + p.queueName() + "." + consumerName
	if err := p.conn.PublishRequest(subject, inbox.Subject, fmt.Appendf(nil, `{"batch":1,"expires":%d}`, pullTime)); err != nil {
		return nil, err
	}
	message, err := inbox.NextMsgWithContext(ctx)
	const expired = "408"
	switch {
	case err != nil || message.Reply != "":
		return message, err
	case message.Header.Get("Status") == expired:
		return nil, nil
	}
	return nil, errors.New(message.Header.Get("Description"))
}

// Extend starts the lease afresh.
func (d *Delivery) Extend() error { return d.pool.conn.Publish(d.ackSubject, []byte("+WPI")) }

// Finish removes the job from the queue and waits for the server to confirm.
func (d *Delivery) Finish(ctx context.Context) error {
	if d.hasTries {
		d.pool.Discard(d.tries())
	}
	return d.acknowledge(ctx, "+ACK")
}

func (d *Delivery) acknowledge(ctx context.Context, kind string) error {
	_, err := request(ctx, d.pool, func(ctx context.Context) (*nats.Msg, error) {
		return d.pool.conn.RequestWithContext(ctx, d.ackSubject, []byte(kind))
	})
	return err
}

// tries is the empty object that counts the tries at a job. It is named like a
// result, so that it is collected with those if the job is never finished.
func (d *Delivery) tries() Object {
	return Object{Bucket: Results, Name: fmt.Sprintf("%s.tries.%d", d.JobID, d.Sequence)}
}

// RecordTry notes on the server that the job has reached a worker, and returns how
// often that was noted before. [Delivery.Count] cannot tell, since it includes the
// deliveries that were lost on the way.
func (d *Delivery) RecordTry(ctx context.Context) (earlier int, err error) {
	layout, err := d.pool.current()
	if err != nil {
		return 0, err
	}
	d.hasTries = true
	record := d.tries()
	info, err := d.pool.lookUp(ctx, layout.buckets[record.Bucket], record.Name)
	if err == nil {
		earlier, _ = strconv.Atoi(info.Metadata[triesKey]) // what cannot be read counts as none
	} else if !errors.Is(err, jetstream.ErrObjectNotFound) {
		return 0, err
	}
	record.chunks = nuid.Next()
	count := jetstream.ObjectMeta{Metadata: map[string]string{triesKey: strconv.Itoa(earlier + 1)}}
	return earlier, d.pool.describe(ctx, record, jetstream.ObjectInfo{ObjectMeta: count})
}
