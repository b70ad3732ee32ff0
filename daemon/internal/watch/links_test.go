package watch

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

func (r *rig) link(name, target string) {
	r.t.Helper()
	filetest.Must(r.t, os.MkdirAll(filepath.Dir(r.path(name)), 0o777))
	filetest.Must(r.t, os.Symlink(target, r.path(name)))
}

func TestLinksToOtherInputsGetTheirResults(t *testing.T) {
	for _, after := range []After{Move, Delete} {
		t.Run(string(after), func(t *testing.T) {
			r := newRig(t)
			r.config.After = after
			r.addFolder("other", "out")
			r.write("in/a.png", imagetest.PNG(1))
			links := map[string]string{
				"in/relative.png": "a.png", "in/absolute.png": r.path("in/a.png"), "in/x/y/z/deep.png": "../../../a.png",
				"in/through.png": "relative.png", "other/across.png": "../in/through.png",
			}
			for name, target := range links {
				r.link(name, target)
			}
			r.start()
			r.untilEnded(float64(1+len(links)), 0)
			r.expectFiles("in")
			r.expectFiles("other")
			for name := range links {
				_, name, _ := strings.Cut(name, "/")
				r.expectMask("out/"+name+".mask.png", imagetest.PNG(1))
				if after == Move && !bytes.Equal(filetest.Read(t, r.path("out/originals/"+name)), imagetest.PNG(1)) {
					t.Errorf("%s is not archived with its content", name)
				}
			}
			if left := len(r.watcher.queue.linksTo); left > 0 {
				t.Errorf("the queue still knows links to %d files", left)
			}
		})
	}
}

func TestLinkToAnInputThatHasGoneIsAFailure(t *testing.T) {
	r := newRig(t)
	r.config.After = Move
	r.write("in/a.png", imagetest.PNG(1))
	r.start()
	r.untilEnded(1, 0)
	r.link("in/unmounted.png", r.path("share/a.png"))
	r.link("in/late.png", "a.png")
	r.link("in/loop.png", "loop.png")
	r.untilEnded(1, 2)
	r.expectFiles("in", "unmounted.png")
	r.expectFiles("out/failed", "late.png", "late.png.error.txt", "loop.png", "loop.png.error.txt")
	if reason := string(filetest.Read(t, r.path("out/failed/late.png.error.txt"))); !strings.Contains(reason, `a link to "a.png"`) {
		t.Error(reason)
	}
}

func TestLinkThatComesBeforeItsTargetWaitsForIt(t *testing.T) {
	r := newRig(t)
	r.config.After, r.config.Grace = Move, time.Hour
	r.start()
	r.link("in/early/link.png", "../a.png")
	r.untilDeferred("in/early/link.png")
	r.drop("in/a.png", imagetest.PNG(1))
	r.untilEnded(2, 0)
	r.expectFiles("in")
}
