package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/bytesize"
	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

// drawnSet is a folder that synth has filled.
type drawnSet string

func drawSet(t *testing.T, flags ...string) drawnSet {
	t.Helper()
	dir := t.TempDir()
	clitest.Run(t, append([]string{"synth", "--out", dir, "--preset", "paper", "--size", "32", "--count", "5", "--name", "p"}, flags...)...).Expect(t, 0)
	return drawnSet(dir)
}

func (d drawnSet) path(name string) string { return filepath.Join(string(d), name) }

func (d drawnSet) args(command string, flags ...string) []string {
	args := []string{command, "--input", d.path("input"), "--truth", d.path("truth"), "--model", "paper"}
	if command == "train" {
		args = append(args, "--out", d.path("new/mine.json"), "--trials", "10")
	}
	return append(args, flags...)
}

func (d drawnSet) read(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(d.path(name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func (d drawnSet) evaluate(t *testing.T, flags ...string) (images int, pixelError float64) {
	t.Helper()
	var result struct {
		Total struct {
			Images     int
			PixelError float64 `json:"pixel_error"`
		}
	}
	out := clitest.Run(t, d.args("eval", append(flags, "--json")...)...).Expect(t, 0).Stdout
	if err := json.Unmarshal([]byte(out), &result); err != nil {
		t.Fatal(err)
	}
	return result.Total.Images, result.Total.PixelError
}

func TestTrainingMendsAModelForNewPictures(t *testing.T) {
	faint := []string{"--effect", "pink=0,white=0.08,gaussian=0.1"}
	training, fresh := drawSet(t, faint...), drawSet(t, append(faint, "--seed", "2")...)
	out := clitest.Run(t, training.args("train")...).Expect(t, 0, "maximum margin", "gap=").Stdout
	file := training.read(t, "new/mine.json")
	for _, want := range []string{`"name": "mine"`, `"start": "paper"`, `"method": "mm"`, `"data_sha256"`, `"held_out"`} {
		if !strings.Contains(file, want) {
			t.Errorf("the model lacks %s:\n%s", want, file)
		}
	}
	if !strings.Contains(out, "Held-out images: 1") || !strings.Contains(out, "\nstart ") || !strings.Contains(out, "\ntrained ") {
		t.Errorf("report:\n%s", out)
	}
	_, before := fresh.evaluate(t)
	images, after := fresh.evaluate(t, "--model", training.path("new/mine.json"), "--report", fresh.path("report.html"))
	if images != 5 || before < 0.1 || after > 0.01 || strings.Count(fresh.read(t, "report.html"), "<img ") != 20 {
		t.Errorf("%d images; the error went from %g to %g", images, before, after)
	}
	clitest.Run(t, training.args("train", "--workers", "3")...).Expect(t, 0)
	if again := training.read(t, "new/mine.json"); again != file {
		t.Errorf("a second run wrote\n%s\nthe first\n%s", again, file)
	}
}

func TestInterruptedTrainingLeavesAModel(t *testing.T) {
	set := drawSet(t, "--effect", "pink=9")
	process := clitest.Start(t, clitest.Command(t, set.args("train", "--trials", "1000000000")...))
	process.UntilLogged("finishing")
	process.Signal(os.Interrupt)
	process.Wait().Expect(t, 0, "interrupted=true")
	if images, _ := set.evaluate(t, "--model", set.path("new/mine.json")); images != 5 || !strings.Contains(set.read(t, "new/mine.json"), `"interrupted": true`) {
		t.Error("the model does not work, or does not say that it was interrupted")
	}
}

func TestFaultyPairsStopTrainingButNotScoring(t *testing.T) {
	set := drawSet(t)
	if err := os.Remove(set.path("truth/p-0002.png")); err != nil {
		t.Fatal(err)
	}
	clitest.Run(t, set.args("train")...).Expect(t, 1, "p-0002.png has no truth")
	if table := clitest.Run(t, set.args("eval")...).Expect(t, 1, "p-0002.png has no truth").Stdout; !strings.Contains(table, "of 4 images") {
		t.Errorf("table:\n%s", table)
	}
	if err := os.WriteFile(set.path("truth/p-0002.pgm"), []byte("P2 2 1 255 0 255\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	clitest.Run(t, set.args("train")...).Expect(t, 1, "p-0002.png has 32x32 pixels", "p-0002.pgm has 2x1")
	if _, err := os.Stat(set.path("new/mine.json")); err == nil {
		t.Error("a model was written")
	}
}

func TestUselessTruthIsExplained(t *testing.T) {
	clitest.Run(t, drawSet(t, "--scene", "blank").args("train")...).Expect(t, 1, "every truth has only one colour")
	set := drawSet(t)
	clitest.Run(t, set.args("train", "--invert")...).Expect(t, 1, "looks inverted: in 5 of 5", "once --invert is applied")
	clitest.Run(t, set.args("train", "--invert-truth")...).Expect(t, 1, "once --invert-truth is applied")
	white, black := drawSet(t, "--objects", "white"), drawSet(t, "--objects", "black")
	clitest.Run(t, white.args("train", "--truth", black.path("truth"))...).Expect(t, 1, "looks inverted: in 5 of 5", "add --invert-truth")
	clitest.Run(t, set.args("eval", "--invert")...).Expect(t, 0, "looks inverted")
	clitest.Run(t, set.args("train", "--invert", "--invert-truth")...).Expect(t, 0)
}

func TestWrongTrainingSettingsExitWithTwo(t *testing.T) {
	set := drawSet(t)
	for want, args := range map[string][]string{
		"is a folder":                 set.args("train", "--out", set.path("input")),
		"cannot write":                set.args("eval", "--report", set.path("input/p-0001.png/report.html")),
		"--patch 1":                   set.args("train", "--patch", "8,1"),
		"--lambda":                    set.args("train", "--lambda", "-1"),
		`unknown edge feature "glow"`: set.args("train", "--add", "edge.glow"),
		"is a graph cut":              set.args("train", "--add", "field.constant", "--method", "ml"),
		"nothing to do":               set.args("train", "--method", "none", "--finish", "off"),
		"missing":                     set.args("eval", "--truth", set.path("missing")),
		`unknown effect "r`:           {"synth", "--out", set.path("more"), "--effect", "rain=1"},
		"impulse=2":                   {"synth", "--out", set.path("more"), "--effect", "impulse=2"},
		"not a size":                  {"synth", "--out", set.path("more"), "--size", "0x9"},
		"slash":                       {"synth", "--out", set.path("more"), "--name", "a/b"},
	} {
		clitest.Run(t, args...).Expect(t, 2, want)
	}
}

func TestScoringHasTheFlagThatARefusedStackNames(t *testing.T) {
	set := drawSet(t)
	for _, name := range []string{"input/stack.pgm", "truth/stack.pgm"} {
		if err := os.WriteFile(set.path(name), []byte(strings.Repeat("P5 2 1 255\n\x00\xff", 3)), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	clitest.Run(t, set.args("eval", "--max-pages", "2")...).Expect(t, 1, "stack.pgm", "raise --max-pages")
	if images, _ := set.evaluate(t, "--max-pages", "3"); images != 8 {
		t.Errorf("%d images, want 5 files and 3 pages", images)
	}
}

func TestScoringHasTheFlagThatARefusedFileNames(t *testing.T) {
	set := drawSet(t)
	large := "P5 1000 300 255\n" + strings.Repeat("\x00\xff", 150_000)
	for _, name := range []string{"input/large.pgm", "truth/large.pgm"} {
		if err := os.WriteFile(set.path(name), []byte(large), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	clitest.Run(t, set.args("eval", "--max-file-bytes", "200K")...).Expect(t, 1, "large.pgm", "raise --max-file-bytes")
	if images, _ := set.evaluate(t, "--max-file-bytes", "300K"); images != 6 {
		t.Errorf("%d images, want 6", images)
	}
}

func TestAModelSentToStdoutIsAllThatGoesThere(t *testing.T) {
	set := drawSet(t)
	// A link of our own, so that a failure cannot harm /dev/stdout.
	link := set.path("stdout")
	if err := os.Symlink("/dev/fd/1", link); err != nil {
		t.Skip(err)
	}
	piped := clitest.Run(t, set.args("train", "--out", link)...).Expect(t, 0, "Held-out images").Stdout

	file, err := os.Create(set.path("redirected.json"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	command := clitest.Command(t, set.args("train", "--out", link)...)
	command.Stdout = file
	clitest.Finish(t, command).Expect(t, 0)
	if redirected := set.read(t, "redirected.json"); !json.Valid([]byte(piped)) || redirected != piped {
		t.Errorf("a pipe got\n%s\nand a file\n%s", piped, redirected)
	}
	if _, err := os.Readlink(link); err != nil {
		t.Errorf("the link was replaced: %v", err)
	}
}

// A recorded limit changes the model's file, and so its hash.
func TestOnlyGivenLimitsAreRecorded(t *testing.T) {
	set := drawSet(t)
	clitest.Run(t, set.args("train", "--max-pages", "7")...).Expect(t, 0)
	file := set.read(t, "new/mine.json")
	if !strings.Contains(file, `"max_pages": 7`) || strings.Count(file, `"max_`) != 1 {
		t.Errorf("the model should record max_pages and no other limit:\n%s", file)
	}
}

func TestHelpShowsTheLimitsThatHold(t *testing.T) {
	want := map[string]any{
		"max-pixels":     imageio.DefaultMaxPixels,
		"max-pages":      imageio.DefaultMaxPages,
		"max-file-bytes": bytesize.Bytes(imageio.DefaultMaxFileBytes),
	}
	for _, flag := range trainCommand.Flags() {
		if limit, ok := want[flag.Name]; ok && flag.Default != fmt.Sprint(limit) {
			t.Errorf("--%s shows the default %q, want %v", flag.Name, flag.Default, limit)
		}
	}
}

func TestABadModelDoesNotReplaceTheFile(t *testing.T) {
	set := drawSet(t)
	clitest.Run(t, set.args("train")...).Expect(t, 0)
	filetest.ExpectFiles(t, set.path("new"), "mine.json")
	good := set.read(t, "new/mine.json")
	// Without a loss for missed boundaries, a mask of one colour is the safest.
	blank := []string{"--boundary-loss", "0", "--pixel-loss", "0", "--lambda", "1e12", "--finish", "off"}
	// A graph cut cannot follow steps under correlated noise, as the start does.
	worse := []string{"--add", "field.constant,field.difference", "--finish", "off"}
	for want, flags := range map[string][]string{
		"predicts one colour":                           blank,
		"worse than the start on the held-out pictures": worse,
		"worse than the start on the training pictures": append(worse, "--holdout", "0"),
	} {
		table := clitest.Run(t, set.args("train", flags...)...).Expect(t, 1, want, "saved as "+set.path("new/mine.json.rejected")).Stdout
		filetest.ExpectFiles(t, set.path("new"), "mine.json", "mine.json.rejected")
		if !strings.Contains(table, "\ntrained ") || set.read(t, "new/mine.json") != good {
			t.Errorf("%s: the good model is gone, or the table is missing:\n%s", want, table)
		}
		clitest.Run(t, "models", set.path("new/mine.json.rejected")).Expect(t, 0)
	}
}

func TestNamesStayTextAndStayApart(t *testing.T) {
	set := drawSet(t)
	for i, name := range []string{"a\xfe", "a\xff", `"a\xff"`, "b\nc"} {
		for _, folder := range []string{"input/", "truth/"} {
			if err := os.Rename(set.path(fmt.Sprintf("%sp-%04d.png", folder, i+1)), set.path(folder+name+".png")); err != nil {
				t.Skip(err) // this file system takes only UTF-8
			}
		}
	}
	var result struct{ Images []struct{ Name string } }
	filetest.Must(t, json.Unmarshal([]byte(clitest.Run(t, set.args("eval", "--json")...).Expect(t, 0).Stdout), &result))
	if got, want := fmt.Sprint(result.Images), `[{"\"a\\xff\""} {"a\xfe"} {"a\xff"} {b`+"\n"+`c} {p-0005}]`; got != want {
		t.Errorf("names %s, want %s", got, want)
	}

	expectQuoted := func(status int, args ...string) {
		t.Helper()
		if stderr := clitest.Run(t, args...).Expect(t, status, `b\nc`).Stderr; strings.Contains(stderr, "b\nc") {
			t.Errorf("%q prints a raw line break:\n%s", args, stderr)
		}
	}
	file := set.path("input/b\nc.png")
	expectQuoted(1, set.args("train", "--pegs", "0,0:0,1", "--holdout", "0")...)
	expectQuoted(2, set.args("train", "--truth", file)...)
	expectQuoted(2, set.args("train", "--truth", file+"x")...)
	expectQuoted(2, set.args("train", "--out", file+"/m.json")...)
	expectQuoted(2, "models", file)
	expectQuoted(1, "synth", "--out", file)
	expectQuoted(1, "solve", file)
	expectQuoted(1, "solve", file+"x")
	filetest.Must(t, os.Mkdir(set.path("b\nc"), 0o777))
	expectQuoted(1, "solve", set.path("b\nc"))
	filetest.Write(t, set.path("truth/b\nc.png"), []byte("no picture at all"))
	expectQuoted(1, set.args("train")...)
	filetest.Must(t, os.Remove(set.path("truth/b\nc.png")))
	expectQuoted(1, set.args("train")...)
}
