package cli

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
)

type sample struct {
	Name  string        `flag:"name"`
	Count int           `flag:"count" min:"1" max:"99"`
	Wait  time.Duration `flag:"wait"`
	Quick bool          `flag:"very-quick"`
	Kinds []string      `flag:"kinds" choices:"a,b,c"`
}

func (*sample) Run(context.Context, *Call) error { return nil }

// configureSample sets up a command with an environment file of the given text.
func configureSample(t *testing.T, file string, variables map[string]string, args ...string) (sample, []string, error) {
	t.Helper()
	for _, suffix := range []string{"NAME", "COUNT", "WAIT", "VERY_QUICK", "KINDS"} {
		t.Setenv("SAMPLE_"+suffix, variables[suffix]) // also undoes what the file sets
	}
	path := filepath.Join(t.TempDir(), "sample.env")
	if err := os.WriteFile(path, []byte(file), 0o666); err != nil {
		t.Fatal(err)
	}
	settings, call := sample{Count: 5, Kinds: []string{"a"}}, new(Program).newCall(os.Stderr)
	err := (&Program{Name: "sample"}).configure(&Command{MaxArgs: Unlimited}, &settings, call, append(args, "--env-file", path))
	return settings, call.Args, err
}

func TestFlagsWinOverVariablesAndThoseOverTheFile(t *testing.T) {
	got, args, err := configureSample(t,
		"\uFEFF# a comment\r\nexport SAMPLE_NAME=\"two words\" # why\r\nSAMPLE_COUNT=1\r\nSAMPLE_WAIT=1s\r\n",
		map[string]string{"COUNT": "'010'\r", "WAIT": "2s", "VERY_QUICK": "yes"},
		"first", "--wait=3s", "--kinds", "B", "second", "--kinds", "c, a")
	want := sample{Name: "two words", Count: 10, Wait: 3 * time.Second, Quick: true, Kinds: []string{"b", "c", "a"}}
	if err != nil || !reflect.DeepEqual(got, want) || strings.Join(args, " ") != "first second" {
		t.Errorf("got %+v, %q, %v; want %+v", got, args, err, want)
	}
}

func TestEmptyAndUnprefixedVariablesAreNotSettings(t *testing.T) {
	t.Setenv("NAME", "foreign")
	if got, _, err := configureSample(t, "", nil); err != nil || got.Count != 5 || got.Name != "" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestErrorsNameTheCulprit(t *testing.T) {
	for file, want := range map[string]string{
		"SAMPLE_COUNT=100":       "SAMPLE_COUNT: 100 is more than 99",
		"SAMPLE_WAIT=5":          `SAMPLE_WAIT: "5" is not a duration`,
		"SAMPLE_KINDS=a,d":       `"d" is not one of a, b, c`,
		"SAMPLE_VERY_QUICK=sure": "neither true nor false",
		"\nSAMPLE_NAME: x":       "line 2 is not of the form NAME=value",
		`SAMPLE_NAME="open`:      "closing",
	} {
		if _, _, err := configureSample(t, file, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %s", file, err, want)
		}
	}
}

func TestAwkwardTextStaysRecoverable(t *testing.T) {
	var line strings.Builder
	(&Call{logging: logSettings{Format: "json"}}).Logger(&line, slog.LevelInfo).Info("done", "input", "caf\xe9")
	if !strings.Contains(line.String(), `"input":"\"caf\\xe9\""`) {
		t.Error(line.String())
	}
	if got := printable("a\x1b[2J\xff\né"); got != `a\x1b[2J\xff`+"\né" {
		t.Errorf("got %q", got)
	}
}

type colour string

func (colour) Choices() []string { return []string{"red", "blue"} }

func TestChoicesComeFromTheType(t *testing.T) {
	var settings struct {
		One  colour   `flag:"one"`
		Many []colour `flag:"many" arg:"LIST"`
	}
	flags := flagsOf(&settings)
	for _, f := range flags {
		if err := f.set("green", false); err == nil || !strings.Contains(err.Error(), "not one of red, blue") {
			t.Errorf("--%s green gives %v", f.Name, err)
		}
		if err := f.set("Blue", false); err != nil {
			t.Errorf("--%s Blue gives %v", f.Name, err)
		}
	}
	if settings.One != "blue" || !reflect.DeepEqual(settings.Many, []colour{"blue"}) || flags[0].Arg != "red|blue" {
		t.Errorf("got %+v, and the placeholder %q", settings, flags[0].Arg)
	}
}
