package natstest

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strconv"
)

// Variables that turn a copy of the running program into a server.
const (
	storeVariable = "NATSTEST_STORE"
	portVariable  = "NATSTEST_PORT"
)

// Process is a server in a process of its own, which can be killed outright
// and whose CPU time is its own.
type Process struct {
	Port    int
	Command *exec.Cmd
}

// ServeIfSpawned never returns in a process that [Spawn] started. Call it
// first thing in main or TestMain.
func ServeIfSpawned() {
	store := os.Getenv(storeVariable)
	if store == "" {
		return
	}
	options := Options(store)
	options.Port, _ = strconv.Atoi(os.Getenv(portVariable))
	s, err := Launch(options)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Println(s.Addr().(*net.TCPAddr).Port)
	_, _ = io.Copy(io.Discard, os.Stdin) // ends with the parent, however that ends
	os.Exit(0)
}

// Spawn starts a server that keeps its data in store. Port 0 is any free port.
func Spawn(store string, port int) (*Process, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	if port == 0 {
		port = freePort()
	}
	if program := os.Getenv(programVariable); program != "" {
		options := Options(store)
		options.Port = port
		return runProgram(program, options)
	}
	p := &Process{Command: exec.Command(self)}
	p.Command.Env = append(os.Environ(), storeVariable+"="+store, portVariable+"="+strconv.Itoa(port))
	p.Command.Stderr = os.Stderr
	if _, err := p.Command.StdinPipe(); err != nil {
		return nil, err
	}
	stdout, err := p.Command.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := p.Command.Start(); err != nil {
		return nil, err
	}
	if _, err := fmt.Fscanln(bufio.NewReader(stdout), &p.Port); err != nil {
		p.Kill()
		return nil, fmt.Errorf("the NATS server did not start: %w", err)
	}
	return p, nil
}

// URL returns the server's address.
func (p *Process) URL() string { return "nats://" + address(p.Port) }

// Kill ends the server with SIGKILL and waits for that.
func (p *Process) Kill() {
	_ = p.Command.Process.Kill() // it may have ended
	_ = p.Command.Wait()         // reports the signal
}
