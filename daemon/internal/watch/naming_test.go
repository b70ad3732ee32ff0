package watch

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/daemon/internal/ledger"
	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/pipeline"
)

func newSharingRig(t *testing.T) *rig {
	r := newRig(t)
	r.addFolder("other", "out")
	return r
}

func TestEarlierFolderGetsThePlainName(t *testing.T) {
	r := newSharingRig(t)
	const names = 8
	for i := range names {
		r.write(fmt.Sprintf("in/%d.png", i), imagetest.PNG(1))
		r.write(fmt.Sprintf("other/%d.png", names-1-i), imagetest.PNG(2))
	}
	r.start()
	r.untilEnded(2*names, 0)
	for i := range names {
		r.expectMask(fmt.Sprintf("out/%d.png.mask.png", i), imagetest.PNG(1))
		r.expectMask(fmt.Sprintf("out/other/%d.png.mask.png", i), imagetest.PNG(2))
	}
}

func TestMendedInputReplacesNoResultOfItsNamesake(t *testing.T) {
	r := newSharingRig(t)
	r.start()
	r.drop("other/a.png", []byte("no image"))
	r.untilEnded(0, 1)
	r.drop("in/a.png", imagetest.PNG(1))
	r.untilEnded(1, 1)
	r.drop("other/a.png", imagetest.PNG(2))
	r.untilEnded(2, 1)
	r.expectMask("out/a.png.mask.png", imagetest.PNG(2))
	r.expectMask("out/in/a.png.mask.png", imagetest.PNG(1))
}

func TestNameStaysTakenAfterAConsumerTookItsResult(t *testing.T) {
	r := newSharingRig(t)
	r.start()
	r.drop("other/a.png", imagetest.PNG(1))
	r.untilEnded(1, 0)
	filetest.Must(t, os.Remove(r.path("out/a.png.mask.png")))
	r.drop("in/a.png", imagetest.PNG(2))
	r.untilEnded(2, 0)
	r.expectFiles("out", "in/a.png.mask.png")
}

func TestNameThatComesAgainReplacesItsOwnResult(t *testing.T) {
	r := newSharingRig(t)
	r.write("in/a.png", imagetest.PNG(1))
	r.write("in/b.png", imagetest.PNG(2))
	r.start()
	r.untilEnded(2, 0)
	r.stop()
	for _, name := range []string{"in/a.png", "in/b.png", "out/b.png.mask.png"} {
		filetest.Must(t, os.Remove(r.path(name)))
	}
	r.start()
	r.until("only the record with a result is left", func() bool { return r.watcher.ledger.Len() == 1 })
	r.drop("in/a.png", imagetest.PNG(3))
	r.untilEnded(1, 0)
	r.expectFiles("out", "a.png.mask.png")
	r.expectMask("out/a.png.mask.png", imagetest.PNG(3))
}

// expectAmongMasks fails the test unless the masks in a folder are those of just these pictures.
func (r *rig) expectAmongMasks(folder string, seeds ...int) {
	r.t.Helper()
	var got, want []string
	files := slices.DeleteFunc(filetest.Files(r.path(folder)), func(name string) bool { return !strings.HasSuffix(name, ".mask.png") })
	for _, name := range files {
		got = append(got, string(filetest.Read(r.t, filepath.Join(r.path(folder), name))))
	}
	for _, seed := range seeds {
		want = append(want, string(imagetest.Mask(r.t, imagetest.PGM(seed), pipeline.PNG)))
	}
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		r.t.Fatalf("%q are not the masks of pictures %v; log:\n%s", files, seeds, r.logged())
	}
}

func TestPagesAndInputsNamedLikeThemKeepTheirResults(t *testing.T) {
	inputs := map[string][]byte{"in/q.tif": imagetest.PGM(1, 2, 3), "in/q.tif.0003": imagetest.PGM(4)}
	for _, after := range []After{Keep, Move, Delete} {
		for _, order := range [][2]string{{"in/q.tif", "in/q.tif.0003"}, {"in/q.tif.0003", "in/q.tif"}} {
			for _, between := range []string{"nothing", "done", "restart", "gone"} {
				t.Run(fmt.Sprint(after, order, between), func(t *testing.T) {
					r := newRig(t)
					r.config.After = after
					r.start()
					r.drop(order[0], inputs[order[0]])
					done := 2.0
					if between != "nothing" {
						r.untilEnded(1, 0)
					}
					if between == "gone" {
						filetest.Must(t, os.RemoveAll(r.path(order[0])))
						r.watcher.folders[0].FullRescan()(0, false) // drops the record if it is not needed
					}
					if between == "restart" || between == "gone" {
						r.restart()
						done = 1
					}
					r.drop(order[1], inputs[order[1]])
					r.untilEnded(done, 0)
					r.expectAmongMasks("out", 1, 2, 3, 4)
				})
			}
		}
	}
}

func TestInputThatGaveWayKeepsItsSecondName(t *testing.T) {
	r := newRig(t)
	r.write("in/q.tif", imagetest.PGM(1, 2))
	r.start()
	r.untilEnded(1, 0)
	r.drop("in/q.tif.0002", imagetest.PGM(3))
	r.untilEnded(2, 0)
	r.untilLogged("q.tif~2.0002.*")
	r.restart()
	r.drop("in/q.tif", imagetest.PGM(4))
	r.drop("in/q.tif.0002", imagetest.PGM(5))
	r.untilEnded(2, 0)
	r.expectFiles("out", "q.tif.mask.png", "q.tif~2.0002.mask.png")
	r.expectAmongMasks("out", 4, 5)
}

func TestInputThatGrowsIntoAnothersNameMovesAside(t *testing.T) {
	r := newRig(t)
	r.write("in/q.tif", imagetest.PGM(1, 2))
	r.write("in/q.tif.0003", imagetest.PGM(9))
	r.start()
	r.untilEnded(2, 0)
	r.drop("in/q.tif", imagetest.PGM(3, 4, 5))
	r.untilEnded(3, 0)
	r.expectFiles("out", "q~2.tif.0001.mask.png", "q~2.tif.0002.mask.png", "q~2.tif.0003.mask.png", "q.tif.0003.mask.png")
	r.expectAmongMasks("out", 3, 4, 5, 9)
}

func TestRecordInWhichTwoInputsShareAResultIsMended(t *testing.T) {
	r := newRig(t)
	r.write("in/q.tif", imagetest.PGM(1, 2))
	r.start()
	r.untilEnded(1, 0)
	r.stop()
	r.write("in/q.tif.0002", imagetest.PGM(3))
	r.write("out/q.tif.0002.mask.png", imagetest.Mask(t, imagetest.PGM(3), pipeline.PNG))
	r.editRecord("in/q.tif.0002", func(l *ledger.Ledger, record *ledger.Record) {
		record.State, record.Pages, record.Recipe = ledger.Done, 1, l.Get(r.path("in/q.tif")).Recipe
	})
	r.start()
	r.untilEnded(2, 0)
	r.expectAmongMasks("out", 1, 2, 3)
}

func TestOutputInsideAnotherOutputReplacesNothing(t *testing.T) {
	for _, order := range [][2]string{{"in/sub/a.pgm", "other/a.pgm"}, {"other/a.pgm", "in/sub/a.pgm"}} {
		t.Run(order[0], func(t *testing.T) {
			r := newRig(t)
			r.addFolder("other", "out/sub")
			r.write(order[0], imagetest.PGM(1))
			r.start()
			r.untilEnded(1, 0)
			r.drop(order[1], imagetest.PGM(2))
			r.untilEnded(2, 0)
			r.expectAmongMasks("out", 1, 2)
		})
	}
}

func TestNameThatAnotherDaemonTakesMeanwhileIsLeftToIt(t *testing.T) {
	r := newRig(t)
	r.config.After = Delete
	r.write("in/a.pgm", imagetest.PGM(1, 2))
	r.during = once(func() error {
		return os.WriteFile(r.path("out/a.pgm.0001.mask.png"), imagetest.Mask(t, imagetest.PGM(3), pipeline.PNG), 0o666)
	})
	r.start()
	r.untilEnded(1, 0)
	r.expectFiles("out", "a.pgm.0001.mask.png", "a~2.pgm.0001.mask.png", "a~2.pgm.0002.mask.png")
	r.expectAmongMasks("out", 1, 2, 3)
}

func TestSubfoldersNamedLikeArchivesStayOutOfThem(t *testing.T) {
	for after, want := range map[After][]string{
		Keep:   {"originals/a.pgm.mask.png", "failed/b.pgm.mask.png", "sub/failed/c.pgm.mask.png"},
		Delete: {"originals/a.pgm.mask.png", "failed~2/b.pgm.mask.png", "sub/failed/c.pgm.mask.png", "failed/failed~2/bad", "failed/failed~2/bad.error.txt"},
		Move: {
			"originals~2/a.pgm.mask.png", "failed~2/b.pgm.mask.png", "sub/failed/c.pgm.mask.png", "failed/failed~2/bad", "failed/failed~2/bad.error.txt",
			"originals/originals~2/a.pgm", "originals/failed~2/b.pgm", "originals/sub/failed/c.pgm",
		},
	} {
		t.Run(string(after), func(t *testing.T) {
			r := newRig(t)
			r.config.After = after
			for _, name := range []string{"originals/a.pgm", "failed/b.pgm", "sub/failed/c.pgm"} {
				r.write("in/"+name, imagetest.PGM(1))
			}
			r.write("in/failed/bad", []byte("not an image at all"))
			r.start()
			r.untilEnded(3, 1)
			r.expectFiles("out", want...)
		})
	}
}

func TestOriginalsStayOutOfAFailedFolderAmongThem(t *testing.T) {
	r := newRig(t)
	r.config.After = Move
	r.config.Folders[0].Done, r.config.Folders[0].Failed = r.path("archive"), r.path("archive/bad")
	r.write("in/bad/a.pgm", imagetest.PGM(1))
	r.start()
	r.untilEnded(1, 0)
	r.expectFiles("archive", "bad~2/a.pgm")
}

func TestReasonNeverReplacesAFailedInput(t *testing.T) {
	r := newRig(t)
	r.config.After = Delete
	r.start()
	for i, name := range []string{"a.png.error.txt", "a.png"} {
		r.drop("in/"+name, []byte("the only copy of "+name))
		r.untilEnded(0, float64(i+1))
	}
	r.expectFiles("out/failed", "a.png.error.txt", "a.png.error.txt.error.txt", "a~2.png", "a~2.png.error.txt")
	if got := filetest.Read(t, r.path("out/failed/a.png.error.txt")); string(got) != "the only copy of a.png.error.txt" {
		t.Errorf("it holds %q", got)
	}
}
