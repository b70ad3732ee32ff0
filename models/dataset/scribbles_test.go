package dataset

import (
	"bytes"
	"image"
	"image/color"
	"image/gif"
	"image/png"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/models/score"
)

// loadMarks reads a truth of one row, as a picture of the given type stores it.
func loadMarks(t *testing.T, canvas func(image.Rectangle) settable, marks []color.Color, o Options) *Example {
	t.Helper()
	dir, bounds := t.TempDir(), image.Rect(0, 0, len(marks), 1)
	truth := canvas(bounds)
	for x, mark := range marks {
		truth.Set(x, 0, mark)
	}
	for folder, picture := range map[string]image.Image{"input": image.NewGray(bounds), "truth": truth} {
		var file bytes.Buffer
		if p, ok := picture.(asGIF); ok {
			filetest.Must(t, gif.Encode(&file, p.Paletted, nil))
		} else {
			filetest.Must(t, png.Encode(&file, picture))
		}
		filetest.Must(t, os.Mkdir(filepath.Join(dir, folder), 0o777))
		filetest.Must(t, os.WriteFile(filepath.Join(dir, folder, "a"), file.Bytes(), 0o666))
	}
	set, err := Open(filepath.Join(dir, "input"), filepath.Join(dir, "truth"), o)
	filetest.Must(t, err)
	e, err := set.Sources[0].Load(t.Context())
	filetest.Must(t, err)
	return e
}

type settable interface {
	image.Image
	Set(x, y int, c color.Color)
}

type asGIF struct{ *image.Paletted }

func rgba(r image.Rectangle) settable { return image.NewNRGBA(r) }

func TestScribblesAreOpaqueAndNearBlackOrWhite(t *testing.T) {
	const none = score.Unlabelled
	grays := []color.Color{color.Black, color.White, color.Gray{25}, color.Gray{230}, color.Gray{128}, color.Gray{50}, color.Gray{205}}
	colours := append(slices.Clone(grays), color.NRGBA{255, 255, 0, 255}, color.NRGBA{0, 0, 200, 255}, color.NRGBA{})
	faded := append(slices.Clone(colours), color.NRGBA{255, 255, 255, 0}, color.NRGBA{255, 255, 255, 100}, color.NRGBA{0, 0, 0, 100})
	for name, c := range map[string]struct {
		canvas func(image.Rectangle) settable
		marks  []color.Color
	}{
		"gray":          {func(r image.Rectangle) settable { return image.NewGray(r) }, grays},
		"16 bits":       {func(r image.Rectangle) settable { return image.NewGray16(r) }, grays},
		"RGB":           {rgba, colours[:len(colours)-1]},
		"RGBA":          {rgba, faded},
		"RGBA, 16 bits": {func(r image.Rectangle) settable { return image.NewNRGBA64(r) }, faded},
		"palette":       {func(r image.Rectangle) settable { return image.NewPaletted(r, colours) }, colours},
		"GIF":           {func(r image.Rectangle) settable { return asGIF{image.NewPaletted(r, colours)} }, colours},
	} {
		for invert, want := range map[bool][]uint8{false: {0, 1, 0, 1}, true: {1, 0, 1, 0}} {
			want = append(want, slices.Repeat([]uint8{none}, len(c.marks)-4)...)
			if e := loadMarks(t, c.canvas, c.marks, Options{Scribbles: true, InvertTruth: invert}); !slices.Equal(e.Truth.Pix, want) || e.Warnings != nil {
				t.Errorf("%s: labels %v and warnings %q, want %v", name, e.Truth.Pix, e.Warnings, want)
			}
		}
	}
}

func TestScribblesAndMasksMistakenForEachOtherGetAWarning(t *testing.T) {
	empty, gray, forNetwork := color.NRGBA{}, color.Gray{128}, Options{Channels: &imageio.Channels{}}
	for _, c := range []struct {
		marks   []color.Color
		options Options
		want    string
	}{
		{[]color.Color{color.Black, color.White}, Options{Scribbles: true}, allMarkedNote},
		{[]color.Color{empty, color.NRGBA{255, 0, 0, 255}}, Options{Scribbles: true}, noMarksNote},
		{[]color.Color{color.Black, color.White, empty, empty, empty}, forNetwork, scribbledNote},
		{[]color.Color{color.Black, color.White, gray, gray, gray}, forNetwork, scribbledNote},
		{[]color.Color{color.Black, empty, empty}, forNetwork, ""}, // ink on a transparent layer
	} {
		warnings := loadMarks(t, rgba, c.marks, c.options).Warnings
		if got := strings.Join(warnings, ""); !strings.HasSuffix(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%v: warnings %q, want %q", c.marks, warnings, c.want)
		}
	}
}
