package main

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/internal/testing/natstest"
)

// cost is a run's wall-clock time, and the CPU time of its processes.
type cost struct{ wall, sender, server, workers time.Duration }

func cpuTime(ended *exec.Cmd) time.Duration {
	return ended.ProcessState.UserTime() + ended.ProcessState.SystemTime()
}

// send times 'isingd run'.
func send(in, out string, flags ...string) cost {
	command := exec.Command(*binary, append([]string{"run", in, "--out", out}, flags...)...)
	wall := harness.Time(func() { harness.Run(command) })
	return cost{wall: wall, sender: cpuTime(command)}
}

// sendToPool times 'isingd run' on a fresh server with two one-thread workers.
func sendToPool(in, out string, flags ...string) (c cost) {
	store := harness.Path("store")
	harness.Check(os.Mkdir(store, 0o700))
	defer os.RemoveAll(store)
	server := harness.Must(natstest.Spawn(store, 0))
	defer func() {
		server.Kill()
		c.server = cpuTime(server.Command)
	}()
	for range 2 {
		worker := startWorker(server.URL())
		defer func() {
			_ = worker.Process.Signal(syscall.SIGTERM) // if it has died, the run has failed
			_ = worker.Wait()
			c.workers += cpuTime(worker)
		}()
	}
	return send(in, out, append(flags, "--nats", server.URL())...)
}

// startWorker returns once the worker takes jobs.
func startWorker(url string) *exec.Cmd {
	worker := exec.Command(*binary, "worker", "--nats", url, "--workers", "1", "--listen", "off")
	log := harness.Must(worker.StderrPipe())
	harness.Check(worker.Start())
	var last string
	for lines := bufio.NewScanner(log); lines.Scan(); {
		last = lines.Text()
		if strings.Contains(last, "taking jobs") {
			go func() { _, _ = io.Copy(io.Discard, log) }() // ends with the worker
			return worker
		}
	}
	harness.Fatalf("a worker did not start: %v: %s", worker.Wait(), last)
	return nil
}
