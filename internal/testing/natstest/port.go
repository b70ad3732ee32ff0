package natstest

import (
	"fmt"
	"net"
	"os"
	"sync/atomic"
)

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
		if listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil {
			listener.Close()
			return port
		}
	}
	panic("natstest: no free port on 127.0.0.1")
}
