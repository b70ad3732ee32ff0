package main

import (
	"strings"
	"testing"

	"github.com/isingd/isingd/internal/cli"
	"github.com/isingd/isingd/internal/testing/clitest"
)

func TestMain(m *testing.M) { clitest.Main(m) }

func TestVersionNamesTheBuild(t *testing.T) {
	if got := clitest.Run(t, "--version").Expect(t, 0).Stdout; !strings.HasPrefix(got, "isingd test (go") {
		t.Errorf("version = %q", got)
	}
}

func TestWrongUsageExitsWithTwo(t *testing.T) {
	clitest.Run(t).Expect(t, 2, "Commands:")
	clitest.Run(t, "helth").Expect(t, 2, `"helth"`, "did you mean health?")
	clitest.Run(t, "health", "--redy").Expect(t, 2, "--redy", "did you mean --ready?")
	clitest.Run(t, "health", "--wait", "soon").Expect(t, 2, "--wait", `"soon"`)
	clitest.Run(t, "health", "--wait").Expect(t, 2, "--wait")
	clitest.Run(t, "health", "--listen", "--ready").Expect(t, 2, "--listen lacks its ADDR: --ready")
	clitest.Run(t, "--ready", "health").Expect(t, 2, "the command comes first", "--ready")
	clitest.Run(t, "health", "extra").Expect(t, 2, `"extra"`)
}

func TestHelpShowsEveryFlag(t *testing.T) {
	overview := clitest.Run(t, "--help").Expect(t, 0).Stdout
	for _, command := range program().Commands {
		if !strings.Contains(overview, "\n  "+command.Name+" ") {
			t.Errorf("the overview lacks %s", command.Name)
		}
		help := clitest.Run(t, command.Name, "--help").Expect(t, 0).Stdout
		for _, flag := range append(command.Flags(), cli.CommonFlags()...) {
			if flag.Help == "" || !strings.Contains(help, "\n  --"+flag.Name) {
				t.Errorf("%s --%s has no help", command.Name, flag.Name)
			}
		}
	}
}

// Kubernetes sets such variables for a Service named like the program.
func TestNoSettingCollidesWithServiceLinks(t *testing.T) {
	for _, command := range program().Commands {
		for _, flag := range command.Flags() {
			if name := program().Variable(flag); strings.HasSuffix(name, "_PORT") || strings.HasSuffix(name, "_SERVICE_HOST") {
				t.Errorf("%s has the variable %s", command.Name, name)
			}
		}
	}
}
