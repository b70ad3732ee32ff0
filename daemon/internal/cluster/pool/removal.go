package pool

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/isingd/isingd/daemon/internal/channel"
)

// concurrentRemovals is how many removals run at once, so that the round trips to a
// distant server do not limit the rate of jobs.
const concurrentRemovals = 16

// removal is a job or an object that should leave the server.
type removal struct {
	job    Submission
	object Object
	since  time.Time
}

// removeSoon holds a removal until the server has confirmed it, so that an outage
// only delays the clean-up. What a killed process leaves is for [Pool.CollectGarbage].
func (p *Pool) removeSoon(item removal) {
	item.since = time.Now()
	p.keepRemoval(item)
	channel.Notify(p.wakeRemover)
}

func (p *Pool) keepRemoval(item removal) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.removals = append(p.removals, item)
}

func (p *Pool) removeInBackground(ctx context.Context) {
	for channel.Sleep(ctx, p.Heartbeat(), p.wakeRemover) {
		p.removeQueued(ctx)
	}
}

func (p *Pool) removeQueued(ctx context.Context) {
	layout, _ := p.current() // worth a try whenever there is a connection
	if layout == nil {
		return
	}
	p.mutex.Lock()
	items := p.removals
	p.removals = nil
	p.mutex.Unlock()

	var removals errgroup.Group
	removals.SetLimit(concurrentRemovals)
	for _, item := range items {
		removals.Go(func() error {
			err := p.remove(ctx, layout, item)
			if err != nil && time.Since(item.since) < p.settings.Expiry {
				if errors.Is(err, jetstream.ErrMsgDeleteUnsuccessful) {
					item.job.Sequence = 0 // what is left of the job has another number
				}
				p.keepRemoval(item)
			}
			return err
		})
	}
	if err := removals.Wait(); err != nil {
		p.log.Debug("clean-up on the server is put off", "error", err)
	}
}

func (p *Pool) remove(ctx context.Context, layout *layout, item removal) error {
	if item.job != (Submission{}) {
		return p.deleteJob(ctx, layout.queue, item.job)
	}
	return p.purgeObject(ctx, layout.buckets[item.object.Bucket], item.object)
}
