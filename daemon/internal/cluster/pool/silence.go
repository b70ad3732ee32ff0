package pool

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/isingd/isingd/daemon/internal/channel"
)

const causesOfSilence = "it is frozen, or the network to it is down"

// checkLink returns an error if there is no connection, or nothing comes through it.
func (p *Pool) checkLink() error {
	if !p.connected.Load() {
		return p.disconnected()
	}
	return p.CheckSilence(requestTimeout)
}

// Silence returns how long no byte has come from a server. On a link that is only
// slow, that stays below [MinSilence].
func (p *Pool) Silence() time.Duration { return p.link.silence() }

// CheckSilence returns an error if the silence has lasted that long.
func (p *Pool) CheckSilence(limit time.Duration) error {
	switch silence := p.Silence(); {
	case silence < limit:
		return nil
	case !p.connected.Load():
		return p.disconnected()
	default:
		return fmt.Errorf("the NATS server at %s has sent nothing for %s; %s", p.servers, silence.Truncate(silenceTick), causesOfSilence)
	}
}

// WhileAnswering returns a context that ends once the server seems to be frozen.
func (p *Pool) WhileAnswering(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	go func() {
		for ctx.Err() == nil {
			if err := p.CheckSilence(MinSilence); err != nil {
				cancel(err)
			}
			channel.Sleep(ctx, silenceTick, nil)
		}
	}()
	return ctx, func() { cancel(nil) }
}

func (p *Pool) disconnected() error {
	if err := p.Alive(); err != nil {
		return err
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.connectErr == nil {
		return fmt.Errorf("no NATS server at %s", p.servers)
	}
	if errors.Is(p.connectErr, os.ErrDeadlineExceeded) || errors.Is(p.connectErr, net.ErrClosed) {
		return fmt.Errorf("no NATS server at %s answers; %s", p.servers, causesOfSilence)
	}
	return fmt.Errorf("no NATS server at %s: %w", p.servers, p.connectErr)
}
