package pool

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// ErrFull means that the queue or a bucket has no room at present.
var ErrFull = errors.New("the queue is full")

const (
	// headerRoom is the part of the server's payload limit left for headers.
	headerRoom = 1024
	// MaxInline bounds a message that carries an image or results, even on a server
	// that allows more. A message arrives whole or not at all, and whoever sends it does
	// not know the link at the other end. This much takes 4 s at 2 Mbit/s, which is
	// within a lease and within the server's write_deadline.
	MaxInline = 1 << 20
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

// MaxMessage returns the largest message with an image or results that can be sent.
func (p *Pool) MaxMessage() int {
	return int(min(p.maxPayload.Load(), MaxInline)) - headerRoom
}

// MaxJob returns the largest job that can be sent, and that an empty queue takes.
func (p *Pool) MaxJob() int {
	limit := p.maxPayload.Load()
	if layout, _ := p.current(); layout != nil && layout.size > 0 {
		limit = min(limit, layout.size)
	}
	return int(limit) - headerRoom
}

// InlineLimit returns the largest message that holds up others only briefly on
// this process's link. More should go through the object store.
func (p *Pool) InlineLimit() int { return min(p.MaxMessage(), int(p.link.up.limit()/2)) }

// Submit queues a job and returns its sequence number. After an error the job may be
// queued or not, and message must not be changed. Repeating the call with the same
// round cannot queue it twice. The sender has up to inPool jobs queued at once.
func (p *Pool) Submit(ctx context.Context, id JobID, round, inPool int, message []byte) (uint64, error) {
	if err := p.Ready(); err != nil {
		return 0, err
	}
	job := &nats.Msg{Subject: p.jobSubject(id), Data: message, Header: nats.Header{
		jetstream.MsgIDHeader: {fmt.Sprintf("%s.%d", id, round)},
		offerAboveHeader:      {strconv.Itoa(unofferedBytes / inPool)},
	}}
	receipt, err := paced(ctx, p, p.link.up, len(message), func(ctx context.Context) (*jetstream.PubAck, error) {
		return p.js.PublishMsg(ctx, job)
	})
	if err != nil {
		return 0, p.diagnose("queueing a job", err)
	}
	return receipt.Sequence, nil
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
	subjects, err := p.subjects(ctx, p.queueName(), p.jobSubject(JobID{sender, "*"}))
	queued := make(map[JobID]bool, len(subjects))
	for subject := range subjects {
		queued[jobIDOf(subject)] = true
	}
	return queued, err
}

// Withdraw removes a job from the queue, in the background. Its sequence number is
// 0 if the server has not confirmed the latest submission.
func (p *Pool) Withdraw(job Submission) { p.removeSoon(removal{job: job}) }

// deleteJob deletes a job's messages one by one. A purge of its subject would be
// shorter, but on server 2.9 it makes the consumer skip all the jobs that wait.
func (p *Pool) deleteJob(ctx context.Context, queue jetstream.Stream, job Submission) error {
	subject := p.jobSubject(job.JobID)
	// If the queue has been created anew, the number may be that of another job.
	subjects, err := p.subjects(ctx, p.queueName(), subject)
	if err != nil {
		return err
	}
	for left, sequence := subjects[subject], job.Sequence; left > 0; left, sequence = left-1, 0 {
		if sequence == 0 {
			last, err := request(ctx, p, func(ctx context.Context) (*jetstream.RawStreamMsg, error) {
				return queue.GetLastMsgForSubject(ctx, subject)
			})
			if err != nil {
				return err
			}
			sequence = last.Sequence
		}
		if err := p.deleteMessage(ctx, queue, sequence); err != nil {
			return err
		}
	}
	return nil
}

func (p *Pool) deleteMessage(ctx context.Context, queue jetstream.Stream, sequence uint64) error {
	return p.command(ctx, func(ctx context.Context) error { return queue.DeleteMsg(ctx, sequence) })
}
