package pool

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/isingd/isingd/daemon/internal/channel"
)

func (p *Pool) connect(urls, role string) error {
	security, err := p.settings.securityOptions()
	if err != nil {
		return err
	}
	options := append(security,
		nats.Name("isingd "+role),
		nats.Timeout(requestTimeout),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(retryPause),
		nats.ReconnectJitter(retryPause, 2*retryPause),
		nats.IgnoreAuthErrorAbort(), // credentials may be mended while we run
		nats.ReconnectBufSize(-1),   // fail at once instead of sending stale messages later
		nats.PingInterval(requestTimeout),
		nats.FlusherTimeout(2*requestTimeout),
		nats.ReconnectOnFlusherError(),
		nats.NoCallbacksAfterClientClose(),
		nats.ConnectHandler(func(*nats.Conn) { p.noteConnection() }),
		nats.ClosedHandler(p.noteClosure),
		nats.ReconnectHandler(func(*nats.Conn) { p.noteReconnection() }),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { p.noteDisconnection(err) }),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) { p.noteDisconnection(err) }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { p.noteServerError(err) }),
	)
	p.conn, err = nats.Connect(urls, options...)
	if err == nil {
		p.connected.Store(true)
		return nil
	}
	if !isRefusal(err) {
		p.connectErr = err
		p.conn, err = nats.Connect(urls, append(options, nats.RetryOnFailedConnect(true))...)
	}
	if _, quotesURL := errors.AsType[*url.Error](err); quotesURL {
		err = errors.New("the URL is malformed")
	}
	if err != nil {
		return fmt.Errorf("NATS at %s: %w", p.servers, err)
	}
	return nil
}

// isRefusal reports whether a connection failed for a reason that waiting will
// not mend.
func isRefusal(err error) bool {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	operation, ok := errors.AsType[*net.OpError](err)
	rejected := ok && operation.Op == "remote error" // a TLS alert
	return untrusted || rejected || isUnauthorized(err) || errors.Is(err, nats.ErrSecureConnWanted)
}

func isUnauthorized(err error) bool {
	// The client reports some refusals as plain text.
	text := strings.ToLower(err.Error())
	return strings.Contains(text, nats.AUTHORIZATION_ERR) || strings.Contains(text, "authentication") && !strings.Contains(text, "timeout")
}

func (p *Pool) noteConnection() {
	p.connected.Store(true)
	p.Recheck()
}

func (p *Pool) noteClosure(conn *nats.Conn) {
	err := fmt.Errorf("NATS at %s closed the connection for good: %w", p.servers, cmp.Or(conn.LastError(), nats.ErrConnectionClosed))
	p.closed.Store(&err)
	p.noteDisconnection(err)
}

func (p *Pool) noteReconnection() {
	p.mutex.Lock()
	p.reconnected = time.Now()
	p.mutex.Unlock()
	p.noteConnection()
}

func (p *Pool) noteDisconnection(err error) {
	p.connected.Store(false)
	p.mutex.Lock()
	p.connectErr = err
	p.endSession()
	p.session, p.endSession = context.WithCancel(context.Background())
	p.mutex.Unlock()
	channel.Notify(p.wake)
}

// request bounds an exchange with the server. It ends early if the connection
// breaks, since the reply can then never come.
func (p *Pool) request(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	p.mutex.Lock()
	defer p.mutex.Unlock()
	detach := context.AfterFunc(p.session, cancel)
	return ctx, func() {
		detach()
		cancel()
	}
}

func (p *Pool) noteServerError(err error) {
	if isUnauthorized(err) {
		p.mutex.Lock()
		defer p.mutex.Unlock()
		p.connectErr = err // not logged, since it repeats with each attempt to connect
		return
	}
	p.log.Warn("NATS reported an error", "error", err)
}
