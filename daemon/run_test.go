package daemon_test

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

func TestMain(m *testing.M) { clitest.Main(m) }

// workFolder is a folder in which the binary runs, so that tests can use short paths.
type workFolder struct {
	t    *testing.T
	root string
}

func newWorkFolder(t *testing.T) workFolder {
	t.Parallel()
	d := workFolder{t, t.TempDir()}
	filetest.Must(t, os.Mkdir(d.path("in"), 0o777))
	return d
}

func (d workFolder) path(name string) string           { return filepath.Join(d.root, name) }
func (d workFolder) write(name string, content []byte) { filetest.Write(d.t, d.path(name), content) }
func (d workFolder) drop(name string, content []byte)  { filetest.Drop(d.t, d.path(name), content) }

// command splits line at spaces. Words before the command's name are variables.
func (d workFolder) command(line string) *exec.Cmd {
	words, variables := strings.Fields(line), 0
	for strings.Contains(words[variables], "=") {
		variables++
	}
	command := clitest.Command(d.t, words[variables:]...)
	command.Dir, command.Env = d.root, append(command.Env, words[:variables]...)
	return command
}

func (d workFolder) run(line string) clitest.Result {
	d.t.Helper()
	return clitest.Finish(d.t, d.command(line))
}

func (d workFolder) expectFiles(folder string, want ...string) {
	d.t.Helper()
	filetest.ExpectFiles(d.t, d.path(folder), want...)
}

func (d workFolder) expectMask(name string, input []byte) {
	d.t.Helper()
	imagetest.ExpectMask(d.t, d.path(name), input)
}

func TestRunNamesResultsAfterInputs(t *testing.T) {
	d := newWorkFolder(t)
	d.write("in/a/b.jpg", imagetest.JPEG(1))
	d.write("in/book.pgm", imagetest.PGM(2, 3))
	d.write("elsewhere/direct.png", imagetest.PNG(4))
	result := d.run("run in --emit mask,boundary elsewhere/direct.png --out out").Expect(t, 0, "3 images done")
	d.expectFiles("out", "a/b.jpg.mask.png", "a/b.jpg.boundary.png", "direct.png.mask.png", "direct.png.boundary.png",
		"book.pgm.0001.mask.png", "book.pgm.0001.boundary.png", "book.pgm.0002.mask.png", "book.pgm.0002.boundary.png")
	d.expectMask("out/a/b.jpg.mask.png", imagetest.JPEG(1))
	d.expectMask("out/book.pgm.0002.mask.png", imagetest.PGM(3))
	if result.Stdout != "" || strings.Count(result.Stderr, "\n") != 1 {
		t.Errorf("want just a summary; stdout %q, stderr %q", result.Stdout, result.Stderr)
	}
}

func TestRunReportsEachBadInputAndGoesOn(t *testing.T) {
	d := newWorkFolder(t)
	d.write("in/cut.png", imagetest.PNG(1)[:100])
	d.write("in/good.png", imagetest.PNG(1))
	d.write("in/notes.txt", []byte("a bystander in the folder"))
	d.write("in/text.png", []byte("not an image at all"))
	d.write("in/vast.pgm", []byte("P5 60000 60000 255 tiny"))
	d.run("run in missing.png --out out").Expect(t, 1, "1 image done, 4 failed, 1 skipped",
		"cut.png reason=truncated", "text.png reason=not_image", "vast.pgm reason=too_large", "60000x60000", "missing.png: no such file")
	d.expectFiles("out", "good.png.mask.png")
	d.run("run in/notes.txt --out out").Expect(t, 1, "not_image")
}

func TestRunKeepsInputsOfOneNameApart(t *testing.T) {
	d := newWorkFolder(t)
	for i, folder := range []string{"a/in", "b/in", "c/in"} {
		d.write(folder+"/x.png", imagetest.PNG(i))
	}
	d.run("run a/in b/in c/in/x.png a/in/x.png --out out").Expect(t, 0, "3 images done", "the same name")
	for i, name := range []string{"x.png", "in/x.png", "in~2/x.png"} {
		d.expectMask("out/"+name+".mask.png", imagetest.PNG(i))
	}
}

func TestRunNeverReadsItsOwnResults(t *testing.T) {
	d := newWorkFolder(t)
	d.write("in/a.png", imagetest.PNG(1))
	d.write("beside/a.png", imagetest.PNG(1))
	for range 2 {
		d.run("run in --out in/masks").Expect(t, 0, "1 image done")
		d.run("run beside --out beside").Expect(t, 0, "1 image done")
	}
}

func TestRunKeepsWithinItsLimits(t *testing.T) {
	d := newWorkFolder(t)
	d.write("in/large.pgm", imagetest.SizedPGM(1, 1500, 1000))
	d.write("in/small.pgm", imagetest.PGM(1))
	d.run("run in --out out --memory 32M").Expect(t, 1, "1 image done, 1 failed", "1500x1000 pixels need", "over the budget of 20.8MiB")
	d.run("run in --out out --max-pixels 10000").Expect(t, 1, "1 image done, 1 failed", "--max-pixels")
	d.run("run in/large.pgm --out out --timeout 1ns").Expect(t, 1, "reason=timeout")
	d.expectFiles("out", "small.pgm.mask.png")
}

func TestSettingsComeFromVariablesAndFlagsWin(t *testing.T) {
	d := newWorkFolder(t)
	d.write("in/a.png", imagetest.PNG(1))
	result := d.run("ISINGD_OUT=out ISINGD_FORMAT=tiff ISINGD_EMIT=mask,contours ISINGD_MODE=0604 "+
		"ISINGD_PORT=tcp://10.0.0.1:8417 ISINGD_METRICS_SERVICE_HOST=10.0.0.1 ISINGD_METRICS_PORT_8417_TCP_ADDR=10.0.0.1 ISINGD_WORKRS=1 "+
		"run in --format pbm --contours svg").Expect(t, 0, "did you mean ISINGD_WORKERS?")
	d.expectFiles("out", "a.png.mask.pbm", "a.png.contours.svg")
	if info, _ := os.Stat(d.path("out/a.png.mask.pbm")); info.Mode() != 0o604 || strings.Count(result.Stderr, "unknown variable") != 1 {
		t.Errorf("mode %v; stderr:\n%s", info.Mode(), result.Stderr)
	}
}

func TestResultsDoNotDependOnWorkers(t *testing.T) {
	d := newWorkFolder(t)
	input := imagetest.SizedPGM(1, 500, 400)
	d.write("in/a.pgm", input)
	d.run("run in --out out --workers 5").Expect(t, 0)
	d.expectMask("out/a.pgm.mask.png", input)
}

func TestWrongSettingsAreNamedAndExitWithTwo(t *testing.T) {
	d := newWorkFolder(t)
	d.write("file", nil)
	for line, culprit := range map[string]string{
		"run in":                            "--out",
		"run in --out -":                    "need a folder",
		"watch in --out -":                  "need a folder",
		"run in --out file":                 "--out",
		"run in --out out --model nope":     `"nope"`,
		"run in --out out --emit mask,mist": `"mist"`,
		"run in --out out --range 9:1":      `"9:1"`,
		"run in --out out --pegs 1,1":       `"1,1"`,
		"run in --out out --memory lots":    "--memory",
		"run in --out out --listen nowhere": "--listen",
		"ISINGD_WORKERS=0 run in --out out": "ISINGD_WORKERS",
		"stream --raw 640":                  "--raw",
		"stream --emit mask,boundary":       "--out",
		"watch --out out":                   "ISINGD_IN",
		"watch in":                          "--out",
		"watch file --out out":              "not a folder",
		"watch in --out in":                 "is an input folder",
		"watch in --out out --state in":     "is an input folder",
		"watch in --out out --done kept":    "--after move",
		"watch --folder in=in,outt=out":     "outt",
		"failures --state in":               "--state",
	} {
		d.run(line).Expect(t, 2, culprit)
	}
	d.run("watch typo --out out").Expect(t, 1, "typo")
}

func TestJSONLogsHaveALineForEachImageAndKeepNames(t *testing.T) {
	d := newWorkFolder(t)
	d.write("in/a\n.png", imagetest.PNG(1))
	d.write("in/b.png", nil)
	inputs := map[string]string{}
	for line := range bytes.Lines([]byte(d.run("run in --out out --log-format json").Expect(t, 1).Stderr)) {
		var entry struct{ Msg, Input string }
		filetest.Must(t, json.Unmarshal(line, &entry))
		inputs[entry.Msg] += entry.Input
	}
	if len(inputs) != 3 || inputs["done"] != "in/a\n.png" || inputs["failed"] != "in/b.png" {
		t.Errorf("got %q", inputs)
	}
}
