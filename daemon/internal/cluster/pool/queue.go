package pool

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// ErrFull means that the queue or a bucket has no room at present.
var ErrFull = errors.New("the queue is full")

const (
	// pullTime is how long a request for a job stays open. Requests are never
	// abandoned, since a job sent to an abandoned one is stuck for a lease, so
	// this is also how long an idle worker takes to stop.
	pullTime = 500 * time.Millisecond
	// headerRoom is the part of the server's payload limit left for headers.
	headerRoom = 1024
	// maxMessage keeps answers small even on a server that allows more, since
	// many can reach a sender at once.
	maxMessage = 1 << 20
	// maxJob is larger: jobs are pulled one by one, and an image costs less in
	// its job than in the object store.
	maxJob = 8 << 20
)

// JobID identifies a job. Both parts are tokens of its subject.
type JobID struct{ Sender, Job string }

func (id JobID) String() string { return id.Sender + "." + id.Job }

// Presence is the ID that a sender listens on for as long as it runs.
func Presence(sender string) JobID { return JobID{Sender: sender, Job: "alive"} }

func (p *Pool) jobSubject(id JobID) string    { return p.settings.Name + ".jobs." + id.String() }
func (p *Pool) answerSubject(id JobID) string { return p.settings.Name + ".answers." + id.String() }

func jobIDOf(subject string) JobID {
	tokens := strings.Split(subject, ".")
	last := len(tokens) - 1
	return JobID{Sender: tokens[max(last-1, 0)], Job: tokens[last]}
}

// MaxMessage returns the largest answer or chunk that can be sent.
func (p *Pool) MaxMessage() int {
	return int(min(p.conn.MaxPayload(), maxMessage)) - headerRoom
}

// MaxJob returns the largest job that can be sent, and that an empty queue takes.
func (p *Pool) MaxJob() int {
	limit := min(p.conn.MaxPayload(), maxJob)
	if layout, _ := p.current(); layout != nil && layout.size > 0 {
		limit = min(limit, layout.size)
	}
	return int(limit) - headerRoom
}

// Submit queues a job. After an error the job may be queued or not. Repeating
// the call with the same round cannot queue it twice.
func (p *Pool) Submit(ctx context.Context, id JobID, round int, message []byte) error {
	if err := p.Ready(); err != nil {
		return err
	}
	ctx, cancel := p.request(ctx)
	defer cancel()
	_, err := p.js.Publish(ctx, p.jobSubject(id), message, jetstream.WithMsgID(fmt.Sprintf("%s.%d", id, round)))
	return p.diagnose("queueing a job", err)
}

// diagnose tells a full store from other trouble, which the supervisor should
// look into.
func (p *Pool) diagnose(step string, err error) error {
	switch {
	case err == nil:
		return nil
	case hasCode(err, codeStoreFailed) && strings.Contains(err.Error(), "maximum"):
		return ErrFull
	case !errors.Is(err, context.Canceled):
		p.Recheck()
	}
	return fmt.Errorf("%s: %w", step, err)
}

// Queued returns the jobs of one sender that are waiting or running.
func (p *Pool) Queued(ctx context.Context, sender string) (map[JobID]bool, error) {
	ctx, cancel := p.request(ctx)
	defer cancel()
	stream, err := p.js.Stream(ctx, p.queueName()) // Info writes to its handle
	if err != nil {
		return nil, err
	}
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(p.jobSubject(JobID{sender, "*"})))
	if err != nil {
		return nil, err
	}
	queued := make(map[JobID]bool, len(info.State.Subjects))
	for subject := range info.State.Subjects {
		queued[jobIDOf(subject)] = true
	}
	return queued, nil
}

// Withdraw removes a job from the queue, in the background.
func (p *Pool) Withdraw(id JobID) { p.removeSoon(removal{subject: p.jobSubject(id)}) }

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
	Count   int // 1 the first time the job is handed out
	Behind  int // the jobs that were waiting after this one

	pool    *Pool
	message jetstream.Msg
}

// Next takes one job from the queue. It returns nil if none came in a short
// while.
func (p *Pool) Next() (*Delivery, error) {
	layout, err := p.current()
	if err != nil {
		return nil, err
	}
	message, err := layout.consumer.Next(jetstream.FetchMaxWait(pullTime))
	if errors.Is(err, nats.ErrTimeout) {
		return nil, nil
	}
	if err != nil {
		return nil, p.diagnose("taking a job", err)
	}
	metadata, err := message.Metadata()
	if err != nil {
		return nil, err
	}
	return &Delivery{
		Submission: Submission{jobIDOf(message.Subject()), metadata.Sequence.Stream},
		Message:    message.Data(), Count: int(metadata.NumDelivered), Behind: int(metadata.NumPending), pool: p, message: message,
	}, nil
}

// Extend starts the lease afresh.
func (d *Delivery) Extend() error { return d.message.InProgress() }

// Finish removes the job from the queue and waits for the server to confirm.
func (d *Delivery) Finish(ctx context.Context) error {
	ctx, cancel := d.pool.request(ctx)
	defer cancel()
	return d.message.DoubleAck(ctx)
}
