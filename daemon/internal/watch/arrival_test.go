package watch

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/scan"
	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

func TestFilesPresentAndArrivingGetMasks(t *testing.T) {
	r := newRig(t)
	r.write("in/old.png", imagetest.PNG(1))
	r.start()
	r.drop("in/a/b/scan.jpg", imagetest.JPEG(2))
	r.drop("in/a/b/scan.png", imagetest.PNG(3))
	r.untilEnded(3, 0)
	r.expectFiles("out", "old.png.mask.png", "a/b/scan.jpg.mask.png", "a/b/scan.png.mask.png")
	r.expectMask("out/a/b/scan.jpg.mask.png", imagetest.JPEG(2))
	r.expectMask("out/a/b/scan.png.mask.png", imagetest.PNG(3))
	r.expectFiles("in", "old.png", "a/b/scan.jpg", "a/b/scan.png")
}

func TestHalfWrittenFileGetsOneRightResult(t *testing.T) {
	r := newRig(t)
	r.config.Grace = time.Hour
	r.start()
	whole := imagetest.PNG(1)
	for _, size := range []int{0, 4, len(whole) / 2} {
		r.write(fmt.Sprintf("in/%d.png", size), whole[:size])
		r.untilDeferred(fmt.Sprintf("in/%d.png", size))
	}
	for _, name := range filetest.Files(r.path("in")) {
		r.write("in/"+name, whole)
	}
	r.untilEnded(3, 0)
	r.expectMask("out/4.png.mask.png", whole)
}

func TestFileThatStaysTruncatedFailsAfterTheGrace(t *testing.T) {
	r := newRig(t)
	r.config.Grace = 100 * time.Millisecond
	r.start()
	r.drop("in/a.png", imagetest.PNG(1)[:200])
	r.untilEnded(0, 1)
	if got := r.watcher.ledger.Get(r.path("in/a.png")); got.Reason != execute.Truncated {
		t.Errorf("recorded %+v", got)
	}
	r.drop("in/a.png", imagetest.PNG(1))
	r.untilEnded(1, 1)
}

func TestFilesThatLookWholeButMayGrowWaitForTheGrace(t *testing.T) {
	r := newRig(t)
	r.config.Grace, r.config.Settle = time.Hour, 200*time.Millisecond
	r.write("in/pages.tif", imagetest.TIFF(1))
	sized := imagetest.PGM(1)
	clear(sized[len(sized)/2:])
	r.write("in/sized.pgm", sized)
	r.start()
	r.untilDeferred("in/pages.tif")
	r.untilDeferred("in/sized.pgm")

	// What is renamed into place is complete.
	r.write("elsewhere.tif", imagetest.TIFF(2))
	filetest.Must(t, os.Chtimes(r.path("elsewhere.tif"), time.Time{}, time.Now().Add(-time.Minute)))
	filetest.Must(t, os.Rename(r.path("elsewhere.tif"), r.path("in/renamed.tif")))
	r.untilLogged("msg=done")
	r.expectFiles("out", "renamed.tif.mask.png")
}

func TestFolderThatIsRenamedIntoPlaceNeedsNoGrace(t *testing.T) {
	r := newRig(t)
	r.config.Grace, r.config.Rescan = time.Hour, time.Hour
	r.start()
	r.write("batch/sub/a.tif", imagetest.TIFF(1))
	earlier := time.Now().Add(-time.Second)
	filetest.Must(t, os.Chtimes(r.path("batch"), earlier, earlier)) // the clock of files is coarse
	filetest.Must(t, os.Rename(r.path("batch"), r.path("in/batch")))
	r.untilEnded(1, 0)
	r.expectMask("out/batch/sub/a.tif.mask.png", imagetest.TIFF(1))
}

func TestFileThatChangesDuringItsSolveIsNeitherPublishedNorRemoved(t *testing.T) {
	r := newRig(t)
	r.config.After = Delete
	r.during = once(func() error { return os.WriteFile(r.path("in/a.pgm"), imagetest.PGM(1, 2), 0o666) })
	r.start()
	r.drop("in/a.pgm", imagetest.PGM(1))
	r.untilEnded(1, 0)
	r.expectFiles("out", "a.pgm.0001.mask.png", "a.pgm.0002.mask.png")
	r.expectMask("out/a.pgm.0002.mask.png", imagetest.PGM(2))
	r.expectFiles("in")
}

func TestOnlyRealInputsAreTaken(t *testing.T) {
	r := newRig(t)
	r.config.Ignore = []string{"*.xml"}
	for _, name := range strings.Fields(".a.png.Xy12 ._a.png a.png.part a.png.crdownload a.TMP a.xml @eaDir/a.png .stversions/a.png Thumbs.db") {
		r.write("in/"+name, imagetest.PNG(1))
	}
	filetest.Must(t, syscall.Mkfifo(r.path("in/pipe.png"), 0o666))
	filetest.Must(t, os.Symlink(".", r.path("in/loop")))
	r.start()
	filetest.Must(t, os.Rename(r.path("in/a.png.part"), r.path("in/a.png")))
	r.untilEnded(1, 0)
	r.expectFiles("out", "a.png.mask.png")
}

func TestFileThatVanishesIsNoError(t *testing.T) {
	r := newRig(t)
	r.during = once(func() error { return os.Remove(r.path("in/a.png")) })
	r.start()
	r.drop("in/a.png", imagetest.PNG(1))
	r.until("it was begun", func() bool { return r.solves.Load() == 1 })
	r.untilEnded(0, 0)
	r.until("its record is gone", func() bool { return r.watcher.ledger.Len() == 0 })
	r.expectFiles("out")
	if strings.Contains(r.logged(), "ERROR") {
		t.Error(r.logged())
	}
}

func TestRescansAloneFindNewAndRewrittenFiles(t *testing.T) {
	r := newRig(t)
	r.config.Events, r.config.Grace = false, time.Hour
	r.start()
	r.drop("in/sub/a.png", imagetest.PNG(1))
	r.untilEnded(1, 0)
	if r.count("rescan_finds_total", "") != 1 {
		t.Errorf("%v finds reached", r.count("rescan_finds_total", ""))
	}
	r.write("in/sub/a.png", imagetest.PNG(2))
	r.untilEnded(2, 0)
	r.expectMask("out/sub/a.png.mask.png", imagetest.PNG(2))
}

func TestOwnFilesInsideAnInputAreNotInputs(t *testing.T) {
	r := newRig(t)
	filetest.Must(t, os.Symlink("in", r.path("alias")))
	r.config.Folders[0].Out, r.config.Folders[0].Failed = r.path("alias/masks"), r.path("in/failed")
	r.config.State, r.config.After = r.path("in/state"), Move
	r.start()
	r.drop("in/a.png", imagetest.PNG(1))
	r.drop("in/bad.png", []byte("not an image at all"))
	r.untilEnded(1, 1)
	r.restart()
	r.untilEnded(0, 0)
	r.expectFiles("in", "masks/a.png.mask.png", "masks/originals/a.png", "failed/bad.png", "failed/bad.png.error.txt", "state/lock", "state/record")
}

func TestOutputFolderThatIsTheInputIsRefused(t *testing.T) {
	r := newRig(t)
	filetest.Must(t, os.Symlink("in", r.path("out")))
	if _, err := r.build(); err == nil || !strings.Contains(err.Error(), "is an input folder") {
		t.Errorf("got %v", err)
	}
}

func TestInputFoldersThatShareAnOutputStayApart(t *testing.T) {
	r := newRig(t)
	r.addFolder("other", "out")
	r.start()
	r.drop("in/a.png", imagetest.PNG(1))
	r.untilEnded(1, 0)
	r.drop("other/a.png", imagetest.PNG(2))
	r.drop("other/b.png", imagetest.PNG(3))
	r.untilEnded(3, 0)
	r.restart()
	r.drop("other/a.png", imagetest.PNG(4))
	r.untilEnded(1, 0)
	r.expectFiles("out", "a.png.mask.png", "other/a.png.mask.png", "b.png.mask.png")
	r.expectMask("out/a.png.mask.png", imagetest.PNG(1))
	r.expectMask("out/other/a.png.mask.png", imagetest.PNG(4))
}

func TestSmallFilePassesABurstOfLargeOnes(t *testing.T) {
	r := newRig(t)
	release := make(chan struct{})
	defer close(release)
	r.during = func(task execute.Task) error {
		if task.Info.Width > imagetest.Width {
			<-release
			return execute.ErrUnavailable
		}
		return nil
	}
	const side = 3000
	for i := range 10 {
		path := r.path(fmt.Sprintf("in/large%d.pbm", i))
		filetest.Write(t, path, fmt.Appendf(nil, "P4\n%d %d\n", side, side))
		filetest.Must(t, os.Truncate(path, int64(len(filetest.Read(t, path))+side*side/8)))
	}
	r.start()
	r.until("large files are under way", func() bool { return r.solves.Load() == 2 })
	r.drop("in/small.png", imagetest.PNG(1))
	r.untilLogged("small.png.mask.png")
}

func TestEventsOverruleAGuessAboutHowAFileCame(t *testing.T) {
	q, stamp := newQueue(1, 1, time.Hour), scan.Stamp{Size: 1}
	q.add(file{path: "a", stamp: stamp, inPlace: true}, 0)
	for i, step := range []struct {
		source  scan.Source
		inPlace bool
	}{{scan.Created, false}, {scan.ByRescan, false}, {scan.Written, true}, {scan.Touched, true}} {
		q.refresh(scan.Observation{Path: "a", Stamp: stamp, Source: step.source})
		if q.items["a"].inPlace != step.inPlace {
			t.Errorf("after sighting %d: written in place is %t", i, !step.inPlace)
		}
	}
}
