package pool

import (
	"context"
	"errors"
	"maps"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"

	"github.com/isingd/isingd/daemon/internal/channel"
)

// senderPrefix marks the senders that listen on their [Presence] and start the names
// of their objects with their own. Other clients' objects are left to expire.
const senderPrefix = "isingd-"

// NewSenderName returns a name that no other sender has.
func NewSenderName() string { return senderPrefix + nuid.Next() }

// orphans are objects that nobody seems to own, each with its number of chunks.
type orphans map[Object]uint64

// CollectGarbage removes what has been left on the server, until ctx ends: finished
// jobs, objects whose sender has gone, results whose answer never reached this
// sender, and uploads that were never completed. Expiry would too, but until
// then they would take the room of live jobs.
//
// An object must look the same on two rounds, a lease apart. A wrong removal
// costs no more than a second submission. Rounds are skipped unless due says so.
func (p *Pool) CollectGarbage(ctx context.Context, due func() bool) {
	var suspects orphans
	var finished uint64
	for channel.Sleep(ctx, heartbeatsPerLease*p.Heartbeat(), nil) {
		found := orphans{}
		if due() {
			var err error
			finished, err = p.removeFinished(ctx, finished)
			if err := errors.Join(err, p.findOrphans(ctx, Images, found), p.findOrphans(ctx, Results, found)); err != nil {
				p.log.Debug("cannot look for abandoned objects", "error", err)
			}
		}
		for object, chunks := range found {
			if before, ok := suspects[object]; ok && before == chunks {
				p.log.Info("removing an abandoned object", "bucket", p.bucketName(object.Bucket), "name", object.Name, "chunks", chunks)
				p.Discard(object)
			}
		}
		suspects = found
	}
}

// removeFinished removes the jobs that had been finished by the round before and
// are still in the queue. A cluster that loses its leader can keep them for
// minutes, and a sender that missed the answer to one would go on waiting. It
// returns the sequence number up to which all jobs are finished now.
func (p *Pool) removeFinished(ctx context.Context, before uint64) (uint64, error) {
	if err := p.Ready(); err != nil {
		return 0, err
	}
	consumer, err := p.consumer(ctx)
	if err != nil {
		return 0, err
	}
	now := consumer.CachedInfo().AckFloor.Stream
	last := min(before, now) // the queue may have been created anew
	// After a purge, server 2.9 would forget the leases of the jobs that are running.
	for {
		queue, err := p.stream(ctx, p.queueName())
		if err != nil {
			return now, err
		}
		state := queue.CachedInfo().State
		if state.Msgs == 0 || state.FirstSeq > last {
			return now, nil
		}
		if err := p.deleteMessage(ctx, queue, state.FirstSeq); err != nil {
			return now, err
		}
	}
}

func (p *Pool) findOrphans(ctx context.Context, b Bucket, found orphans) error {
	layout, err := p.current()
	if err != nil {
		return err
	}
	prefix := p.chunkSubject(Object{Bucket: b})
	undescribed, err := p.subjects(ctx, p.bucketStream(b), ">")
	if len(undescribed) == 0 {
		return err
	}
	maps.DeleteFunc(undescribed, func(subject string, _ uint64) bool { return !strings.HasPrefix(subject, prefix) })
	objects, err := request(ctx, p, func(ctx context.Context) ([]*jetstream.ObjectInfo, error) { return layout.buckets[b].store.List(ctx) })
	if err != nil && !errors.Is(err, jetstream.ErrNoObjectsFound) {
		return err
	}
	gone := map[string]bool{}
	for _, object := range objects {
		delete(undescribed, prefix+object.NUID)
		sender, rest, _ := strings.Cut(object.Name, ".")
		job, _, _ := strings.Cut(rest, ".")
		if _, asked := gone[sender]; !asked {
			gone[sender] = strings.HasPrefix(sender, senderPrefix) && namePattern.MatchString(sender) && p.IsGone(ctx, sender)
		}
		if gone[sender] || b == Results && p.hasEnded(JobID{sender, job}) {
			found[Object{Bucket: b, Name: object.Name, chunks: object.NUID}] = uint64(object.Chunks)
		}
	}
	for subject, chunks := range undescribed {
		found[Object{Bucket: b, chunks: strings.TrimPrefix(subject, prefix)}] = chunks
	}
	return nil
}

// hasEnded reports whether a job was this process's and is over. Nobody else
// can tell: asking on the job's subject would pass for a sign that it runs.
func (p *Pool) hasEnded(id JobID) bool {
	_, ours := p.listening.Load(Presence(id.Sender))
	_, awaited := p.listening.Load(id)
	return ours && !awaited
}

// IsGone reports whether it is certain that a sender does not listen on its
// [Presence].
func (p *Pool) IsGone(ctx context.Context, sender string) bool {
	return errors.Is(p.Answer(ctx, Presence(sender), nil), ErrUnwanted)
}
