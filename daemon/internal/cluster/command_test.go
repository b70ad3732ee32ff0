package cluster

import (
	"bytes"
	"debug/buildinfo"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/natstest"
)

func TestMain(m *testing.M) {
	natstest.ServeIfSpawned()
	// These tests mostly wait for leases and elections, so the number of CPUs
	// is too few at once. The command line still wins.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	clitest.Main(m)
}

const anyPort = "127.0.0.1:0"

// launch starts the real binary in an empty folder, with the rig's server.
func (r *rig) launch(args ...string) *clitest.Process {
	r.t.Helper()
	command := clitest.Command(r.t, append(args, "--nats", r.settings.URL, "--nats-lease", r.settings.Lease.String())...)
	command.Dir = r.t.TempDir()
	return clitest.Start(r.t, command)
}

func (r *rig) launchWorker(args ...string) *clitest.Process {
	r.t.Helper()
	return r.launch(append([]string{"worker", "--listen", anyPort, "--workers", "1"}, args...)...)
}

// scans returns a folder of n pictures, of the given sides in turn.
func scans(t *testing.T, n int, sides ...int) string {
	t.Helper()
	folder := t.TempDir()
	for i := range n {
		put(t, filepath.Join(folder, fmt.Sprintf("%03d.pgm", i)), picture(i, sides[i%len(sides)]))
	}
	return folder
}

func put(t *testing.T, path string, data []byte) string {
	t.Helper()
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// visible returns the files of a flat folder that are not hidden.
func visible(t *testing.T, folder string) []string {
	t.Helper()
	names, err := fs.Glob(os.DirFS(folder), "[^.]*")
	if err != nil {
		t.Fatal(err)
	}
	return names
}

// expectSameFiles fails the test unless out has just what a local run gives.
func expectSameFiles(t *testing.T, in, out string, status int, args ...string) {
	t.Helper()
	want := t.TempDir()
	clitest.Run(t, append([]string{"run", in, "--out", want}, args...)...).Expect(t, status)
	read := func(folder string) map[string][]byte {
		files := map[string][]byte{}
		for _, name := range visible(t, folder) {
			data, err := os.ReadFile(filepath.Join(folder, name))
			if err != nil {
				t.Fatal(err)
			}
			files[name] = data
		}
		return files
	}
	if expected := read(want); len(expected) == 0 || !maps.EqualFunc(read(out), expected, bytes.Equal) {
		t.Errorf("the results %v differ from the local ones %v", visible(t, out), visible(t, want))
	}
}

func TestServerIsNotInTheBinary(t *testing.T) {
	info, err := buildinfo.ReadFile(clitest.Binary(t))
	if err != nil {
		t.Fatal(err)
	}
	if modules := info.String(); strings.Contains(modules, "nats-server") || !strings.Contains(modules, "nats.go") {
		t.Errorf("want the NATS client and not the server in:\n%s", modules)
	}
}

func TestRunThroughWorkers(t *testing.T) {
	r, _ := startRig(t)
	worker := r.launchWorker()
	in, out := scans(t, 6, inlineSide, storedSide), t.TempDir()
	put(t, filepath.Join(in, "pages.pgm"), slices.Concat(picture(7, storedSide), picture(8, inlineSide)))
	put(t, filepath.Join(in, "cut.pgm"), picture(9, storedSide)[:20_000])
	model := put(t, filepath.Join(t.TempDir(), "own.json"), []byte(
		`{"format":1,"name":"own","edge":{"constant":10,"difference":-90},"bias":{"constant":11,"difference":-23}}`))
	recipe := []string{"--model", model, "--emit", "mask,contours,overlay", "--format", "tiff"}

	r.launch(append([]string{"run", in, "--out", out, "--nats-wait", "0"}, recipe...)...).Wait().Expect(t, 1, "cut.pgm", "7 images done, 1 failed")
	expectSameFiles(t, in, out, 1, recipe...)
	r.untilClean()
	worker.Until("it counts 8 pages", func() bool { return worker.Metric(`isingd_images_total{outcome="done"}`) == 8 })
	worker.Stop().Expect(t, 0, "model=own")
}

func TestStreamKeepsItsOrder(t *testing.T) {
	r, _ := startRig(t)
	r.launchWorker()
	r.launchWorker()
	var frames []byte
	for i := range 30 {
		frames = append(frames, picture(i, []int{2 * storedSide, inlineSide, 8}[i%3])...)
	}
	want := clitest.Pipe(t, frames, "stream", "--model", "paper").Expect(t, 0, "30 frames")
	got := clitest.Pipe(t, frames, "stream", "--model", "paper", "--nats", r.settings.URL, "--nats-wait", "0").Expect(t, 0, "30 frames")
	if got.Stdout != want.Stdout {
		t.Errorf("%d bytes of masks differ from the %d local ones", len(got.Stdout), len(want.Stdout))
	}
	r.untilClean()
}

func TestJobFromAnotherLanguage(t *testing.T) {
	python, err := exec.LookPath("python3")
	if err != nil {
		t.Skip(err)
	}
	r, _ := startRig(t)
	untilReady(r.launchWorker(), http.StatusOK, "ok")
	in, out := scans(t, 1, inlineSide), t.TempDir()
	script := exec.CommandContext(t.Context(), python, "../../../deploy/cluster/submit.py",
		strings.TrimPrefix(r.settings.URL, "nats://"), filepath.Join(in, "000.pgm"), filepath.Join(out, "000.pgm.mask.png"))
	clitest.Finish(t, script).Expect(t, 0)
	expectSameFiles(t, in, out, 0)
}

func TestShippedServerConfiguration(t *testing.T) {
	options, err := server.ProcessConfigFile("../../../deploy/cluster/nats.conf")
	if err != nil || !options.JetStream || options.MaxPayload != 8<<20 || options.WriteDeadline < time.Minute {
		t.Errorf("got %+v (%v), want JetStream, and messages of 8 MiB with the time to cross a slow link", options, err)
	}
}

func untilReady(p *clitest.Process, status int, fragment string) {
	p.Until(fmt.Sprintf("/readyz answers %d %s", status, fragment), func() bool {
		got, body := p.Get("/readyz")
		return got == status && strings.Contains(body, fragment)
	})
}

func untilMetric(p *clitest.Process, series string, want float64) {
	p.Until(fmt.Sprint(series, " is ", want), func() bool { return p.Metric(series) == want })
}

func TestLogsProbesAndMetricsSayWhatIsMissing(t *testing.T) {
	r, server := startRig(t)
	r.hurry()
	server.Stop()
	in, out := scans(t, 3, inlineSide), t.TempDir()
	r.launch("run", in, "--out", out, "--nats-wait", "100ms").Wait().Expect(t, 1, "no NATS server", "--nats-wait")

	sender := r.launch("run", in, "--out", out, "--nats-wait", "0", "--listen", anyPort)
	stranger := r.launchWorker("--nats-pool", "other")
	for _, p := range []*clitest.Process{sender, stranger} {
		p.UntilLogged("no NATS server")
		untilReady(p, http.StatusServiceUnavailable, "no NATS server")
		untilMetric(p, "isingd_nats_connected", 0)
		if status, body := p.Get("/healthz"); status != http.StatusOK {
			t.Errorf("/healthz: %d %s", status, body)
		}
	}

	server.Restart()
	untilReady(stranger, http.StatusOK, "ok")
	sender.UntilLogged("no workers in pool isingd")
	untilReady(sender, http.StatusServiceUnavailable, "no workers")
	untilMetric(sender, "isingd_nats_connected", 1)
	untilMetric(sender, "isingd_nats_workers", 0)
	untilMetric(sender, "isingd_nats_jobs_waiting", 3)

	r.launchWorker("--tries", "1000")
	sender.Wait().Expect(t, 0)
	expectSameFiles(t, in, out, 0)
}

func TestWrongSettingsAreUsageErrors(t *testing.T) {
	r, _ := startRig(t)
	for want, args := range map[string][]string{
		"--nats-pool":    {"--nats-pool", "a.b"},
		"at least 1MiB":  {"--nats-size", "1K"},
		"at least twice": {"--nats-expiry", "1s"},
		"go together":    {"--nats-cert", "client.pem"},
		"--nats-creds":   {"--nats-creds", "missing.creds"},
		"no arguments":   {"folder"},
	} {
		r.launchWorker(args...).Wait().Expect(t, 2, want)
	}
	clitest.Run(t, "worker", "--listen", "off").Expect(t, 2, "--nats URL")
}
