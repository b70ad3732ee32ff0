package pool

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/isingd/isingd/daemon/internal/channel"
)

const (
	// requestTimeout is how long the server may take over a request. The time that
	// the request and its reply spend on the link does not count.
	requestTimeout = 5 * time.Second
	// noDeadline stands in where the client insists on a deadline.
	noDeadline = 365 * 24 * time.Hour
)

var (
	errNoReply      = fmt.Errorf("no answer in %s", requestTimeout)
	errDisconnected = errors.New("the connection broke")
)

// request makes a call of the client that waits for the server. It fails with
// errNoReply if the reply is lost, but not if it is merely slow to travel.
//
// It returns as soon as ctx ends or the connection breaks. The call may then still be
// running, and reading its arguments, since the client holds its lock while a write
// or a handshake stalls.
func request[T any](ctx context.Context, p *Pool, call func(context.Context) (T, error)) (T, error) {
	var none T
	p.mutex.Lock()
	session := p.session
	p.mutex.Unlock()
	if !p.connected.Load() {
		return none, p.disconnected()
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(session, func() { cancel(errDisconnected) })()

	// A connection keeps its order. After the first round trip the server has the
	// request, and after the second all that it has sent until then is here.
	// Most requests are over before the first, and cost no pings.
	defer time.AfterFunc(queueTime, func() {
		_ = p.flush(ctx) // fails only when the request ends anyway
		if channel.Sleep(ctx, requestTimeout-queueTime, nil) && p.flush(ctx) == nil {
			channel.Sleep(ctx, silenceTick, nil) // for the client to hand over what has just come
		}
		cancel(errNoReply)
	}).Stop()

	var result T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = call(ctx)
		done <- err
	}()
	select {
	case err := <-done:
		if err == nil || ctx.Err() == nil {
			return result, err
		}
	case <-ctx.Done():
	}
	return none, context.Cause(ctx)
}

// command is [request] for a call without a result.
func (p *Pool) command(ctx context.Context, call func(context.Context) error) error {
	_, err := request(ctx, p, func(ctx context.Context) (struct{}, error) { return struct{}{}, call(ctx) })
	return err
}

// flush returns once the server has read all that was sent before.
func (p *Pool) flush(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, noDeadline)
	defer cancel()
	return p.conn.FlushWithContext(ctx)
}

// paced is [request] for a call that moves that many bytes through a window.
func paced[T any](ctx context.Context, p *Pool, through *window, bytes int, call func(context.Context) (T, error)) (T, error) {
	t, err := through.begin(ctx, int64(bytes))
	if err != nil {
		var none T
		return none, err
	}
	result, err := request(ctx, p, call)
	t.end(err == nil)
	return result, err
}
