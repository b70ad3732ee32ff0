package natstest

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// programVariable names a nats-server program, such as Debian's, that [Start] and
// [Spawn] run in place of the server that is compiled in.
const programVariable = "NATSTEST_PROGRAM"

// runProgram starts a server program and waits for its greeting. Of the options it
// passes on those of the address, the store, the messages and the cluster.
func runProgram(program string, o *server.Options) (*Process, error) {
	config := fmt.Sprintf("listen: %q\n", address(o.Port))
	if o.JetStream {
		config += fmt.Sprintf("jetstream { store_dir: %q, max_file_store: %d }\n", o.StoreDir, o.JetStreamMaxStore)
	}
	if o.MaxPayload > 0 {
		config += fmt.Sprintf("max_payload: %d\n", o.MaxPayload)
	}
	if o.Cluster.Port > 0 {
		var routes []string
		for _, route := range o.Routes {
			routes = append(routes, strconv.Quote(route.String()))
		}
		config += fmt.Sprintf("server_name: %q\ncluster { name: %q, listen: %q, routes: [%s] }\n",
			o.ServerName, o.Cluster.Name, address(o.Cluster.Port), strings.Join(routes, ", "))
	}
	path := filepath.Join(o.StoreDir, "nats.conf")
	if err := os.WriteFile(path, []byte(config), 0o600); err != nil {
		return nil, err
	}
	if complaint, err := exec.Command(program, "-t", "--config", path).CombinedOutput(); err != nil {
		return nil, fmt.Errorf("%s refuses its configuration: %w: %s", program, err, complaint)
	}
	p := &Process{Port: o.Port, Command: exec.Command(program, "--config", path)}
	if err := p.Command.Start(); err != nil {
		return nil, err
	}
	for start := time.Now(); time.Since(start) < patience; time.Sleep(10 * time.Millisecond) {
		if conn, err := net.Dial("tcp", address(o.Port)); err == nil {
			defer conn.Close()
			_, err := bufio.NewReader(conn).ReadString('\n')
			return p, err
		}
	}
	p.Kill()
	return nil, fmt.Errorf("%s did not start in %s", program, patience)
}

func address(port int) string { return fmt.Sprint("127.0.0.1:", port) }
