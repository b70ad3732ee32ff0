package cli

import (
	"context"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

type panicking struct{}

func (*panicking) Run(context.Context, *Call) error {
	go panic("a bug")
	select {}
}

func TestPanicDoesNotPassForWrongUsage(t *testing.T) {
	const child = "CLI_TEST_PANICS"
	if os.Getenv(child) != "" {
		command := &Command{Name: "crash", New: func() Action { return new(panicking) }}
		os.Exit((&Program{Name: "sample", Commands: []*Command{command}}).Main([]string{"crash"}))
	}
	command := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	command.Env = append(os.Environ(), child+"=1", "GOTRACEBACK=")
	output, err := command.CombinedOutput()
	if command.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGABRT || !strings.Contains(string(output), "a bug") {
		t.Errorf("%v; output:\n%s", err, output)
	}
}
