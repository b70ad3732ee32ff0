package daemon_test

import (
	"net"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/internal/testing/natstest"
)

// The units give up at status 2, and start the daemon again after any other.
func TestOnlyASettingThatCanNeverWorkKeepsAServiceDown(t *testing.T) {
	d := newWorkFolder(t)
	d.write("half.json", []byte("{"))
	d.write("empty", nil)
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	filetest.Must(t, err)
	defer busy.Close()
	open := natstest.Start(t).URL()
	guarded := natstest.Start(t, func(o *server.Options) { o.Authorization = "not yet ours" }).URL()

	const watch = "watch in --out out "
	worker := "worker --nats " + open + " "
	for line, want := range map[string]struct{ atPrompt, asService int }{
		watch + "--listen " + busy.Addr().String():            {1, 1},
		worker + "--listen " + busy.Addr().String():           {1, 1},
		"run in --out out --listen " + busy.Addr().String():   {2, 2},
		"watch unmounted --out out":                           {1, 1},
		"watch in --out /dev/fd/unwritable":                   {1, 1},
		"HOME=/ watch in --out /dev/fd/unwritable":            {1, 1},
		watch + "--state /dev/fd/unwritable":                  {1, 1},
		watch + "--after move --done /dev/fd/unwritable":      {1, 1},
		watch + "--model unmounted/own.json":                  {2, 1},
		watch + "--model half.json":                           {2, 1},
		watch + "--env-file unmounted/isingd.env":             {2, 1},
		watch + "--nats " + open + " --nats-ca unmounted.pem": {2, 1},
		worker + "--nats-creds unmounted.creds":               {2, 1},
		worker + "--nats-token-file empty":                    {2, 1},
		"worker --nats " + guarded:                            {2, 1},
		watch + "--after shred":                               {2, 2},
		watch + "--model documnet":                            {2, 2},
		watch + "--listen 127.0.0.1":                          {2, 2},
		watch + "--listen 127.0.0.1:99999":                    {2, 2},
		watch + "--nats http://127.0.0.1":                     {2, 2},
		watch + "--env-file half.json":                        {2, 2},
		watch + "--umask 664":                                 {2, 2},
		"watch in --out in":                                   {2, 2},
		"watch in --out empty":                                {2, 2},
		worker + "--nats-pool a.b":                            {2, 2},
		"worker":                                              {2, 2},
	} {
		atPrompt, asService := d.run(line), d.run("NOTIFY_SOCKET="+d.path("notify")+" "+line)
		if atPrompt.Status != want.atPrompt || asService.Status != want.asService {
			t.Errorf("%s: statuses %d and %d, want %+v; stderr:\n%s", line, atPrompt.Status, asService.Status, want, asService.Stderr)
		}
	}
}

func TestCrashEndsBySignalWithATraceAndNoCoreDump(t *testing.T) {
	d := newWorkFolder(t)
	for _, signal := range []syscall.Signal{syscall.SIGABRT, syscall.SIGQUIT, syscall.SIGSEGV} {
		command := d.command("watch in --out out" + quickly)
		command.Path, command.Args = "/bin/sh", append([]string{"sh", "-c", `ulimit -c "$(ulimit -H -c)" && exec "$@"`, "sh"}, command.Args...)
		p := clitest.Start(t, command)
		p.UntilLogged("msg=watching")
		p.Signal(signal)
		result := p.Wait()
		status := command.ProcessState.Sys().(syscall.WaitStatus)
		if status.Signal() != syscall.SIGABRT || status.CoreDump() || !strings.Contains(result.Stderr, "(*Watcher).Run") {
			t.Errorf("after %v: %v; stderr:\n%s", signal, command.ProcessState, result.Stderr)
		}
	}
}
