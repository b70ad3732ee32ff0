package pool

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/isingd/isingd/daemon/internal/channel"
)

func (p *Pool) pingSubject() string { return p.settings.Name + ".workers" }

// AnswerPings answers pings with what describe returns, until ctx ends.
//
// On a slow link, pings wait behind a large job for longer than senders wait for
// their replies. The way back is free meanwhile, so the replies are sent unasked.
func (p *Pool) AnswerPings(ctx context.Context, describe func() []byte) {
	var inboxes sync.Map // of senders, each with the time of its last ping
	_, err := p.conn.Subscribe(p.pingSubject(), func(m *nats.Msg) {
		_ = m.Respond(describe()) // the next ping asks again
		inboxes.Store(m.Reply, time.Now())
	})
	for err == nil && channel.Sleep(ctx, p.Heartbeat(), nil) { // it fails only on a closed connection
		since := p.pullingSince.Load()
		isBehind := since != nil && time.Since(*since) > 2*pullTime
		for inbox, pinged := range inboxes.Range {
			if isBehind {
				_ = p.conn.Publish(inbox.(string), describe())
			} else if time.Since(pinged.(time.Time)) > heartbeatsPerLease*p.Heartbeat() {
				inboxes.Delete(inbox)
			}
		}
	}
}

// PingWorkers returns a function that asks every worker to describe itself, and
// returns once the server has the question. The descriptions go to handle, one at a
// time, whenever they arrive. An empty one says that no worker is connected.
func (p *Pool) PingWorkers(handle func(description []byte)) (ping func(context.Context) error) {
	inbox := p.conn.NewInbox()
	subscribe := sync.OnceValue(func() error {
		_, err := p.conn.Subscribe(inbox, func(m *nats.Msg) { handle(m.Data) })
		return err
	})
	return func(ctx context.Context) error {
		return p.command(ctx, func(ctx context.Context) error {
			return cmp.Or(subscribe(), p.conn.PublishRequest(p.pingSubject(), inbox, nil), p.flush(ctx))
		})
	}
}
