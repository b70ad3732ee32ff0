package main

import (
	"bufio"
	"fmt"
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
func (b *bench) send(in, out string, flags ...string) (cost, error) {
	command := exec.Command(*binary, append([]string{"run", in, "--out", out}, flags...)...)
	start := time.Now()
	if err := harness.Run(command); err != nil {
		return cost{}, err
	}
	return cost{wall: time.Since(start), sender: cpuTime(command)}, nil
}

// sendToPool times 'isingd run' on a fresh server with two one-thread workers.
func (b *bench) sendToPool(in, out string, maxPayload int, flags ...string) (c cost, err error) {
	store := harness.Must(os.MkdirTemp(b.folder, "store"))
	defer os.RemoveAll(store)
	server, err := natstest.Spawn(store, 0, maxPayload)
	if err != nil {
		return c, err
	}
	defer func() {
		server.Kill()
		c.server = cpuTime(server.Command)
	}()
	for range 2 {
		worker, err := b.startWorker(server.URL())
		if err != nil {
			return c, err
		}
		defer func() {
			_ = worker.Process.Signal(syscall.SIGTERM) // if it has died, the run has failed
			_ = worker.Wait()
			c.workers += cpuTime(worker)
		}()
	}
	return b.send(in, out, append(flags, "--nats", server.URL())...)
}

// startWorker returns once the worker takes jobs.
func (b *bench) startWorker(url string) (*exec.Cmd, error) {
	worker := exec.Command(*binary, "worker", "--nats", url, "--workers", "1", "--listen", "off")
	log, err := worker.StderrPipe()
	if err != nil {
		return nil, err
	}
	if err := worker.Start(); err != nil {
		return nil, err
	}
	var last string
	for lines := bufio.NewScanner(log); lines.Scan(); {
		last = lines.Text()
		if strings.Contains(last, "taking jobs") {
			go func() { _, _ = io.Copy(io.Discard, log) }() // ends with the worker
			return worker, nil
		}
	}
	return nil, fmt.Errorf("a worker did not start: %w: %s", worker.Wait(), last)
}
