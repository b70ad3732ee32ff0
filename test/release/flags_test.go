package release_test

import (
	"fmt"
	"net"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

var (
	commandLine = regexp.MustCompile(`(?m)^  ([a-z]+)  +\S`)
	flagEntry   = regexp.MustCompile(`(?m)^  --([a-z-]+)(?: (\S+))?(.*(?:\n {3,}.*)*)`)
	defaultNote = regexp.MustCompile(`\(default: (.*)\)$`)
	choiceList  = regexp.MustCompile(`: ([a-z0-9]+(?:, [a-z0-9]+)+)(?: \(|$)`)
)

// option is a flag as its command's help describes it.
type option struct {
	command, name string
	argument      string // empty for a switch
	help          string
}

func (o option) String() string { return o.command + " --" + o.name }

// choices returns the words that the flag takes, such as "auto" in LO:HI|auto.
func (o option) choices() []string {
	if match := choiceList.FindStringSubmatch(o.help); match != nil {
		return strings.Split(match[1], ", ")
	}
	var words []string
	for word := range strings.SplitSeq(o.argument, "|") {
		if word != "" && word == strings.ToLower(word) {
			words = append(words, word)
		}
	}
	return words
}

func commandsOf(t *testing.T, b binary) []string {
	t.Helper()
	var names []string
	for _, match := range commandLine.FindAllStringSubmatch(b.run(t, "--help").Expect(t, 0).Stdout, -1) {
		names = append(names, match[1])
	}
	return names
}

func optionsOf(t *testing.T, b binary, command string) []option {
	t.Helper()
	var options []option
	for _, match := range flagEntry.FindAllStringSubmatch(b.run(t, command, "--help").Expect(t, 0).Stdout, -1) {
		options = append(options, option{command, match[1], match[2], strings.Join(strings.Fields(match[3]), " ")})
	}
	return options
}

func TestCommandsAndFlagsStay(t *testing.T) {
	t.Parallel()
	checkListing(t, "flags.txt", func(t *testing.T, b binary) []string {
		var lines []string
		for _, command := range commandsOf(t, b) {
			lines = append(lines, command)
			for _, o := range optionsOf(t, b, command) {
				lines = append(lines, describeOption(o)...)
			}
		}
		return lines
	})
}

func describeOption(o option) []string {
	facts := []string{"takes a value"}
	if o.argument == "" {
		facts = []string{"is a switch"}
	}
	// A default that is described in several words may be reworded.
	if match := defaultNote.FindStringSubmatch(o.help); match != nil && !strings.Contains(match[1], " ") {
		facts = append(facts, "defaults to "+match[1])
	}
	for _, choice := range o.choices() {
		facts = append(facts, "accepts "+choice)
	}
	for i, fact := range facts {
		facts[i] = o.String() + " " + fact
	}
	return facts
}

// A variable is known if it draws no warning, and parsed if a senseless value
// is refused in its name. Each is tried on the first command that has it.
func TestVariablesStay(t *testing.T) {
	t.Parallel()
	checkListing(t, "variables.txt", func(t *testing.T, b binary) []string {
		if facts := describeVariable(t, b, "run", "ISINGD_NO_SUCH_THING"); facts != nil {
			t.Fatalf("cannot tell an unknown variable from a known one: %q", facts)
		}
		var lines []string
		tried := map[string]bool{}
		for _, command := range commandsOf(t, b) {
			for _, o := range optionsOf(t, b, command) {
				if !tried[o.name] {
					tried[o.name] = true
					variable := "ISINGD_" + strings.ToUpper(strings.ReplaceAll(o.name, "-", "_"))
					lines = append(lines, describeVariable(t, b, command, variable)...)
				}
			}
		}
		return lines
	})
}

func describeVariable(t *testing.T, b binary, name, variable string) []string {
	t.Helper()
	// Too few or too many arguments end the command once it has read its settings.
	args := []string{name}
	if name != "run" && name != "watch" {
		args = append(args, "one", "two")
	}
	command := b.command(t, args...)
	command.Env = append(command.Env, variable+"=[")
	stderr := clitest.Finish(t, command).Expect(t, 2).Stderr
	switch {
	case strings.Contains(stderr, "unknown variable"):
		return nil
	case strings.Contains(stderr, variable+":"):
		return []string{variable + " is known", variable + " is parsed"}
	default:
		return []string{variable + " is known"}
	}
}

func TestVariablesAndTheirFileActLikeFlags(t *testing.T) {
	t.Parallel()
	root := t.TempDir()
	writeTree(t, root, map[string][]byte{"a.ppm": noisyDisc(1, smallSide), "settings.env": []byte("ISINGD_EMIT=boundary\n")})
	command := current(t).command(t, "run", "a.ppm")
	command.Dir = root
	command.Env = append(command.Env, "ISINGD_OUT=out", "ISINGD_FORMAT=pbm", "ISINGD_ENV_FILE=settings.env")
	clitest.Finish(t, command).Expect(t, 0)
	filetest.Read(t, filepath.Join(root, "out", "a.ppm.boundary.pbm"))
}

func TestNotifySocketHearsOfReadiness(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "s")
	socket, err := net.ListenPacket("unixgram", path)
	filetest.Must(t, err)
	defer socket.Close()
	command := current(t).command(t, "watch", t.TempDir(), "--out", t.TempDir())
	command.Env = append(command.Env, "NOTIFY_SOCKET="+path)
	clitest.Start(t, command)
	filetest.Must(t, socket.SetDeadline(time.Now().Add(clitest.Patience)))
	message := make([]byte, 1024)
	for !strings.Contains(string(message), "READY=1") {
		_, _, err := socket.ReadFrom(message)
		filetest.Must(t, err)
	}
}

func TestExitStatusesStay(t *testing.T) {
	t.Parallel()
	checkListing(t, "statuses.txt", func(t *testing.T, b binary) []string {
		root := t.TempDir()
		writeTree(t, root, map[string][]byte{
			"in/good.ppm": noisyDisc(1, smallSide), "in/cut.ppm": truncatedPicture(), "truth/good.ppm": noisyDisc(1, smallSide),
			"graph.txt": []byte(triangle), "bad.txt": []byte("3 3\n1 2 x\n"), "empty/.keep": nil,
		})
		var lines []string
		for _, line := range []string{
			"--help", "--version", "no-such-command", "manual", "completion bash", "completion zsh", "completion fish", "completion no-such-shell",
			"models", "models general", "models boundary", "models document", "models paper", "models regions", "models no-such-model",
			"run in/good.ppm --out out", "run in --out out", "run empty --out out", "run missing.png --out out", "run in", "run in --out -",
			"run in --out out --no-such-flag", "run in --out out --emit no-such-kind", "run in --out out --model bad.txt",
			"run in/good.ppm --out out --max-pixels 1", "run in/good.ppm --out out --model regions --infer m3p",
			"watch missing --out out", "watch in --out in", "worker", "failures --state missing",
			"stream < in/good.ppm", "stream < in/cut.ppm", "stream --raw 0x0",
			"solve graph.txt", "solve - < graph.txt", "solve bad.txt", "solve",
			"synth --out made --count 1 --size 32x32", "synth --out made --preset no-such-preset",
			"eval --input made/input --truth made/truth", "eval --input in --truth truth", "eval --input in --truth made/truth",
			"train --input made/input --truth made/truth --out m.json --model paper --passes 1 --finish off",
			"train --input in --truth truth --out m.json",
		} {
			args, stdin, piped := strings.Cut(line, " < ")
			command := b.command(t, strings.Fields(args)...)
			command.Dir = root
			if piped {
				command.Stdin = strings.NewReader(string(filetest.Read(t, filepath.Join(root, stdin))))
			}
			lines = append(lines, fmt.Sprintf("%s: %d", line, clitest.Finish(t, command).Status))
		}
		return lines
	})
}
