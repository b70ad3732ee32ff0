package pool

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/isingd/isingd/daemon/internal/channel"
)

// consumerName is the one durable consumer that all workers pull from. A work
// queue allows no second one.
const consumerName = "workers"

// maxWorkers bounds the pull requests that may wait at once, one per worker.
const maxWorkers = 10_000

// deletionTime is ample for a server to finish deleting a stream or consumer.
const deletionTime = 500 * time.Millisecond

// Server error codes that the client has no name for.
const (
	codeStorageExceeded jetstream.ErrorCode = 10047
	codeStoreFailed     jetstream.ErrorCode = 10077
)

func hasCode(err error, code jetstream.ErrorCode) bool {
	apiErr, ok := errors.AsType[*jetstream.APIError](err)
	return ok && apiErr.ErrorCode == code
}

// layout holds the handles of what exists on the server. It is never changed
// once built.
type layout struct {
	queue   jetstream.Stream
	size    int64 // of the queue; negative if unlimited
	lease   time.Duration
	buckets map[Bucket]bucket
}

type bucket struct {
	store  jetstream.ObjectStore
	stream jetstream.Stream
	size   int64 // negative if unlimited
}

func (p *Pool) queueName() string { return p.settings.Name + "_jobs" }

// stream returns a handle of its own, with the stream's present state.
func (p *Pool) stream(ctx context.Context, name string) (jetstream.Stream, error) {
	return request(ctx, p, func(ctx context.Context) (jetstream.Stream, error) { return p.js.Stream(ctx, name) })
}

// subjects counts the messages of a stream on each subject that matches filter.
func (p *Pool) subjects(ctx context.Context, name, filter string) (map[string]uint64, error) {
	stream, err := p.stream(ctx, name) // Info writes to its handle
	if err != nil || stream.CachedInfo().State.Msgs == 0 {
		return nil, err
	}
	info, err := request(ctx, p, func(ctx context.Context) (*jetstream.StreamInfo, error) {
		return stream.Info(ctx, jetstream.WithSubjectFilter(filter))
	})
	if err != nil {
		return nil, err
	}
	return info.State.Subjects, nil
}

// consumer returns the workers' consumer, with its present state.
func (p *Pool) consumer(ctx context.Context) (jetstream.Consumer, error) {
	return request(ctx, p, func(ctx context.Context) (jetstream.Consumer, error) {
		return p.js.Consumer(ctx, p.queueName(), consumerName)
	})
}

// create makes a part of the pool, and pauses first if that part has existed. The server
// reports a stream as missing while it is still deleting it. One that is made in
// that moment loses its files or its subjects to the deletion, and never works.
func create[T any](ctx context.Context, p *Pool, call func(context.Context) (T, error)) (made T, err error) {
	p.mutex.Lock()
	existed := p.layout != nil
	p.mutex.Unlock()
	if existed && !channel.Sleep(ctx, deletionTime, nil) {
		return made, ctx.Err()
	}
	return request(ctx, p, call)
}

// setUp binds to the queue, the consumer and the buckets, and creates those
// that are missing. Any number of processes may do so at once.
func (p *Pool) setUp(ctx context.Context) error {
	s := p.settings
	queue, err := p.stream(ctx, p.queueName())
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		config := jetstream.StreamConfig{
			Name:        p.queueName(),
			Description: "isingd: jobs that wait for a worker",
			Subjects:    []string{p.jobSubject(JobID{"*", "*"})},
			Retention:   jetstream.WorkQueuePolicy,
			Discard:     jetstream.DiscardNew, // a full queue refuses; it never drops a job
			MaxBytes:    int64(s.Size),
			MaxAge:      s.Expiry,
			Replicas:    s.Replicas,
		}
		queue, err = create(ctx, p, func(ctx context.Context) (jetstream.Stream, error) { return p.js.CreateStream(ctx, config) })
	}
	if err != nil {
		return fmt.Errorf("stream %s: %w", p.queueName(), err)
	}
	consumer, err := p.consumer(ctx)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		config := jetstream.ConsumerConfig{
			Durable:       consumerName,
			AckPolicy:     jetstream.AckExplicitPolicy,
			AckWait:       s.Lease,
			MaxAckPending: -1,
			MaxWaiting:    maxWorkers,
			// Workers count the deliveries. If the server did, a spent job
			// would stay in the queue and its sender would never receive why.
			MaxDeliver: -1,
		}
		consumer, err = create(ctx, p, func(ctx context.Context) (jetstream.Consumer, error) { return queue.CreateConsumer(ctx, config) })
	}
	if err != nil {
		return fmt.Errorf("consumer %s of stream %s: %w", consumerName, p.queueName(), err)
	}
	found := &layout{
		queue: queue, buckets: map[Bucket]bucket{},
		size: queue.CachedInfo().Config.MaxBytes, lease: consumer.CachedInfo().Config.AckWait,
	}
	for _, name := range []Bucket{Images, Results} {
		found.buckets[name], err = p.setUpBucket(ctx, name)
		if err != nil {
			return fmt.Errorf("bucket %s: %w", p.bucketName(name), err)
		}
	}

	p.mutex.Lock()
	first := p.layout == nil
	p.layout = found
	p.mutex.Unlock()
	if first {
		p.warnOfDifferences(found)
	}
	return nil
}

func (p *Pool) setUpBucket(ctx context.Context, which Bucket) (bucket, error) {
	name := p.bucketName(which)
	store, err := request(ctx, p, func(ctx context.Context) (jetstream.ObjectStore, error) { return p.js.ObjectStore(ctx, name) })
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		config := jetstream.ObjectStoreConfig{
			Bucket:      name,
			Description: "isingd: " + string(which) + " too large for a message",
			MaxBytes:    int64(p.settings.Size),
			TTL:         p.settings.Expiry,
			Replicas:    p.settings.Replicas,
		}
		store, err = create(ctx, p, func(ctx context.Context) (jetstream.ObjectStore, error) { return p.js.CreateObjectStore(ctx, config) })
	}
	if err != nil {
		return bucket{}, err
	}
	stream, err := p.stream(ctx, p.bucketStream(which))
	if err != nil {
		return bucket{}, err
	}
	return bucket{store: store, stream: stream, size: stream.CachedInfo().Config.MaxBytes}, nil
}

// warnOfDifferences tells a user who asked for something that an existing pool
// does not have.
func (p *Pool) warnOfDifferences(found *layout) {
	config, asked, usual := found.queue.CachedInfo().Config, p.settings, DefaultSettings()
	for _, setting := range []struct {
		flag                 string
		asked, usual, actual any
	}{
		{"--nats-replicas", asked.Replicas, usual.Replicas, config.Replicas},
		{"--nats-size", int64(asked.Size), int64(usual.Size), config.MaxBytes},
		{"--nats-expiry", asked.Expiry, usual.Expiry, config.MaxAge},
		{"--nats-lease", asked.Lease, usual.Lease, found.lease},
	} {
		if setting.asked != setting.usual && setting.asked != setting.actual {
			p.log.Warn("the pool exists and keeps its own setting", "flag", setting.flag, "asked", setting.asked, "actual", setting.actual)
		}
	}
}
