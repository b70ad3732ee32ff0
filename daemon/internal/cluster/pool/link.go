package pool

import (
	"context"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// pingInterval makes a live server send something even when there is no work.
	pingInterval = 500 * time.Millisecond
	// MinSilence is the shortest silence that speaks against a server. On a slow
	// link a ping waits behind what was sent before it.
	MinSilence = 1500 * time.Millisecond
	// maxSilence ends a connection, so that another server can be tried.
	maxSilence = 15 * time.Second
	// silenceTick is the step in which silence is measured.
	silenceTick = 100 * time.Millisecond
)

var errPostponed = errors.New("not connected yet")

// link is the way to the server. It dials for the client, and so sees each byte
// that arrives, even of a message that is far from complete. That is what tells a
// slow link from a dead server.
type link struct {
	up, down *window

	open        context.Context // ends all dialling and all sockets
	close       context.CancelFunc
	dialTimeout time.Duration
	postponed   atomic.Bool // dialling fails at once

	received atomic.Int64 // bytes
	quiet    atomic.Int64 // the time since the last of them

	mutex sync.Mutex
	cut   context.CancelFunc // closes the latest socket
}

func newLink(dialTimeout time.Duration) *link {
	l := &link{up: newWindow(), down: newWindow(), dialTimeout: dialTimeout, cut: func() {}}
	l.open, l.close = context.WithCancel(context.Background())
	go l.measureSilence()
	return l
}

// Dial implements the client's CustomDialer.
func (l *link) Dial(network, address string) (net.Conn, error) {
	if l.postponed.Load() {
		return nil, errPostponed
	}
	conn, err := (&net.Dialer{Timeout: l.dialTimeout}).DialContext(l.open, network, address)
	if err != nil {
		return nil, err
	}
	life, cut := context.WithCancel(l.open)
	context.AfterFunc(life, func() { conn.Close() })
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.cut() // the client has one connection at a time
	l.cut = cut
	return countingConn{conn, l}, nil
}

type countingConn struct {
	net.Conn
	link *link
}

func (c countingConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n > 0 {
		c.link.received.Add(int64(n))
		c.link.quiet.Store(0)
	}
	return n, err
}

// measureSilence counts ticks instead of reading the clock, so that the time for
// which this process was suspended is not held against the server.
func (l *link) measureSilence() {
	ticker := time.NewTicker(silenceTick)
	defer ticker.Stop()
	for wasDead := false; ; {
		select {
		case <-l.open.Done():
			return
		case <-ticker.C:
		}
		l.quiet.Add(int64(silenceTick))
		// Later attempts to connect have a time limit of their own.
		isDead := l.silence() >= maxSilence
		if isDead && !wasDead {
			l.mutex.Lock()
			l.cut()
			l.mutex.Unlock()
		}
		wasDead = isDead
	}
}

// silence returns how long the server has sent nothing. It cannot answer a message
// before it has all of it, so the time that a very large one needs is left out.
func (l *link) silence() time.Duration {
	return max(time.Duration(l.quiet.Load())-l.up.overrun(), 0)
}
