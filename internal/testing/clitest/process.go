package clitest

import (
	"context"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/internal/testing/testaid"
)

// Process is a running binary.
type Process struct {
	t              testing.TB
	command        *exec.Cmd
	stdout, stderr testaid.Transcript
	ended          context.Context
	address        string
}

// Start starts a prepared command and records those of its outputs that lead
// nowhere else.
func Start(t testing.TB, command *exec.Cmd) *Process {
	t.Helper()
	p := &Process{t: t, command: command}
	if command.Stdout == nil {
		command.Stdout = &p.stdout
	}
	if command.Stderr == nil {
		command.Stderr = &p.stderr
	}
	filetest.Must(t, command.Start())
	ended, end := context.WithCancel(context.Background())
	p.ended = ended
	go func() {
		_ = command.Wait() // the status is in ProcessState
		end()
	}()
	t.Cleanup(func() {
		_ = command.Process.Kill() // it may have ended
		<-ended.Done()
	})
	return p
}

// PID returns the process's number.
func (p *Process) PID() int { return p.command.Process.Pid }

// Stdout returns the output so far.
func (p *Process) Stdout() string { return p.stdout.String() }

// Stderr returns the log so far.
func (p *Process) Stderr() string { return p.stderr.String() }

// Signal sends a signal.
func (p *Process) Signal(signal os.Signal) {
	p.t.Helper()
	if err := p.command.Process.Signal(signal); err != nil {
		p.t.Fatalf("%v; stderr:\n%s", err, p.Stderr())
	}
}

// Wait waits for the process to end.
func (p *Process) Wait() Result {
	p.t.Helper()
	select {
	case <-p.ended.Done():
	case <-time.After(Patience):
		p.t.Fatalf("%v did not end; stderr:\n%s", p.command.Args, p.Stderr())
	}
	return Result{Stdout: p.Stdout(), Stderr: p.Stderr(), Status: p.command.ProcessState.ExitCode()}
}

// Stop sends SIGTERM and waits for the process to end.
func (p *Process) Stop() Result {
	p.t.Helper()
	p.Signal(syscall.SIGTERM)
	return p.Wait()
}

// Until waits until condition holds. It fails the test, showing the log, if
// the process ends first.
func (p *Process) Until(what string, condition func() bool) {
	p.t.Helper()
	if !poll(p.ended, condition) {
		p.t.Fatalf("gave up waiting until %s; stderr:\n%s", what, p.Stderr())
	}
}

// UntilLogged waits until stderr has the fragment.
func (p *Process) UntilLogged(fragment string) {
	p.t.Helper()
	p.Until("the log has "+strconv.Quote(fragment), func() bool { return strings.Contains(p.Stderr(), fragment) })
}

// SetAddress says where a process listens whose stderr is not recorded.
func (p *Process) SetAddress(address string) { p.address = address }

// Address returns where a process started with --listen 127.0.0.1:0 listens.
func (p *Process) Address() string {
	p.t.Helper()
	if p.address != "" {
		return p.address
	}
	pattern := regexp.MustCompile(`listening.*(127\.0\.0\.1:\d+)\D`)
	p.Until("it listens", func() bool { return pattern.MatchString(p.Stderr()) })
	return pattern.FindStringSubmatch(p.Stderr())[1]
}

// Get fetches a route of the process's listener.
func (p *Process) Get(route string) (status int, body string) {
	p.t.Helper()
	client := http.Client{Timeout: Patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get("http://" + p.Address() + route)
	if err != nil {
		p.t.Fatalf("%v; stderr:\n%s", err, p.Stderr())
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	filetest.Must(p.t, err)
	return response.StatusCode, string(text)
}

// Metric returns the value of a series, such as `isingd_images_total{outcome="done"}`.
func (p *Process) Metric(series string) float64 {
	p.t.Helper()
	_, body := p.Get("/metrics")
	for line := range strings.Lines(body) {
		if text, ok := strings.CutPrefix(line, series+" "); ok {
			if value, err := strconv.ParseFloat(strings.TrimSpace(text), 64); err == nil {
				return value
			}
		}
	}
	p.t.Fatalf("no series %s in:\n%s", series, body)
	return 0
}
