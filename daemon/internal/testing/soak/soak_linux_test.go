package soak

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

var (
	fileCount = flag.Int("files", 0, "inputs for each soak; 0 skips it")
	killCount = flag.Int("kills", 50, "kills in each soak")
	seed      = flag.Uint64("seed", 1, "decides the inputs and the schedule of faults")
)

func TestMain(m *testing.M) { clitest.Main(m) }

const (
	// A slow writer pauses for longer than a file takes to settle, and for much
	// less than the grace.
	settle, writerPause, grace = "50ms", 400 * time.Millisecond, "5s"
	calmBursts                 = 8
)

type input struct {
	name         string
	content      []byte
	poison, slow bool
}

func (in input) result() string { return in.name + ".mask.png" }

func newInput(i int, random *rand.Rand) input {
	kind := random.IntN(3)
	in := input{name: fmt.Sprintf("%02d/%06d.%s", i%37, i, []string{"png", "jpg", "pgm"}[kind])}
	in.content = []func(int) []byte{
		imagetest.PNG, imagetest.JPEG,
		func(i int) []byte { return imagetest.SizedPGM(i, 16+random.IntN(200), 16+random.IntN(200)) },
	}[kind](i)
	switch random.IntN(200) {
	case 0:
		in.poison, in.content = true, in.content[:len(in.content)/2]
	case 1:
		in.poison, in.content = true, fmt.Appendf(nil, "no image, number %d", i)
	case 2:
		in.poison, in.content = true, []byte("P5 2000000000 2000000000 255 ")
	case 3, 4, 5, 6:
		in.slow = true
	}
	return in
}

type soak struct {
	t       *testing.T
	root    string
	after   string
	random  *rand.Rand
	daemon  *clitest.Process
	writers sync.WaitGroup

	open      []input // delivered, and not yet seen to have ended
	published map[string]time.Time
}

func (s *soak) path(parts ...string) string { return filepath.Join(s.root, filepath.Join(parts...)) }

// TestSoak delivers the first half of the inputs amid kills and a disk that
// fills, and the second half to one process, whose resources must stay flat.
func TestSoak(t *testing.T) {
	if *fileCount == 0 {
		t.Skip("run by make soak")
	}
	for _, after := range []string{"keep", "move"} {
		t.Run(after, func(t *testing.T) {
			s := &soak{t: t, root: t.TempDir(), after: after, random: rand.New(rand.NewPCG(*seed, 0)), published: map[string]time.Time{}}
			inputs := s.prepare()
			s.storm(inputs[:len(inputs)/2])
			s.calm(inputs[len(inputs)/2:])
			s.audit(inputs)
		})
	}
}

// prepare makes the inputs, and with 'isingd run' the masks to expect.
func (s *soak) prepare() []input {
	inputs := make([]input, *fileCount)
	for i := range inputs {
		inputs[i] = newInput(i, s.random)
		if !inputs[i].poison {
			filetest.Write(s.t, s.path("source", inputs[i].name), inputs[i].content)
		}
	}
	clitest.Run(s.t, "run", s.path("source"), "--out", s.path("expected")).Expect(s.t, 0)
	filetest.Must(s.t, os.Mkdir(s.path("in"), 0o777))
	return inputs
}

func (s *soak) start() {
	args := []string{
		"watch", s.path("in"), "--out", s.path("out"), "--state", s.path("state"), "--after", s.after,
		"--settle", settle, "--grace", grace, "--listen", "127.0.0.1:0",
	}
	if s.after == "move" {
		args = append(args, "--done", s.path("done"), "--failed", s.path("failed"))
	}
	s.daemon = clitest.Start(s.t, clitest.Command(s.t, args...))
}

func (s *soak) deliver(burst []input) {
	s.open = append(s.open, burst...)
	for _, in := range burst {
		switch path := s.path("in", in.name); {
		case in.slow:
			cut := s.random.IntN(len(in.content))
			filetest.Write(s.t, path, in.content[:cut])
			s.writers.Go(func() { s.appendLater(path, in.content[cut:]) })
		case s.random.IntN(2) == 0:
			filetest.Drop(s.t, path, in.content)
		default:
			filetest.Write(s.t, path, in.content)
		}
	}
}

func (s *soak) appendLater(path string, rest []byte) {
	time.Sleep(writerPause)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	if err == nil {
		defer file.Close()
		_, err = file.Write(rest)
	}
	if err != nil {
		s.t.Errorf("a slow writer lost its file: %v", err)
	}
}

func part(inputs []input, i, parts int) []input {
	return inputs[i*len(inputs)/parts : (i+1)*len(inputs)/parts]
}

func (s *soak) storm(inputs []input) {
	busy := 0
	for kill := range *killCount {
		s.start()
		diskFills := kill%5 == 2
		if diskFills {
			s.daemon.UntilLogged("watching")
			filetest.Must(s.t, filetest.FillDisk(s.daemon.PID(), true))
		}
		s.deliver(part(inputs, kill, *killCount))
		if diskFills {
			s.daemon.UntilLogged("pausing")
			filetest.Must(s.t, filetest.FillDisk(s.daemon.PID(), kill%10 == 7)) // some die while it is full
		}
		// Most kills come once the daemon is at work, and some while it starts.
		if kill%10 != 7 && s.random.IntN(5) > 0 {
			s.daemon.UntilLogged("msg=done")
		}
		time.Sleep(time.Duration(s.random.ExpFloat64() * float64(150*time.Millisecond)))
		s.daemon.Signal(syscall.SIGKILL)
		s.daemon.Wait().Expect(s.t, -1)
		s.inspect()
		if slices.ContainsFunc(s.open, func(in input) bool { return !in.poison && !in.slow }) {
			busy++
		}
	}
	s.t.Logf("%d kills, %d of them with work in the queue", *killCount, busy)
}

// inspect checks, while the daemon is dead or idle, that each input is still
// there or has its whole result.
func (s *soak) inspect() {
	s.open = slices.DeleteFunc(s.open, func(in input) bool {
		info, err := os.Stat(s.path("out", in.result()))
		present := filetest.Exists(s.path("in", in.name))
		switch {
		case err == nil && !bytes.Equal(filetest.Read(s.t, s.path("out", in.result())), filetest.Read(s.t, s.path("expected", in.result()))):
			s.t.Fatalf("%s differs from the mask of isingd run", in.result())
		case err != nil && !present && (!in.poison || !filetest.Exists(s.path("failed", in.name+".error.txt"))):
			s.t.Fatalf("%s is gone, with no result", in.name)
		case err == nil:
			s.published[in.name] = info.ModTime()
		}
		return err == nil && (s.after == "keep" || !present)
	})
}

// untilIdle does not wait out the grace of poison files.
func (s *soak) untilIdle() {
	s.writers.Wait()
	pending := slices.Clone(s.open)
	for len(pending) > 0 {
		before := len(pending)
		s.daemon.Until("another result is there", func() bool {
			for len(pending) > 0 && (pending[0].poison || filetest.Exists(s.path("out", pending[0].result()))) {
				pending = pending[1:]
			}
			return len(pending) < before
		})
	}
	s.daemon.Until("it is idle", func() bool {
		return s.daemon.Metric("isingd_queue_depth")+s.daemon.Metric("isingd_files_in_progress") == 0
	})
	s.inspect()
}

func (s *soak) calm(inputs []input) {
	gauges := []struct {
		name    string
		slack   float64
		samples []float64
	}{
		{name: "go_goroutines", slack: 4},
		{name: "process_open_fds", slack: 3},
		// The record takes under a kilobyte for each input that stays.
		{name: "process_resident_memory_bytes", slack: 16<<20 + 1000*float64(len(inputs))},
	}
	s.start()
	for burst := range calmBursts {
		s.deliver(part(inputs, burst, calmBursts))
		s.untilIdle()
		for i := range gauges {
			gauges[i].samples = append(gauges[i].samples, s.daemon.Metric(gauges[i].name))
		}
	}
	for _, g := range gauges {
		s.t.Logf("%s after each burst: %.0f", g.name, g.samples)
		if early, late := slices.Max(g.samples[:2]), slices.Min(g.samples[calmBursts-2:]); late > early+g.slack {
			s.t.Errorf("%s grew from %.0f to %.0f", g.name, early, late)
		}
	}
	s.daemon.Until("the last poison has failed", func() bool { return s.daemon.Metric("isingd_files_waiting") == 0 })
	s.untilIdle()
	s.daemon.Stop().Expect(s.t, 0)
}

// audit checks that every input has ended once, and that nothing else is left.
func (s *soak) audit(inputs []input) {
	var good, results, poison, setAside []string
	failures := clitest.Run(s.t, "failures", "--state", s.path("state")).Expect(s.t, 0).Stdout
	for _, in := range inputs {
		original := s.path("in", in.name)
		if in.poison {
			poison, setAside = append(poison, in.name), append(setAside, in.name, in.name+".error.txt")
		} else {
			good, results = append(good, in.name), append(results, in.result())
		}
		if s.after == "move" {
			original = s.path(map[bool]string{false: "done", true: "failed"}[in.poison], in.name)
		} else if in.poison != strings.Contains(failures, in.name) {
			s.t.Errorf("%s: poison is %t, but the record says otherwise", in.name, in.poison)
		}
		if !bytes.Equal(filetest.Read(s.t, original), in.content) {
			s.t.Errorf("%s is not as it was delivered", original)
		}
	}
	filetest.ExpectFiles(s.t, s.path("out"), results...)
	filetest.ExpectFiles(s.t, s.path("state"), "lock", "record")
	if s.after == "move" {
		filetest.ExpectFiles(s.t, s.path("in"))
		filetest.ExpectFiles(s.t, s.path("done"), good...)
		filetest.ExpectFiles(s.t, s.path("failed"), setAside...)
	}
	redone := 0
	for _, name := range good {
		path := s.path("out", name+".mask.png")
		if info, err := os.Stat(path); err != nil || !info.ModTime().Equal(s.published[name]) {
			redone++
		}
		if !bytes.Equal(filetest.Read(s.t, path), filetest.Read(s.t, s.path("expected", name+".mask.png"))) {
			s.t.Errorf("%s differs from the mask of isingd run", path)
		}
	}
	s.t.Logf("%d masks equal to those of isingd run, %d failures recorded, %d masks written twice", len(good), len(poison), redone)
}
