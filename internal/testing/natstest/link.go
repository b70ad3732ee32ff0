package natstest

import (
	"net"
	"sync"
	"time"
)

// Shape is what a [Link] does to the bytes that cross it.
type Shape struct {
	// Up and Down are the bits a second to the server and from it. Zero is no limit.
	Up, Down float64
	// Delay is added in each direction.
	Delay time.Duration
}

const (
	// packetSize is the most that crosses a link at once.
	packetSize = 16 << 10
	// packetsInFlight bounds what a link holds for each connection and direction.
	packetsInFlight = 64
)

// Link is a proxy on loopback that stands for a real network. All its connections
// share its rates.
type Link struct {
	listener net.Listener
	up, down lane
	frozen   sync.RWMutex // is locked while nothing crosses
}

// lane is one direction of a link.
type lane struct {
	rate  float64
	delay time.Duration

	mutex sync.Mutex
	free  time.Time // when the packets so far will have been sent
}

// NewLink starts a proxy to a server's address.
func NewLink(address string, shape Shape) (*Link, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	l := &Link{listener: listener, up: lane{rate: shape.Up, delay: shape.Delay}, down: lane{rate: shape.Down, delay: shape.Delay}}
	go serve(listener, address, func(client, server net.Conn) {
		go l.carry(&l.up, client, server)
		l.carry(&l.down, server, client)
	})
	return l, nil
}

// serve gives relay each client with a connection to the server, until the listener is closed.
func serve(listener net.Listener, address string, relay func(client, server net.Conn)) {
	for {
		client, err := listener.Accept()
		if err != nil {
			return
		}
		go func() {
			defer client.Close()
			if server, err := net.Dial("tcp", address); err == nil {
				defer server.Close()
				relay(client, server)
			}
		}()
	}
}

// URL returns the address under which clients reach the server through the link.
func (l *Link) URL() string { return "nats://" + l.listener.Addr().String() }

// Close takes no more connections.
func (l *Link) Close() { l.listener.Close() }

// Freeze lets nothing cross until thaw is called. Connections stay open, and new
// ones are accepted, as with a server that has been stopped by a signal.
func (l *Link) Freeze() (thaw func()) {
	l.frozen.Lock()
	return sync.OnceFunc(l.frozen.Unlock)
}

// carry runs until either side closes its connection.
func (l *Link) carry(way *lane, from, to net.Conn) {
	type packet struct {
		data []byte
		sent time.Time
	}
	packets := make(chan packet, packetsInFlight)
	go func() {
		defer close(packets)
		for {
			data := make([]byte, packetSize)
			n, err := from.Read(data)
			if err != nil {
				return
			}
			sent := way.reserve(n)
			packets <- packet{data[:n], sent}
			time.Sleep(time.Until(sent) - time.Millisecond) // the margin makes up for sleeping too long
		}
	}()
	defer to.Close()
	for p := range packets {
		time.Sleep(time.Until(p.sent.Add(way.delay)))
		l.frozen.RLock()
		l.frozen.RUnlock() //nolint:staticcheck // it only waits for the thaw
		if _, err := to.Write(p.data); err != nil {
			from.Close()
		}
	}
}

// reserve returns when a packet of that size will have been sent.
func (w *lane) reserve(size int) time.Time {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if now := time.Now(); w.free.Before(now) {
		w.free = now
	}
	if w.rate > 0 {
		w.free = w.free.Add(time.Duration(float64(8*size) / w.rate * float64(time.Second)))
	}
	return w.free
}
