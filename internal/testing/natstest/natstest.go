// Package natstest runs real NATS servers on loopback. Only tests and
// benchmarks may import it: the server is no part of isingd.
package natstest

import (
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/isingd/isingd/internal/testing/filetest"
)

// patience bounds a server's start. A passing test never uses it up.
const patience = 2 * time.Minute

// Options returns the options of a JetStream server on a free port of
// 127.0.0.1 that keeps its data in store.
func Options(store string) *server.Options {
	return &server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, NoLog: true, NoSigs: true,
		JetStream: true, StoreDir: store, AuthTimeout: patience.Seconds(),
		JetStreamMaxStore: 1 << 40, // or else the disk's free space would decide what streams may reserve
	}
}

// Launch starts a server and waits until it accepts clients.
func Launch(options *server.Options) (*server.Server, error) {
	s, err := server.NewServer(options.Clone())
	if err != nil {
		return nil, err
	}
	s.Start()
	if !s.ReadyForConnections(patience) {
		s.Shutdown()
		return nil, fmt.Errorf("the NATS server did not start in %s", patience)
	}
	return s, nil
}

// Server is a server that can be stopped and started again at its address.
type Server struct {
	// Options take effect at the next [Server.Restart].
	Options *server.Options

	t    testing.TB
	stop func()
}

// Start runs a server until the test ends. Each change is applied to its options.
func Start(t testing.TB, changes ...func(*server.Options)) *Server {
	t.Helper()
	s := &Server{Options: Options(t.TempDir()), t: t}
	s.Options.Port = freePort()
	for _, change := range changes {
		change(s.Options)
	}
	s.Restart()
	t.Cleanup(s.Stop)
	return s
}

// URL returns the server's address, whether it runs or not.
func (s *Server) URL() string { return "nats://" + address(s.Options.Port) }

// Stop ends the server and waits for that.
func (s *Server) Stop() { s.stop() }

// Restart starts a stopped server.
func (s *Server) Restart() {
	s.t.Helper()
	if program := os.Getenv(programVariable); program != "" {
		if o := s.Options; o.Username != "" || o.Authorization != "" || o.TrustedOperators != nil || o.TLSConfig != nil {
			s.t.Skip("only the server that is compiled in can be guarded")
		}
		process, err := runProgram(program, s.Options)
		filetest.Must(s.t, err)
		s.stop = process.Kill
		return
	}
	running, err := Launch(s.Options)
	filetest.Must(s.t, err)
	s.stop = func() {
		running.Shutdown()
		running.WaitForShutdown()
	}
}

// Through returns a link to the server, which lasts until the test ends.
func (s *Server) Through(shape Shape) *Link {
	s.t.Helper()
	link, err := NewLink(address(s.Options.Port), shape)
	filetest.Must(s.t, err)
	s.t.Cleanup(link.Close)
	return link
}

// Cluster is servers that share their streams.
type Cluster []*Server

// StartCluster runs a cluster of n servers until the test ends. It does not
// wait for them to elect a leader.
func StartCluster(t testing.TB, n int, changes ...func(*server.Options)) Cluster {
	t.Helper()
	// Every server must know a route before it starts.
	var ports []int
	var routes []*url.URL
	for i := range n {
		ports = append(ports, freePort())
		routes = append(routes, &url.URL{Scheme: "nats", Host: address(ports[i])})
	}
	var cluster Cluster
	for i, port := range ports {
		cluster = append(cluster, Start(t, func(options *server.Options) {
			options.ServerName = fmt.Sprint("node", i)
			options.Cluster = server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: port}
			options.Routes = routes
			for _, change := range changes {
				change(options)
			}
		}))
	}
	return cluster
}

// URL lists the addresses of all the servers.
func (c Cluster) URL() string {
	var urls []string
	for _, s := range c {
		urls = append(urls, s.URL())
	}
	return strings.Join(urls, ",")
}

// Ports are taken from below those that the system hands out, or another
// listener could be given the port of a server that is stopped for a while.
// Each process starts in a block of its own.
const (
	lowestPort = 12_000
	portCount  = 20_000
	portBlock  = 100
)

var portsTried atomic.Int64

// freePort returns a port of 127.0.0.1 that is not in use.
func freePort() int {
	for range portCount {
		port := lowestPort + (os.Getpid()*portBlock+int(portsTried.Add(1)))%portCount
		if listener, err := net.Listen("tcp", address(port)); err == nil {
			listener.Close()
			return port
		}
	}
	panic("natstest: no free port on 127.0.0.1")
}
