package daemon_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

// expectMasks fails the test unless out holds just these masks, given by their
// names without ".mask.png" and the seeds of their pictures.
func (d workFolder) expectMasks(want map[string]int) {
	d.t.Helper()
	var names []string
	for name := range want {
		names = append(names, name+".mask.png")
	}
	d.expectFiles("out", names...)
	for name, seed := range want {
		d.expectMask("out/"+name+".mask.png", imagetest.PGM(seed))
	}
}

func TestRunKeepsPagesApartFromInputsNamedLikeThem(t *testing.T) {
	pagesGiveWay := map[string]int{"q~2.tif.0001": 1, "q~2.tif.0002": 2, "q.tif.0002": 9}
	pagesWereFirst := map[string]int{"q.tif.0001": 1, "q.tif.0002": 2, "q.tif~2.0002": 9}
	for name, test := range map[string]struct {
		steps []string // +FILE arrives, -FILE goes, and anything else is run
		want  map[string]int
	}{
		"together":                   {[]string{"+in/q.tif", "+in/q.tif.0002", "in", "in"}, pagesGiveWay},
		"in the other order":         {[]string{"+in/q.tif", "+in/q.tif.0002", "in/q.tif.0002 in/q.tif", "in"}, pagesGiveWay},
		"one by one":                 {[]string{"+in/q.tif", "+in/q.tif.0002", "in/q.tif", "in/q.tif.0002", "in/q.tif"}, pagesGiveWay},
		"from two folders":           {[]string{"+in/q.tif", "+other/q.tif.0002", "in other", "in other"}, pagesGiveWay},
		"the pages come later":       {[]string{"+in/q.tif.0002", "in", "+in/q.tif", "in/q.tif", "in"}, pagesGiveWay},
		"the lookalike has gone":     {[]string{"+in/q.tif", "+in/q.tif.0002", "in", "-in/q.tif.0002", "in"}, pagesGiveWay},
		"the lookalike comes later":  {[]string{"+in/q.tif", "in", "+in/q.tif.0002", "in", "in/q.tif", "in/q.tif.0002"}, pagesWereFirst},
		"later, from another folder": {[]string{"+in/q.tif", "in", "+other/q.tif.0002", "other", "other in"}, pagesWereFirst},
		"after the pages have gone":  {[]string{"+in/q.tif", "in", "-in/q.tif", "+in/q.tif.0002", "in", "in"}, pagesWereFirst},
		"beyond the last page": {
			[]string{"+in/q.tif", "+in/q.tif.0003", "in", "in", "in/q.tif", "in/q.tif.0003"},
			map[string]int{"q.tif.0001": 1, "q.tif.0002": 2, "q.tif.0003": 8},
		},
		"every page has a lookalike": {
			[]string{"+in/q.tif", "+in/q.tif.0001", "+in/q.tif.0002", "in", "in"},
			map[string]int{"q~2.tif.0001": 1, "q~2.tif.0002": 2, "q.tif.0001": 7, "q.tif.0002": 9},
		},
		"lookalikes come one by one": {
			[]string{"+in/q.tif", "in", "+in/q.tif.0002", "in", "+in/q.tif.0001", "in", "in"},
			map[string]int{"q.tif.0001": 1, "q.tif.0002": 2, "q.tif~2.0001": 7, "q.tif~2.0002": 9},
		},
		"the second name is an input's": {
			[]string{"+in/q.tif", "+in/q~2.tif", "+in/q.tif.0002", "in", "in"},
			map[string]int{"q~3.tif.0001": 1, "q~3.tif.0002": 2, "q~2.tif.0001": 3, "q~2.tif.0002": 4, "q.tif.0002": 9},
		},
		"a series": {
			[]string{"+in/q.tif.0001", "+in/q.tif.0002", "+in/q.tif.0003", "in", "in"},
			map[string]int{"q.tif.0001": 7, "q.tif.0002": 9, "q.tif.0003": 8},
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := newWorkFolder(t)
			seeds := map[string][]int{"q.tif": {1, 2}, "q~2.tif": {3, 4}, "q.tif.0001": {7}, "q.tif.0002": {9}, "q.tif.0003": {8}}
			for _, step := range test.steps {
				switch path := step[1:]; step[0] {
				case '+':
					d.write(path, imagetest.PGM(seeds[filepath.Base(path)]...))
				case '-':
					filetest.Must(t, os.Remove(d.path(path)))
				default:
					d.run("run --out out "+step).Expect(t, 0)
				}
			}
			d.expectMasks(test.want)
		})
	}
}

func TestRunSaysWhereResultsWentThatHadToGiveWay(t *testing.T) {
	d := newWorkFolder(t)
	d.write("in/q.tif", imagetest.PGM(9))
	d.write("in/q.tif.0002", imagetest.PGM(3))
	d.run("run in --out out").Expect(t, 0)
	d.write("in/q.tif", imagetest.PGM(1, 2))
	d.run("run in --out out").Expect(t, 0, "2 images done", "input=in/q.tif results=out/q~2.tif.*")
	d.expectMasks(map[string]int{"q~2.tif.0001": 1, "q~2.tif.0002": 2, "q.tif.0002": 3})
}

func TestRunLeavesNoStalePages(t *testing.T) {
	for _, name := range []string{"a.pgm", strings.Repeat("n", 243)} {
		t.Run(name[:5], func(t *testing.T) {
			d := newWorkFolder(t)
			for _, pages := range []int{4, 2, 1, 3} {
				d.write("in/"+name, imagetest.PGM([]int{1, 2, 3, 4}[:pages]...))
				d.run("run in --out out --emit mask,contours").Expect(t, 0)
				if files := filetest.Files(d.path("out")); len(files) != 2*pages {
					t.Fatalf("%d pages left %q", pages, files)
				}
			}
		})
	}
}

func TestRunLeavesNoStaleResultsWhenAnInputChangesItsName(t *testing.T) {
	d := newWorkFolder(t)
	d.write("in/q.tif.0003", imagetest.PGM(9))
	run := func(pages int, want map[string]int) {
		t.Helper()
		d.write("in/q.tif", imagetest.PGM([]int{1, 2, 3, 4}[:pages]...))
		d.run("run in --out out").Expect(t, 0)
		d.expectMasks(want)
	}
	run(4, map[string]int{"q~2.tif.0001": 1, "q~2.tif.0002": 2, "q~2.tif.0003": 3, "q~2.tif.0004": 4, "q.tif.0003": 9})
	run(3, map[string]int{"q~2.tif.0001": 1, "q~2.tif.0002": 2, "q~2.tif.0003": 3, "q.tif.0003": 9})
	run(2, map[string]int{"q.tif.0001": 1, "q.tif.0002": 2, "q.tif.0003": 9})
	run(3, map[string]int{"q.tif.0001": 1, "q.tif.0002": 2, "q.tif.0003": 3, "q.tif~2.0003": 9})
	run(1, map[string]int{"q.tif": 1, "q.tif.0003": 9})
}

func TestRunRemovesOnlyItsOwnStalePages(t *testing.T) {
	d := newWorkFolder(t)
	d.write("other/a.pgm.0003", imagetest.PGM(7))
	d.write("in/b.pgm", imagetest.PGM(3, 4))
	d.write("in/b.pgm.0003", imagetest.PGM(8))
	d.run("run other in --out out").Expect(t, 0)
	d.write("in/a.pgm", imagetest.PGM(1, 2))
	d.write("in/b.pgm", imagetest.PGM(5))
	d.run("run in/a.pgm in/b.pgm --out out").Expect(t, 0)
	d.expectMasks(map[string]int{"a.pgm.0001": 1, "a.pgm.0002": 2, "a.pgm.0003": 7, "b.pgm": 5, "b.pgm.0003": 8})
}

func TestFailedRunKeepsTheEarlierPages(t *testing.T) {
	d := newWorkFolder(t)
	d.write("in/a.pgm", imagetest.PGM(1, 2, 3))
	d.run("run in --out out").Expect(t, 0)
	d.write("in/a.pgm", imagetest.PGM(4, 5))
	d.run("run in --out out --timeout 1ns").Expect(t, 1)
	d.expectMasks(map[string]int{"a.pgm.0001": 1, "a.pgm.0002": 2, "a.pgm.0003": 3})
}
