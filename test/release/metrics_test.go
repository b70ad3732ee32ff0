package release_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/internal/testing/natstest"
)

var (
	// Two series stand for the collectors of the Go runtime and of the process.
	typeLine   = regexp.MustCompile(`(?m)^# TYPE ((?:isingd_\w+|go_goroutines|process_cpu_seconds_total) \w+)$`)
	seriesLine = regexp.MustCompile(`(?m)^(isingd_\w+?)(?:_bucket|_sum|_count)?\{(.*)\} `)
	labelPair  = regexp.MustCompile(`(\w+)="([^"]*)"`)
)

func listMetrics(prefix string, p *clitest.Process) []string {
	_, body := p.Get("/metrics")
	var lines []string
	for _, match := range typeLine.FindAllStringSubmatch(body, -1) {
		lines = append(lines, prefix+": "+match[1])
	}
	for _, series := range seriesLine.FindAllStringSubmatch(body, -1) {
		for _, pair := range labelPair.FindAllStringSubmatch(series[2], -1) {
			label := pair[0]
			if strings.HasSuffix(series[1], "_info") {
				label = pair[1] // the value belongs to the build or the model
			}
			lines = append(lines, fmt.Sprintf("%s: %s %s", prefix, series[1], label))
		}
	}
	return lines
}

func untilReady(p *clitest.Process) {
	p.Until("it is ready", func() bool {
		status, _ := p.Get("/readyz")
		return status == http.StatusOK
	})
}

func TestMetricsStay(t *testing.T) {
	t.Parallel()
	checkListing(t, "metrics.txt", func(t *testing.T, b binary) []string {
		url := natstest.Start(t).URL()
		input := filepath.Join(t.TempDir(), "a.ppm")
		filetest.Write(t, input, noisyDisc(1, smallSide))
		// A pool without workers keeps run alive, as an open pipe does stream.
		stream := b.command(t, slices.Concat([]string{"stream"}, listenOnFreePort)...)
		reader, writer, err := os.Pipe()
		filetest.Must(t, err)
		defer reader.Close()
		defer writer.Close()
		stream.Stdin = reader

		var lines []string
		for name, p := range map[string]*clitest.Process{
			"run --nats":   b.start(t, "run", input, "--out", t.TempDir(), "--nats", url, "--nats-pool", "idle", "--nats-wait", "0"),
			"stream":       clitest.Start(t, stream),
			"worker":       b.start(t, "worker", "--nats", url),
			"watch":        b.start(t, "watch", t.TempDir(), "--out", t.TempDir()),
			"watch --nats": b.start(t, "watch", t.TempDir(), "--out", t.TempDir(), "--nats", url),
		} {
			if name != "worker" {
				// This series comes last, and may come after the listener.
				p.Until("it has a queue", func() bool { return slices.Contains(listMetrics("", p), ": isingd_queue_depth gauge") })
			}
			lines = append(lines, listMetrics(name, p)...)
		}
		return lines
	})
}

func TestRoutesAndProbesStay(t *testing.T) {
	t.Parallel()
	checkListing(t, "routes.txt", func(t *testing.T, b binary) []string {
		watcher := b.start(t, "watch", t.TempDir(), "--out", t.TempDir(), "--pprof")
		untilReady(watcher)
		withoutWorkers := b.start(t, "watch", t.TempDir(), "--out", t.TempDir(), "--nats", natstest.Start(t).URL())
		var lines []string
		for name, p := range map[string]*clitest.Process{"watch --pprof": watcher, "watch without workers": withoutWorkers} {
			for _, route := range []string{
				"/metrics", "/healthz", "/readyz",
				"/debug/pprof/", "/debug/pprof/heap", "/debug/pprof/profile?seconds=1", "/debug/pprof/trace?seconds=0.01",
			} {
				status, _ := p.Get(route)
				lines = append(lines, fmt.Sprintf("%s: GET %s: %d", name, route, status))
			}
			for _, probe := range []string{"health", "health --ready"} {
				result := b.run(t, append(strings.Fields(probe), "--listen", p.Address(), "--wait", clitest.Patience.String())...)
				lines = append(lines, fmt.Sprintf("%s: %s: %d", name, probe, result.Status))
			}
			lines = append(lines, fmt.Sprintf("%s: SIGTERM: %d", name, p.Stop().Status))
		}
		return lines
	})
}
