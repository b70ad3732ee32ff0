package soak

import (
	"flag"
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

var (
	idleFiles = flag.Int("idle-files", 0, "finished inputs for the idle test; 0 skips it")
	idleTime  = flag.Duration("idle-time", 3*time.Minute, "how long to measure; several full rescans should fit")
)

// TestIdle measures processor time, which other load on the machine hardly affects.
func TestIdle(t *testing.T) {
	if *idleFiles == 0 {
		t.Skip("run by make soak")
	}
	const done, limit = `isingd_images_total{outcome="done"}`, 0.02
	root := t.TempDir()
	for i := range *idleFiles {
		filetest.Write(t, filepath.Join(root, "in", fmt.Sprintf("%03d/%06d.pgm", i/1000, i)), imagetest.SizedPGM(i, 8, 8))
	}
	start := func() *clitest.Process {
		return clitest.Start(t, clitest.Command(t, "watch", filepath.Join(root, "in"),
			"--out", filepath.Join(root, "out"), "--state", filepath.Join(root, "state"), "--listen", "127.0.0.1:0"))
	}
	p := start()
	for count := 0.0; count < float64(*idleFiles); count = p.Metric(done) {
		time.Sleep(time.Second)
		p.Until("more are done", func() bool { return p.Metric(done) > count })
	}
	p.Stop().Expect(t, 0)

	p = start()
	p.Until("the folder is listed", func() bool { return p.Metric("isingd_ready") == 1 })
	time.Sleep(10 * time.Second) // for the rest of the start
	before := p.Metric("process_cpu_seconds_total")
	time.Sleep(*idleTime)
	share := (p.Metric("process_cpu_seconds_total") - before) / idleTime.Seconds()
	t.Logf("over %d finished files: %.1f CPU seconds to start, then %.2f%% of a core and %.0f MB",
		*idleFiles, before, 100*share, p.Metric("process_resident_memory_bytes")/1e6)
	if redone := p.Metric(done); share >= limit || redone > 0 {
		t.Errorf("%v files were redone; want none, and under %v%% of a core", redone, 100*limit)
	}
}
