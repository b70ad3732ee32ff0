package pool

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/isingd/isingd/daemon/internal/channel"
)

// inboxLength is ample for an inbox of one reply. The default takes 512 KiB.
const inboxLength = 16

// minServerVersion is the first with the requests that the pool is built on.
var minServerVersion = []int{2, 9}

// connect tries each server once, and leaves further attempts to the client.
func (p *Pool) connect(ctx context.Context, urls, role string) error {
	security, err := p.settings.securityOptions()
	if err != nil {
		return err
	}
	options := append(security,
		nats.Name("isingd "+role),
		nats.SetCustomDialer(p.link),
		nats.Timeout(p.link.dialTimeout),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(retryPause),
		nats.ReconnectJitter(retryPause, 2*retryPause),
		nats.IgnoreAuthErrorAbort(), // credentials may be mended while we run
		nats.ReconnectBufSize(-1),   // fail at once instead of sending stale messages later
		// The link judges whether the server is alive. Pings and writes may take any time.
		nats.PingInterval(pingInterval),
		nats.MaxPingsOutstanding(math.MaxInt32),
		nats.FlusherTimeout(0),
		nats.SyncQueueLen(inboxLength),
		nats.ReconnectOnFlusherError(),
		nats.NoCallbacksAfterClientClose(),
		nats.ConnectHandler(p.noteConnection),
		nats.ClosedHandler(p.noteClosure),
		nats.ReconnectHandler(p.noteReconnection),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { p.noteDisconnection(err) }),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) { p.noteDisconnection(err) }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { p.noteServerError(err) }),
	)
	defer context.AfterFunc(ctx, p.link.close)() // nothing else ends a handshake
	p.conn, err = nats.Connect(urls, options...)
	if err == nil {
		p.noteConnection(p.conn)
		return nil
	}
	if !isRefusal(err) {
		p.noteDisconnection(err)
		p.link.postponed.Store(true) // or the client would first wait for each server once more
		p.conn, err = nats.Connect(urls, append(options, nats.RetryOnFailedConnect(true))...)
		p.link.postponed.Store(false)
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

// checkVersion refuses a server that is too old for a pool.
func (p *Pool) checkVersion() error {
	version := p.serverVersion.Load()
	var major, minor int
	if version == nil {
		return nil
	}
	if _, err := fmt.Sscanf(*version, "%d.%d", &major, &minor); err == nil && slices.Compare([]int{major, minor}, minServerVersion) < 0 {
		return fmt.Errorf("the NATS server at %s has version %q, and isingd needs %d.%d or later", p.servers, *version, minServerVersion[0], minServerVersion[1])
	}
	return nil
}

func (p *Pool) noteConnection(conn *nats.Conn) {
	p.maxPayload.Store(conn.MaxPayload())
	p.serverVersion.Store(new(conn.ConnectedServerVersion()))
	p.connected.Store(true)
	p.Recheck()
}

func (p *Pool) noteClosure(conn *nats.Conn) {
	err := fmt.Errorf("NATS at %s closed the connection for good: %w", p.servers, cmp.Or(conn.LastError(), nats.ErrConnectionClosed))
	p.closed.Store(&err)
	p.noteDisconnection(err)
}

func (p *Pool) noteReconnection(conn *nats.Conn) {
	p.mutex.Lock()
	p.reconnected = time.Now()
	p.mutex.Unlock()
	p.noteConnection(conn)
}

func (p *Pool) noteDisconnection(err error) {
	p.connected.Store(false)
	p.link.up.reset()
	p.link.down.reset()
	p.mutex.Lock()
	if !errors.Is(err, errPostponed) {
		p.connectErr = err
	}
	p.endSession()
	p.session, p.endSession = context.WithCancel(context.Background())
	p.mutex.Unlock()
	channel.Notify(p.wake)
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
