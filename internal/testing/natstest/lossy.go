package natstest

import (
	"bufio"
	"io"
	"net"
	"strconv"
	"strings"

	"github.com/isingd/isingd/internal/testing/filetest"
)

// Lossy returns the URL of a relay to the server that swallows the messages
// for whose subject lose returns true. A client then waits for a reply that
// never comes, as it does when a cluster's leader goes with its request.
func (s *Server) Lossy(lose func(subject string) bool) string {
	s.t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	filetest.Must(s.t, err)
	s.t.Cleanup(func() { listener.Close() })
	go serve(listener, address(s.Options.Port), func(client, server net.Conn) { relay(client, server, lose) })
	return "nats://" + listener.Addr().String()
}

// relay runs until either side closes its connection.
func relay(client, server net.Conn, lose func(subject string) bool) {
	go func() {
		_, _ = io.Copy(client, server)
		client.Close()
	}()
	for from := bufio.NewReader(client); ; {
		line, err := from.ReadString('\n')
		if err != nil {
			return
		}
		to, payload := io.Writer(server), 0
		if fields := strings.Fields(line); len(fields) > 2 && (fields[0] == "PUB" || fields[0] == "HPUB") {
			size, _ := strconv.Atoi(fields[len(fields)-1])
			payload = size + len("\r\n")
			if lose(fields[1]) {
				to = io.Discard
			}
		}
		if _, err := io.Copy(to, io.MultiReader(strings.NewReader(line), io.LimitReader(from, int64(payload)))); err != nil {
			return
		}
	}
}
