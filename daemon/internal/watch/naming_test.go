package watch

import (
	"fmt"
	"os"
	"testing"

	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/filetest"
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
