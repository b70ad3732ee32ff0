package daemon_test

import (
	"testing"

	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/testing/filetest"
)

func (d workFolder) pagesOf(name string) int {
	d.t.Helper()
	file, err := imageio.Open(filetest.Read(d.t, d.path(name)), imageio.Options{})
	filetest.Must(d.t, err)
	return file.Pages()
}

func TestRunJoinsPages(t *testing.T) {
	d := newWorkFolder(t)
	d.write("in/one.pgm", imagetest.PGM(1))
	d.write("in/three.pgm", imagetest.PGM(1, 2, 3))
	d.run("run in --out out --join").Expect(t, 2, "join needs format tiff")
	d.run("run in --out out --join --format tiff --emit mask,overlay").Expect(t, 0)
	d.expectFiles("out", "one.pgm.mask.tiff", "one.pgm.overlay.tiff", "three.pgm.mask.tiff", "three.pgm.overlay.tiff")
	if one, three := d.pagesOf("out/one.pgm.mask.tiff"), d.pagesOf("out/three.pgm.overlay.tiff"); one != 1 || three != 3 {
		t.Errorf("%d and %d pages, want 1 and 3", one, three)
	}
}

func TestWatchKeepsAJoinedFileWhenThePagesChange(t *testing.T) {
	d := newWorkFolder(t)
	p := d.start("watch in --out out --state state --join --format tiff --emit mask,contours")
	for i, c := range []struct {
		seeds    []int
		contours []string
	}{
		{[]int{1, 2, 3}, []string{"a.pgm.0001.contours.geojson", "a.pgm.0002.contours.geojson", "a.pgm.0003.contours.geojson"}},
		{[]int{4}, []string{"a.pgm.contours.geojson"}},
		{[]int{5, 6}, []string{"a.pgm.0001.contours.geojson", "a.pgm.0002.contours.geojson"}},
	} {
		d.drop("in/a.pgm", imagetest.PGM(c.seeds...))
		p.Until("the version is done", func() bool { return p.Metric(`isingd_images_total{outcome="done"}`) == float64(i+1) })
		d.expectFiles("out", append(c.contours, "a.pgm.mask.tiff")...)
		if got := d.pagesOf("out/a.pgm.mask.tiff"); got != len(c.seeds) {
			t.Errorf("%d pages, want %d", got, len(c.seeds))
		}
	}
}
