package models_test

import (
	"fmt"
	"image"
	"slices"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/models/synth"
)

func weighPage(t *testing.T, w *models.Weigher, page *imageio.Gray) *ising.Grid {
	t.Helper()
	m, err := models.Load("document")
	if err != nil {
		t.Fatal(err)
	}
	grid := new(ising.Grid)
	if err := w.Weigh(t.Context(), m, page, grid); err != nil {
		t.Fatal(err)
	}
	return grid
}

func binarizePage(t *testing.T, page *imageio.Gray) *imageio.Mask {
	t.Helper()
	mask := &imageio.Mask{Width: page.Width, Height: page.Height, Pix: make([]uint8, len(page.Pix))}
	if _, err := new(ising.Solver).GroundState(t.Context(), weighPage(t, new(models.Weigher), page), mask.Pix); err != nil {
		t.Fatal(err)
	}
	return mask
}

func inkFMeasure(t *testing.T, page *imageio.Gray, truth *imageio.Mask) float64 {
	t.Helper()
	counts, err := score.Compare(binarizePage(t, page), truth)
	if err != nil {
		t.Fatal(err)
	}
	found := 2 * float64(counts.Found(score.Black))
	return 100 * found / (found + float64(counts.Wrong()))
}

// scannedPage is an ordinary scan of print. A stroke of 4 pixels is 300 dpi.
func scannedPage(stroke float64) synth.Recipe {
	return synth.Recipe{
		Seed: 7, Scene: synth.Text, Invert: true, Width: int(80 * stroke), Height: int(60 * stroke), Stroke: stroke,
		Black: 0.2, White: 0.85, Blur: 0.3 + stroke/10, Light: 0.3, Grain: 0.015, Gaussian: 0.03,
	}
}

// pageSeeds returns how many of n variants to try.
func pageSeeds(n uint64) uint64 {
	if testing.Short() {
		return n / 3
	}
	return n
}

func paintLabel(m *imageio.Mask, area image.Rectangle, label uint8) {
	for i := range m.Pix {
		if image.Pt(i%m.Width, i/m.Width).In(area) {
			m.Pix[i] = label
		}
	}
}

func inkWithin(m *imageio.Mask, area image.Rectangle) (ink int) {
	for i, label := range m.Pix {
		if label == 0 && image.Pt(i%m.Width, i/m.Width).In(area) {
			ink++
		}
	}
	return ink
}

func TestDocumentReadsDamagedPagesAtAnyResolution(t *testing.T) {
	faults := map[string]func(r *synth.Recipe){
		"none":        func(*synth.Recipe) {},
		"handwriting": func(r *synth.Recipe) { r.Scene = synth.Handwriting },
		"bleed":       func(r *synth.Recipe) { r.Bleed = 0.4 },
		"stains":      func(r *synth.Recipe) { r.Stains = 0.45 },
		"faint":       func(r *synth.Recipe) { r.Black = 0.68 },
		"noise":       func(r *synth.Recipe) { r.Gaussian = 0.12 },
		"shadow":      func(r *synth.Recipe) { r.Light = 0.75 },
		"specks":      func(r *synth.Recipe) { r.Impulse = 0.01 },
		"dim":         func(r *synth.Recipe) { r.Black, r.White = 0.02, 0.15 },
	}
	for name, fault := range faults {
		for _, size := range []struct{ stroke, least float64 }{{2, 85}, {4, 92}, {8, 92}} {
			if testing.Short() && size.stroke > 2 {
				continue
			}
			r := scannedPage(size.stroke)
			fault(&r)
			page, truth := r.Render()
			f := inkFMeasure(t, page, truth)
			t.Logf("%s, strokes of %g: F = %.1f", name, size.stroke, f)
			if f < size.least {
				t.Errorf("%s, strokes of %g: F = %.1f, want at least %g", name, size.stroke, f, size.least)
			}
		}
	}
}

// Such a page has no bare paper on which to measure the noise.
func TestDocumentReadsDenseSmallPrint(t *testing.T) {
	for seed := range pageSeeds(30) {
		r := scannedPage(1.7)
		r.Seed, r.Bleed, r.Gaussian = seed, 0.25, 0.02
		page, truth := r.Render()
		if f := inkFMeasure(t, page, truth); f < 75 {
			t.Errorf("seed %d: F = %.1f", seed, f)
		}
	}
}

func TestDocumentKeepsLargeDarkAreasWhole(t *testing.T) {
	areas := map[string]image.Rectangle{
		"bar":    image.Rect(20, 90, 300, 108),
		"blot":   image.Rect(100, 80, 135, 115),
		"block":  image.Rect(60, 50, 260, 190),
		"margin": image.Rect(-9, -9, 70, 999),
		"most":   image.Rect(-9, 50, 999, 999),
	}
	for name, area := range areas {
		for _, scene := range []synth.Scene{synth.Text, synth.Blank}[:max(pageSeeds(2), 1)] {
			for _, black := range []float64{0.3, 0.03, 0.15}[:pageSeeds(3)] {
				r := scannedPage(4)
				r.Scene, r.Black = scene, black
				truth := r.Truth()
				paintLabel(truth, area, 0)
				page, inner := r.Damage(truth), area.Inset(2)
				if got, want := inkWithin(binarizePage(t, page), inner), inkWithin(truth, inner); got != want {
					t.Errorf("%s of gray %g on %s: %d of its %d pixels are black", name, black, scene, got, want)
				}
				if f := inkFMeasure(t, page, truth); f < 94 {
					t.Errorf("%s of gray %g on %s: F = %.1f", name, black, scene, f)
				}
			}
		}
	}
}

func TestDocumentFillsHeadlinesWithDarkRims(t *testing.T) {
	for _, width := range []int{12, 18, 24, 30, 45} {
		r, stem := scannedPage(4), image.Rect(100, 40, 100+width, 200)
		truth := r.Truth()
		paintLabel(truth, stem.Inset(-12), 1)
		paintLabel(truth, stem, 0)
		page := r.Damage(truth)
		for i := range page.Pix {
			if image.Pt(i%page.Width, i/page.Width).In(stem.Inset(4)) {
				page.Pix[i] += 0.15
			}
		}
		inner := stem.Inset(1)
		if got, want := inkWithin(binarizePage(t, page), inner), inner.Dx()*inner.Dy(); got != want {
			t.Errorf("stem of %d pixels: %d of its %d pixels are black", width, got, want)
		}
	}
}

func TestDocumentKeepsPaleTextBesideBlackRules(t *testing.T) {
	for _, thickness := range []int{4, 30} {
		r, rule := scannedPage(4), image.Rect(0, 0, 999, thickness).Add(image.Pt(0, 10))
		r.Black = 0.68
		truth := r.Truth()
		paintLabel(truth, image.Rect(0, 0, 999, 70), 1)
		page := r.Damage(truth)
		paintLabel(truth, rule, 0)
		for i := range page.Pix {
			if image.Pt(i%page.Width, i/page.Width).In(rule) {
				page.Pix[i] = 0.05
			}
		}
		if f := inkFMeasure(t, page, truth); f < 92 {
			t.Errorf("rule of %d pixels: F = %.1f", thickness, f)
		}
	}
}

func TestDocumentReadsWritingOnDarkPanels(t *testing.T) {
	r, panel := scannedPage(4), image.Rect(40, 40, 280, 170)
	page, truth := r.Render()
	for i := range page.Pix {
		if image.Pt(i%page.Width, i/page.Width).In(panel) {
			page.Pix[i] *= 0.5
		}
	}
	if f := inkFMeasure(t, page, truth); f < 90 {
		t.Errorf("black on gray: F = %.1f", f)
	}
	for i := range truth.Pix {
		if image.Pt(i%page.Width, i/page.Width).In(panel) {
			truth.Pix[i] ^= 1
		}
	}
	if f := inkFMeasure(t, r.Damage(truth), truth); f < 93 {
		t.Errorf("white on black: F = %.1f", f)
	}
}

func TestDocumentReadsNegatives(t *testing.T) {
	r := scannedPage(4)
	r.Invert = false
	page, truth := r.Render()
	if f := inkFMeasure(t, page, truth); f < 98 {
		t.Errorf("F of the black background = %.1f", f)
	}
}

func TestDocumentLeavesBlankPagesWhite(t *testing.T) {
	for name, r := range map[string]synth.Recipe{
		"perfect":    {},
		"gray":       {White: 0.45},
		"noisy":      {White: 0.8, Gaussian: 0.03},
		"clipped":    {Gaussian: 0.03},
		"very noisy": {White: 0.6, Gaussian: 0.3},
		"textured":   {White: 0.8, Grain: 0.04, Gaussian: 0.02},
		"shaded":     {White: 0.9, Light: 0.6, Gaussian: 0.01},
		"stained":    {White: 0.9, Stains: 0.25, Gaussian: 0.01},
		"verso":      {White: 0.9, Bleed: 0.1, Gaussian: 0.01},
	} {
		for seed := range pageSeeds(3) {
			r.Seed, r.Scene, r.Invert, r.Width, r.Height = seed, synth.Blank, true, 300, 200
			page, _ := r.Render()
			if ink := inkWithin(binarizePage(t, page), image.Rect(0, 0, r.Width, r.Height)); ink > 0 {
				t.Errorf("%s, seed %d: %d black pixels", name, seed, ink)
			}
		}
	}
}

func TestDocumentLeavesBlackPagesBlack(t *testing.T) {
	for _, r := range []synth.Recipe{{}, {Black: 0.06, Gaussian: 0.02}} {
		r.Scene, r.Width, r.Height = synth.Blank, 120, 90
		if page, _ := r.Render(); slices.Contains(binarizePage(t, page).Pix, 1) {
			t.Errorf("gray %g: some pixels are white", r.Black)
		}
	}
}

func TestDocumentKeepsTheWordsOfSparsePages(t *testing.T) {
	if testing.Short() {
		t.Skip("the pages are large")
	}
	for _, stroke := range []float64{2, 8} {
		r := scannedPage(stroke)
		r.Width, r.Height, r.Black = 1000, 700, 0.5
		truth := r.Truth()
		paintLabel(truth, image.Rect(0, int(12*stroke), r.Width, r.Height), 1)
		paintLabel(truth, image.Rect(int(25*stroke), 0, r.Width, r.Height), 1)
		if f := inkFMeasure(t, r.Damage(truth), truth); f < 85 {
			t.Errorf("strokes of %g: F = %.1f", stroke, f)
		}
	}
}

func TestDocumentReturnsTwoLevelPagesUnchanged(t *testing.T) {
	for _, levels := range [][2]float64{{0, 1}, {0.3, 0.6}} {
		for _, scene := range []synth.Scene{synth.Page, synth.Shapes, synth.Strokes} {
			page, truth := synth.Recipe{
				Seed: 3, Scene: scene, Stroke: 1, Invert: true, Width: 150, Height: 100, Black: levels[0], White: levels[1],
			}.Render()
			if !slices.Equal(binarizePage(t, page).Pix, truth.Pix) {
				t.Errorf("%s with grays %v was changed", scene, levels)
			}
		}
	}
}

func TestDocumentWeightsDependOnNothingButThePage(t *testing.T) {
	used := models.Weigher{Workers: 5}
	for index, size := range []image.Point{{310, 230}, {1, 1}, {1, 90}, {90, 1}, {2, 3}, {33, 65}, {200, 150}} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			r, err := synth.Preset("archive", 99, index)
			if err != nil {
				t.Fatal(err)
			}
			r.Width, r.Height = size.X, size.Y
			page, _ := r.Render()
			// NaN differs from itself, so this also shows that there is none.
			got, want := weighPage(t, &used, page), weighPage(t, new(models.Weigher), page)
			if !slices.Equal(got.Field, want.Field) || !slices.Equal(got.Right, want.Right) || !slices.Equal(got.Down, want.Down) {
				t.Error("a used weigher with five workers differs from a new one")
			}
		})
	}
}
