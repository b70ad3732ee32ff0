package dataset

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/gif"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/testing/filetest"
)

const (
	darkLight = "P2 2 1 255 10 200\n"
	lightDark = "P2 2 1 255 200 10\n"
	twoPages  = "P5 2 1 255\n\x00\xffP5 2 1 255\n\xff\x00"
)

func open(t *testing.T, files map[string]string) (*Set, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, content := range files {
		if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return Open("in", "in/truth", Options{})
}

func TestFilesPairByNameWithoutExtension(t *testing.T) {
	set, err := open(t, map[string]string{
		"in/a.1.pgm": darkLight, "in/truth/a.1.PNM": darkLight,
		"in/sub/b": darkLight, "in/truth/sub/b.pgm": darkLight,
		"in/stack.pgm": twoPages, "in/truth/stack.pgm": twoPages,
		"in/a.1.xml": "<notes/>", "in/.hidden.pgm": darkLight, "in/.git/c.pgm": darkLight,
		"in/truth/spare.pgm": darkLight, "in/truth/a.1.xcf": "gimp xcf v011", "in/manual.pdf": "%PDF-1.4",
	})
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, source := range set.Sources {
		e, err := source.Load(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, fmt.Sprintf("%s%d %q", e.Name, e.Truth.Pix, e.Warnings))
	}
	want := []string{"a.1[0 1] []", "stack.0001[0 1] []", "stack.0002[1 0] []", "sub/b[0 1] []"}
	if !slices.Equal(got, want) || len(set.Faults) > 0 || !slices.Equal(set.Unpaired, []string{filepath.FromSlash("in/truth/spare.pgm")}) {
		t.Errorf("examples %q, faults %v, spare %v", got, set.Faults, set.Unpaired)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for want, files := range map[string]map[string]string{
		"in/x.pgm has no truth":                              {"in/x.pgm": darkLight},
		"in/x.pgm and in/x.pnm have the same name":           {"in/x.pgm": darkLight, "in/x.pnm": darkLight, "in/truth/x.pgm": darkLight},
		"in/x.png: not an image":                             {"in/x.png": "some text that is no picture", "in/truth/x.pgm": darkLight},
		"has 2 pages but its truth in/truth/x.pgm has 1":     {"in/x.pgm": twoPages, "in/truth/x.pgm": darkLight},
		"2x1 pixels but its truth in/truth/x.pgm has 1x2":    {"in/x.pgm": darkLight, "in/truth/x.pgm": "P2 1 2 255 0 255\n"},
		"page 2 of in/truth/x.pgm looks inverted":            {"in/x.pgm": twoPages, "in/truth/x.pgm": strings.Repeat("P5 2 1 255\n\x00\xff", 2)},
		"in/x.psd: unsupported: the format is Photoshop":     {"in/x.psd": "8BPS", "in/truth/x.pgm": darkLight},
		"in/truth/x.xcf: unsupported: the format is GIMP":    {"in/x.pgm": darkLight, "in/truth/x.xcf": "gimp xcf v011"},
		"in/truth/x.pgm has only one colour":                 {"in/x.pgm": darkLight, "in/truth/x.pgm": "P2 2 1 255 0 0\n"},
		"one colour, though its grays run from 200 to 255":   {"in/x.pgm": "P2 3 1 255 1 2 3\n", "in/truth/x.pgm": "P2 3 1 255 200 220 255\n"},
		"in/truth/x.pgm looks inverted: it is white where t": {"in/x.pgm": darkLight, "in/truth/x.pgm": lightDark},
	} {
		files["in/good.pgm"], files["in/truth/good.pgm"] = darkLight, "P2 2 1 255 127 128\n"
		set, err := open(t, files)
		if err != nil {
			t.Fatal(err)
		}
		complaints := set.Faults
		for _, source := range set.Sources {
			if e, err := source.Load(t.Context()); err != nil {
				complaints = append(complaints, err)
			} else if len(e.Warnings) > 0 {
				complaints = append(complaints, fmt.Errorf("%v", e.Warnings))
			}
		}
		if len(complaints) != 1 || !strings.Contains(filepath.ToSlash(complaints[0].Error()), want) {
			t.Errorf("complaints = %v, want one with %q", complaints, want)
		}
	}
}

func TestFoldersWithoutAPairShowTheirNames(t *testing.T) {
	_, err := open(t, map[string]string{"in/a.pgm": darkLight, "in/truth/a_gt.pgm": darkLight})
	if err == nil || !strings.Contains(filepath.ToSlash(err.Error()), "like in/a.pgm and in/truth/a_gt.pgm") {
		t.Errorf("error = %v", err)
	}
}

func TestNoiseAloneDoesNotLookInverted(t *testing.T) {
	e := &Example{
		Input: &imageio.Gray{Width: 4, Height: 1, Pix: []float32{0.9, 0.2, 0.8, 0.1}},
		Truth: &imageio.Mask{Width: 4, Height: 1, Pix: []uint8{0, 0, 1, 1}},
	}
	if e.LooksInverted() {
		t.Error("a difference of 0.1 under noise of 0.35 counts as inverted")
	}
}

func TestAPageLoadsWithoutAWalkOverItsStack(t *testing.T) {
	set, err := open(t, map[string]string{"in/stack.pgm": twoPages, "in/truth/stack.pgm": twoPages})
	if err != nil {
		t.Fatal(err)
	}
	// Only a second walk from the start would meet the spoilt header.
	if err := os.WriteFile("in/stack.pgm", []byte("??"+twoPages[2:]), 0o666); err != nil {
		t.Fatal(err)
	}
	if e, err := set.Sources[1].Load(t.Context()); err != nil || !slices.Equal(e.Input.Pix, []float32{1, 0}) {
		t.Errorf("example %+v, error %v", e, err)
	}
}

func TestAFrameIsDrawnOverTheOneLoadedBefore(t *testing.T) {
	palette := color.Palette{color.Black, color.White}
	first, patch := image.NewPaletted(image.Rect(0, 0, 2, 1), palette), image.NewPaletted(image.Rect(1, 0, 2, 1), palette)
	patch.Pix[0] = 1
	var file bytes.Buffer
	if err := gif.EncodeAll(&file, &gif.GIF{Image: []*image.Paletted{first, patch}, Delay: []int{0, 0}}); err != nil {
		t.Fatal(err)
	}
	set, err := open(t, map[string]string{"in/film.gif": file.String(), "in/truth/film.pgm": twoPages})
	if err != nil {
		t.Fatal(err)
	}
	sources := set.Sources
	if _, err := sources[0].Load(t.Context()); err != nil {
		t.Fatal(err)
	}
	runtime.GC()
	runtime.GC()
	// Only a replay from the start would meet the first frame's spoilt code size.
	const descriptor = ",\x00\x00\x00\x00\x02\x00\x01\x00"
	data := file.Bytes()
	at := bytes.Index(data, []byte(descriptor)) + len(descriptor)
	data[at+1+6*int(data[at]>>7)] = 99 // past the flags and any palette of its own
	if err := os.WriteFile("in/film.gif", data, 0o666); err != nil {
		t.Fatal(err)
	}
	if e, err := sources[1].Load(t.Context()); err != nil || !slices.Equal(e.Input.Pix, []float32{0, 1}) {
		t.Errorf("example %+v, error %v", e, err)
	}
	set.inputDecoders.idle = nil
	if _, err := sources[1].Load(t.Context()); err == nil {
		t.Error("a replay does not notice the damage")
	}
}

func TestEachGoesOnAfterAFailureButNotAfterTheContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	failure := errors.New("failure")
	errs := Each(ctx, []Source{new(Example), new(Example), new(Example)}, 1, func(_, i int, _ *Example) error {
		if i == 0 {
			return failure
		}
		cancel()
		return nil
	})
	if !slices.Equal(errs, []error{failure, nil, context.Canceled}) {
		t.Errorf("errors = %v", errs)
	}
}

func TestAPageAndAFileNeverShareAName(t *testing.T) {
	set, err := open(t, map[string]string{"in/q.pgm": twoPages, "in/truth/q.pgm": twoPages, "in/q.0002.pgm": darkLight, "in/truth/q.0002.pgm": darkLight})
	filetest.Must(t, err)
	var names []string
	for _, e := range load(t, set) {
		names = append(names, e.Name)
	}
	if want := []string{"q.0001", "q.0002 (page)", "q.0002"}; !slices.Equal(names, want) {
		t.Errorf("names %q, want %q", names, want)
	}
}
