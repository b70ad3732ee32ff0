package watch

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/isingd/isingd/daemon/internal/ledger"
	"github.com/isingd/isingd/daemon/internal/scan"
	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

func TestRestartRedoesOnlyWhatChanged(t *testing.T) {
	r := newRig(t)
	for _, name := range []string{"same", "touched", "changed", "gone"} {
		r.write("in/"+name, imagetest.PGM(1))
	}
	r.write("in/bad", []byte("not an image at all"))
	r.start()
	r.untilEnded(4, 1)
	r.stop()

	// The new version has the same inode, size, header and mtime.
	info, err := os.Stat(r.path("in/changed"))
	filetest.Must(t, err)
	r.write("in/changed", imagetest.PGM(2))
	filetest.Must(t, os.Chtimes(r.path("in/changed"), time.Time{}, info.ModTime()))
	r.drop("in/touched", imagetest.PGM(1))
	filetest.Must(t, os.Remove(r.path("in/gone")))
	filetest.Must(t, os.Remove(r.path("out/same.mask.png"))) // a consumer has taken it
	r.start()
	r.untilEnded(1, 0)
	r.expectMask("out/changed.mask.png", imagetest.PGM(2))
	r.until("the record has shrunk", func() bool { return r.watcher.ledger.Len() == 4 })
}

func TestInputsAreRedoneIfTheirResultsAreWantedAgain(t *testing.T) {
	r := newRig(t)
	r.write("in/a.png", imagetest.PNG(1))
	r.start()
	r.untilEnded(1, 0)
	filetest.Must(t, os.Remove(r.path("out/a.png.mask.png")))
	r.drop("in/a.png", imagetest.PNG(1))
	r.untilEnded(2, 0)

	r.stop()
	filetest.Must(t, os.RemoveAll(r.path("out")))
	r.start()
	r.untilEnded(1, 0)
	r.expectFiles("out", "a.png.mask.png")
}

func TestOutputFolderThatWasMadeAnewIsFilledAgain(t *testing.T) {
	r := newRig(t)
	if scan.CreationTime(r.root).IsZero() {
		t.Skip("the file system keeps no times of birth")
	}
	r.write("in/lost.png", imagetest.PNG(1))
	r.write("in/restored.png", imagetest.PNG(2))
	r.start()
	r.untilEnded(2, 0)
	r.stop()
	restored, earlier := filetest.Read(t, r.path("out/restored.png.mask.png")), time.Now().Add(-time.Minute)
	filetest.Must(t, os.Chtimes(r.path("state/record"), earlier, earlier)) // the clock of files is coarse
	filetest.Must(t, os.RemoveAll(r.path("out")))
	r.write("out/restored.png.mask.png", restored)
	r.start()
	r.untilEnded(1, 0)
	r.expectFiles("out", "lost.png.mask.png", "restored.png.mask.png")
}

func TestResultsThatAConsumerTookAreNotMadeAgain(t *testing.T) {
	r := newRig(t)
	r.write("in/a.png", imagetest.PNG(1))
	r.start()
	r.untilEnded(1, 0)
	r.stop()
	filetest.Must(t, os.Remove(r.path("out/a.png.mask.png")))
	r.write("in/b.png", imagetest.PNG(2))
	r.start()
	r.untilEnded(1, 0)
	r.expectFiles("out", "b.png.mask.png")
	r.untilLogged("touch one")
}

func TestNewVersionWithFewerPagesLeavesNoStaleResults(t *testing.T) {
	r := newRig(t)
	r.start()
	for i, want := range [][]string{
		{"a.0001.mask.png", "a.0002.mask.png", "a.0003.mask.png"}, {"a.0001.mask.png", "a.0002.mask.png"}, {"a.mask.png"},
	} {
		r.drop("in/a", imagetest.PGM([]int{1, 2, 3}[i:]...))
		r.untilEnded(float64(i+1), 0)
		r.expectFiles("out", want...)
	}
}

func TestInputThatWasAwayLeavesNoStaleResults(t *testing.T) {
	r := newRig(t)
	r.write("in/a", imagetest.PGM(1, 2, 3))
	r.start()
	r.untilEnded(1, 0)
	filetest.Must(t, os.Remove(r.path("in/a")))
	r.until("the record is dropped", func() bool { return r.watcher.ledger.Len() == 0 })
	r.drop("in/a", imagetest.PGM(4, 5))
	r.untilEnded(2, 0)
	r.expectAmongMasks("out", 4, 5)
}

func TestDamagedRecordIsRebuilt(t *testing.T) {
	r := newRig(t)
	r.write("in/a.png", imagetest.PNG(1))
	r.write("state/record", make([]byte, 4096))
	r.start()
	r.untilLogged("damaged; rebuilding")
	r.untilEnded(1, 0)
	r.restart()
	r.untilEnded(0, 0)
	if r.count("record_rebuilds_total", "") != 0 {
		t.Error("still damaged")
	}
}

func TestReusedNameOverwritesNothing(t *testing.T) {
	for _, after := range []After{Move, Delete} {
		t.Run(string(after), func(t *testing.T) {
			r := newRig(t)
			r.config.After = after
			r.start()
			names, seeds := []string{"scan.png", "scan~2.png", "scan~3.png", "scan~4.png"}, []int{1, 2, 2, 3}
			for i, seed := range seeds {
				r.drop("in/scan.png", imagetest.PNG(seed))
				r.untilEnded(float64(i+1), 0)
				r.expectFiles("in")
			}
			for i, name := range names {
				r.expectMask("out/"+name+".mask.png", imagetest.PNG(seeds[i]))
				if after == Move && !bytes.Equal(filetest.Read(t, r.path("out/originals/"+name)), imagetest.PNG(seeds[i])) {
					t.Errorf("%s is not the original", name)
				}
			}
		})
	}
}

func TestFailuresAreSetAsideWithTheirReason(t *testing.T) {
	r := newRig(t)
	r.config.After = Delete
	r.start()
	for i := range 2 {
		r.drop("in/sub/a.png", fmt.Appendf(nil, "not an image, take %d", i))
		r.untilEnded(0, float64(i+1))
	}
	r.drop("in/sub/a.png", imagetest.PNG(1))
	r.untilEnded(1, 2)
	r.expectFiles("out", "sub/a.png.mask.png",
		"failed/sub/a.png", "failed/sub/a.png.error.txt", "failed/sub/a~2.png", "failed/sub/a~2.png.error.txt")
	if reason := string(filetest.Read(t, r.path("out/failed/sub/a.png.error.txt"))); !strings.Contains(reason, "reason: not_image") {
		t.Error(reason)
	}
}

func TestFailedCleanUpDoesNotRedoTheImage(t *testing.T) {
	r := newRig(t)
	r.config.After = Move
	r.write("out/originals/sub", []byte("a file where a folder is needed"))
	r.write("in/sub/a.png", imagetest.PNG(1))
	r.start()
	r.untilLogged("cannot remove an input")
	r.restart()
	filetest.Must(t, os.Remove(r.path("out/originals/sub")))
	r.until("the input is gone", func() bool { return !filetest.Exists(r.path("in/sub/a.png")) })
	r.untilEnded(0, 0)
	r.expectFiles("out", "sub/a.png.mask.png", "originals/sub/a.png")
}

func TestAwkwardNamesAreHandledAndRemembered(t *testing.T) {
	r := newRig(t)
	names := []string{strings.Repeat("n", 251) + ".png", "line\nbreak.png", `"quoted".png`, "-rf %s.png"}
	if os.WriteFile(r.path("caf\xe9"), nil, 0o666) == nil { // not every file system allows it
		names = append(names, "caf\xe9.png")
	}
	for _, name := range names {
		r.write("in/"+name, imagetest.PNG(1))
	}
	r.start()
	r.untilEnded(float64(len(names)), 0)
	if files := filetest.Files(r.path("out")); len(files) != len(names) || strings.Contains(r.logged(), "\nbreak") {
		t.Errorf("results %q; log:\n%s", files, r.logged())
	}
	r.restart()
	r.untilEnded(0, 0)
}

// editRecord writes the record of a file as it is now, while no daemon runs.
func (r *rig) editRecord(name string, edit func(*ledger.Ledger, *ledger.Record)) {
	stamp, err := scan.Stat(r.path(name))
	filetest.Must(r.t, err)
	l, err := ledger.Open(r.config.State)
	filetest.Must(r.t, err)
	record := ledger.Record{Stamp: stamp}
	edit(l, &record)
	l.Put(r.path(name), record)
	filetest.Must(r.t, l.Close())
}

// diedOn leaves the record as a process does that died so often on the file.
func (r *rig) diedOn(name string, times int) {
	r.editRecord(name, func(_ *ledger.Ledger, record *ledger.Record) { record.State, record.Attempts = ledger.Started, times })
}

// dieWhilePublishing converts a file, and leaves the record as it was just
// before the results got their names.
func (r *rig) dieWhilePublishing(name string, content []byte) {
	r.write(name, content)
	r.start()
	r.untilEnded(1, 0)
	journal := filetest.Read(r.t, r.path("state/record"))
	r.stop()
	lastLine := bytes.LastIndexByte(journal[:len(journal)-1], '\n') + 1
	r.write("state/record", journal[:lastLine])
}

func TestResultsThatAppearedJustBeforeACrashAreNotMadeAgain(t *testing.T) {
	r := newRig(t)
	r.dieWhilePublishing("in/a", imagetest.PGM(1, 2))
	r.start()
	r.untilLogged("found complete results")
	r.untilEnded(0, 0)
	if solves := r.solves.Load(); solves != 2 {
		t.Errorf("%d pages were solved", solves)
	}
}

func TestResultsOfWhichSomeAppearedBeforeACrashAreMadeAgain(t *testing.T) {
	r := newRig(t)
	r.dieWhilePublishing("in/a", imagetest.PGM(1, 2))
	r.drop("out/a.0001.mask.png", []byte("the mask of an earlier version"))
	r.start()
	r.untilEnded(1, 0)
	r.expectFiles("out", "a.0001.mask.png", "a.0002.mask.png")
	r.expectAmongMasks("out", 1, 2)
}

func TestFileThatKeepsKillingTheDaemonIsSetAside(t *testing.T) {
	r := newRig(t)
	r.write("in/poison.png", imagetest.PNG(1))
	r.write("in/unlucky.png", imagetest.PNG(2))
	r.diedOn("in/poison.png", maxAttempts)
	r.diedOn("in/unlucky.png", maxAttempts-1)
	attempts := make(chan int, 1)
	r.during = once(func() error {
		records, err := ledger.Read(r.config.State)
		attempts <- records[r.path("in/unlucky.png")].Attempts
		return err
	})
	r.start()
	r.untilEnded(1, 1)
	r.expectFiles("out", "unlucky.png.mask.png")
	if onDisk := <-attempts; onDisk != maxAttempts || r.count("failures_total", "crash") != 1 {
		t.Errorf("%d attempts were on disk during the solve; log:\n%s", onDisk, r.logged())
	}
}

func TestSuspectRunsAlone(t *testing.T) {
	q, f, now := newQueue(1, 2, 0), &folder{}, time.Now().Add(time.Hour)
	for i, path := range []string{"before", "crashSuspect", "after"} {
		q.add(file{path: path, folder: f, crashSuspect: path == "crashSuspect"}, time.Duration(i)*time.Minute)
	}
	var order []string
	for range 3 {
		taken, _, _ := q.take(now)
		if second, ok, _ := q.take(now); ok {
			t.Fatalf("%s runs beside %s", second.path, taken.path)
		}
		order = append(order, taken.path)
		q.finish(taken, false, time.Time{})
	}
	if !slices.Equal(order, []string{"before", "crashSuspect", "after"}) {
		t.Errorf("order %q", order)
	}
}
