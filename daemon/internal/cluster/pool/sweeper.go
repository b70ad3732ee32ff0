package pool

import (
	"context"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/isingd/isingd/daemon/internal/channel"
)

// sweepWidth is how many removals run at once, so that the round trips to a
// distant server do not limit the rate of jobs.
const sweepWidth = 16

// litter is a job or an object that should leave the server.
type litter struct {
	subject string // of a job
	object  Object
	since   time.Time
}

// sweeper holds litter until the server has confirmed its removal, so that an
// outage only delays the clean-up. What a killed process leaves is for
// [Pool.Patrol].
type sweeper struct {
	wake    chan struct{}
	mutex   sync.Mutex
	pending []litter
}

func (s *sweeper) add(item litter) {
	item.since = time.Now()
	s.keep(item)
	channel.Notify(s.wake)
}

func (s *sweeper) keep(item litter) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.pending = append(s.pending, item)
}

func (s *sweeper) take() []litter {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	taken := s.pending
	s.pending = nil
	return taken
}

func (p *Pool) sweep(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-p.sweeper.wake:
		case <-time.After(p.Beat()):
		}
		p.sweepOnce(ctx)
	}
}

func (p *Pool) sweepOnce(ctx context.Context) {
	layout, _ := p.current() // worth a try whenever there is a connection
	if layout == nil {
		return
	}
	var removals errgroup.Group
	removals.SetLimit(sweepWidth)
	for _, item := range p.sweeper.take() {
		removals.Go(func() error {
			err := p.remove(ctx, layout, item)
			if err != nil && time.Since(item.since) < p.settings.Expiry {
				p.sweeper.keep(item)
			}
			return err
		})
	}
	if err := removals.Wait(); err != nil {
		p.log.Debug("clean-up on the server is put off", "error", err)
	}
}

func (p *Pool) remove(ctx context.Context, layout *layout, item litter) error {
	ctx, cancel := p.request(ctx)
	defer cancel()
	if item.subject != "" {
		return layout.queue.Purge(ctx, jetstream.WithPurgeSubject(item.subject))
	}
	return p.purgeObject(ctx, layout.buckets[item.object.Bucket], item.object)
}
