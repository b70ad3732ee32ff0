package release_test

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

// withoutDelay makes watch take a file as soon as a rescan finds it.
var withoutDelay = []string{"--settle", "0s", "--grace", "0s", "--rescan", "10ms", "--events=false"}

// recordedRun is a run of the released watch whose record is a fixture.
//
// A record holds a digest of the settings and of the output folder's absolute
// path, so it is valid in one place only. To move it, the test needs the text
// that was hashed. It first checks that this text, with the old path, gives the
// very digest that the release wrote.
type recordedRun struct {
	name, model string
	flags       string
	settings    string // the hashed text of the settings
	limits      string // what the digest of a failure adds, apart from the version
}

const (
	// recordedVersion is how the binary that wrote the records named itself.
	recordedVersion = "test (go1.26.8, linux/amd64)"

	defaultSettings = `{"infer":"map","patch":8,"emit":["mask"],"format":"png","contours":"geojson"}`
	defaultLimits   = `"max_pixels":268435456,"max_pages":10000,"max_file_bytes":4294967296`
	// These are 10 minutes, and what --memory 1GiB leaves for images.
	defaultTimeoutAndBudget = `600000000000,932813206`
)

var (
	defaultRun = recordedRun{
		name: "default", model: "boundary",
		settings: defaultSettings, limits: `{` + defaultLimits + `},` + defaultTimeoutAndBudget,
	}
	resultsRun = recordedRun{
		name: "results", model: "general",
		flags:    "--infer m3p --patch 0 --emit contours,confidence,mask,overlay,boundary --format tiff --contours svg",
		settings: `{"infer":"m3p","patch":0,"emit":["contours","confidence","mask","overlay","boundary"],"format":"tiff","contours":"svg"}`,
		limits:   defaultRun.limits,
	}
	recordedRuns = []recordedRun{
		defaultRun,
		resultsRun,
		{
			name: "reading", model: "boundary",
			flags: "--pegs 3,0:0,-4 --range 10:240 --channel green --invert",
			settings: `{"infer":"map","patch":8,"emit":["mask"],"format":"png","contours":"geojson","pegs":[{"x":3,"y":0},{"x":0,"y":-4}],` +
				`"read":{"range":"10:240","channel":"green","invert":true}}`,
			limits: `{` + defaultLimits + `,"range":"10:240","channel":"green","invert":true},` + defaultTimeoutAndBudget,
		},
		{
			name: "limits", model: "trained",
			flags:    "--range auto --max-pixels 5000 --max-pages 7 --max-file-bytes 1MiB --timeout 0 --memory 512MiB --mode 0640",
			settings: `{"infer":"map","patch":8,"emit":["mask"],"format":"png","contours":"geojson","read":{"range":"auto"}}`,
			limits:   `{"max_pixels":5000,"max_pages":7,"max_file_bytes":1048576,"range":"auto"},0,449629387`,
		},
		{name: "move", model: "document", flags: "--after move", settings: defaultSettings, limits: defaultRun.limits},
		{name: "delete", model: "regions", flags: "--after delete", settings: defaultSettings, limits: defaultRun.limits},
	}
)

func (r recordedRun) removesInputs() bool { return strings.Contains(r.flags, "--after") }

// digests returns the release's digests for done and for failed inputs.
func (r recordedRun) digests(t *testing.T, f watchFolders, version string) (done, failed string) {
	t.Helper()
	digest := func(format string, args ...any) string {
		sum := sha256.Sum256(fmt.Appendf(nil, format, args...))
		return fmt.Sprintf("%x", sum[:12])
	}
	model := sha256.Sum256(filetest.Read(t, savedModel(r.model)))
	done = digest(`["%x",%s,%q,%t]`, model, r.settings, base64.StdEncoding.EncodeToString([]byte(f.out())), r.removesInputs())
	return done, digest(`[%q,%s,%q]`, done, r.limits, version)
}

func (r recordedRun) args(f watchFolders, changes string) []string {
	return slices.Concat([]string{"--state", f.state(), "--model", savedModel(r.model), "--memory", "1GiB"},
		strings.Fields(r.flags), strings.Fields(changes))
}

// watchFolders is the folder that holds the inputs, the results and the state.
type watchFolders string

func (f watchFolders) in() string    { return filepath.Join(string(f), "in") }
func (f watchFolders) out() string   { return filepath.Join(string(f), "out") }
func (f watchFolders) state() string { return filepath.Join(string(f), "state") }

// newWatchFolders makes two good inputs, one that fails, and an empty output folder.
func newWatchFolders(t *testing.T) watchFolders {
	t.Helper()
	f := watchFolders(tempFolder(t))
	writeTree(t, f.in(), map[string][]byte{"one.ppm": noisyDisc(1, smallSide), "sub/two.ppm": twoPages(smallSide), "cut.ppm": truncatedPicture()})
	filetest.Must(t, os.Mkdir(f.out(), 0o777))
	return f
}

func (f watchFolders) start(t *testing.T, b binary, environment []string, args ...string) *clitest.Process {
	t.Helper()
	command := b.command(t, slices.Concat([]string{"watch", f.in(), "--out", f.out()}, withoutDelay, listenOnFreePort, args)...)
	command.Env = append(command.Env, environment...)
	return clitest.Start(t, command)
}

// work counts the inputs that a watcher has handled.
type work struct{ done, failed int }

func workOf(p *clitest.Process) work {
	return work{int(p.Metric(`isingd_images_total{outcome="done"}`)), int(p.Metric(`isingd_images_total{outcome="failed"}`))}
}

// finish lets a watcher do all that it wants to, stops it and returns its work.
//
// Doing nothing shows in no metric, so two new inputs are added, one after the
// other. The scan that finds the second starts after a whole scan has ended.
func (f watchFolders) finish(t *testing.T, p *clitest.Process) work {
	t.Helper()
	const markers = 2
	for i := range markers {
		// The process's number tells these markers from those of an earlier run.
		name := fmt.Sprintf("marker-%d-%d.ppm", p.PID(), i)
		aside := filepath.Join(string(f), name)
		filetest.Write(t, aside, noisyDisc(9, smallSide))
		filetest.Must(t, os.Rename(aside, filepath.Join(f.in(), name)))
		p.UntilLogged(name + ".")
	}
	p.Until("it is idle", func() bool {
		return p.Metric("isingd_files_waiting")+p.Metric("isingd_queue_depth")+p.Metric("isingd_files_in_progress") == 0
	})
	all := workOf(p)
	p.Stop().Expect(t, 0)
	return work{all.done - markers, all.failed}
}

// write returns the record of this run as it is once all inputs have ended.
func (r recordedRun) write(t *testing.T, b binary) string {
	t.Helper()
	f := newWatchFolders(t)
	p := f.start(t, b, nil, r.args(f, "")...)
	p.Until("the inputs have ended", func() bool { return workOf(p) == work{2, 1} })
	// Stopping would drop the lines of inputs that were removed.
	return string(filetest.Read(t, filepath.Join(f.state(), "record")))
}

// restore puts the release's record of the inputs into a state folder. It
// changes only what depends on the place: paths, stamps and digests. Failures
// get today's version, since any other has them tried again.
func (r recordedRun) restore(t *testing.T, f watchFolders, state string) {
	t.Helper()
	header, body, _ := strings.Cut(readFixture(t, filepath.Join("records", r.name+".txt"), r.write), "\n")
	journal := []byte(header + "\n")
	version := strings.TrimSpace(strings.TrimPrefix(current(t).run(t, "--version").Expect(t, 0).Stdout, "isingd"))
	for line := range strings.Lines(body) {
		var entry map[string]any
		_, object, _ := strings.Cut(line, " ")
		filetest.Must(t, json.Unmarshal([]byte(object), &entry))
		if entry["state"] == "gone" {
			continue // as if the release was killed before it could remove the input
		}
		root, name, _ := strings.Cut(entry["path"].(string), "/in/")
		if recipe, ok := entry["recipe"].(string); ok {
			oldDone, oldFailed := r.digests(t, watchFolders(root), recordedVersion)
			done, failed := r.digests(t, f, version)
			moved, ok := map[string]string{oldDone: done, oldFailed: failed}[recipe]
			if !ok {
				t.Fatalf("the test does not know what the release hashed for: %s", line)
			}
			entry["recipe"] = moved
		}
		path := filepath.Join(f.in(), name)
		var stat unix.Stat_t
		filetest.Must(t, unix.Stat(path, &stat))
		entry["path"] = path
		entry["device"] = stat.Dev
		entry["stamp"] = map[string]any{"size": stat.Size, "mtime": stat.Mtim.Nano(), "ctime": stat.Ctim.Nano(), "inode": stat.Ino}
		text, err := json.Marshal(entry)
		filetest.Must(t, err)
		journal = fmt.Appendf(journal, "%08x %s\n", crc32.ChecksumIEEE(text), text)
	}
	filetest.Write(t, filepath.Join(state, "record"), journal)
}

func TestReleasedRecordIsHonoured(t *testing.T) {
	t.Parallel()
	for _, r := range recordedRuns {
		t.Run(r.name, func(t *testing.T) {
			f := newWatchFolders(t)
			r.restore(t, f, f.state())
			if got := f.finish(t, f.start(t, current(t), nil, r.args(f, "")...)); got != (work{}) {
				t.Errorf("redid %+v, want nothing", got)
			}
			if left := len(filetest.Files(f.in())); r.removesInputs() && left > 0 {
				t.Errorf("%d finished inputs were not removed", left)
			}
		})
	}
}

func TestChangedSettingRedoesWhatItAffects(t *testing.T) {
	t.Parallel()
	everything, failures := work{2, 1}, work{0, 1}
	for change, want := range map[string]work{
		"--model " + savedModel("paper"): everything,
		"--infer m3p":                    everything,
		"--emit mask,boundary":           everything,
		"--format pbm":                   everything,
		"--pegs 3,0:0,-4":                everything,
		"--range auto":                   everything,
		"--channel red":                  everything,
		"--invert":                       everything,
		"--after delete":                 everything,
		"--max-pixels 5000":              failures,
		"--max-pages 7":                  failures,
		"--max-file-bytes 1MiB":          failures,
		"--timeout 1h":                   failures,
		"--memory 2GiB":                  failures,
		"--workers 1 --mode 0640":        {},
	} {
		t.Run(strings.Fields(change)[0], func(t *testing.T) { defaultRun.expectRedone(t, change, want) })
	}
	// These two decide nothing at the default settings.
	for _, change := range []string{"--patch 4", "--contours geojson"} {
		t.Run(strings.Fields(change)[0], func(t *testing.T) { resultsRun.expectRedone(t, change, everything) })
	}
}

func (r recordedRun) expectRedone(t *testing.T, change string, want work) {
	t.Helper()
	f := newWatchFolders(t)
	r.restore(t, f, f.state())
	if got := f.finish(t, f.start(t, current(t), nil, r.args(f, change)...)); got != want {
		t.Errorf("redid %+v, want %+v", got, want)
	}
}

func TestRecordIsFoundWhereTheReleaseKeptIt(t *testing.T) {
	t.Parallel()
	for _, variable := range []string{"STATE_DIRECTORY", "XDG_STATE_HOME", "HOME", "none"} {
		t.Run(variable, func(t *testing.T) {
			f, base := newWatchFolders(t), t.TempDir()
			key := sha256.Sum256([]byte(f.in() + "\x00" + f.out()))
			defaultRun.restore(t, f, map[string]string{
				"STATE_DIRECTORY": base,
				"XDG_STATE_HOME":  fmt.Sprintf("%s/isingd/%x", base, key[:8]),
				"HOME":            fmt.Sprintf("%s/.local/state/isingd/%x", base, key[:8]),
				"none":            filepath.Join(f.out(), ".isingd"),
			}[variable])
			p := f.start(t, current(t), []string{"HOME=", variable + "=" + base}, "--model", savedModel(defaultRun.model), "--memory", "1GiB")
			if got := f.finish(t, p); got != (work{}) {
				t.Errorf("redid %+v, want nothing", got)
			}
		})
	}
}

func TestFailuresOfTheReleaseAreListed(t *testing.T) {
	t.Parallel()
	checkListing(t, "failures.txt", func(t *testing.T, b binary) []string {
		f := newWatchFolders(t)
		defaultRun.restore(t, f, f.state())
		stdout := b.run(t, "failures", "--state", f.state()).Expect(t, 0).Stdout
		var failure any
		filetest.Must(t, json.Unmarshal([]byte(strings.ReplaceAll(stdout, f.in(), "IN")), &failure))
		return appendFields(nil, "failures", failure)
	})
}

// This is a real upgrade, with nothing rewritten. The version differs, which
// gives each failed input one more try.
func TestLiveUpgradeRedoesOnlyFailures(t *testing.T) {
	t.Parallel()
	old := released(t)
	for _, r := range slices.DeleteFunc(slices.Clone(recordedRuns), recordedRun.removesInputs) {
		t.Run(r.name, func(t *testing.T) {
			f := newWatchFolders(t)
			if got := f.finish(t, f.start(t, old, nil, r.args(f, "")...)); got != (work{2, 1}) {
				t.Fatalf("the release did %+v", got)
			}
			before := readTree(t, f.out())
			for _, want := range []work{{0, 1}, {0, 0}} {
				if got := f.finish(t, f.start(t, current(t), nil, r.args(f, "")...)); got != want {
					t.Errorf("redid %+v, want %+v", got, want)
				}
			}
			after := readTree(t, f.out())
			maps.DeleteFunc(after, func(name string, _ []byte) bool { return before[name] == nil })
			expectSameFiles(t, after, before)
		})
	}
}
