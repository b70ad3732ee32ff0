package models

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
)

// pinnedFeatures has the hash of each feature's values on all pinnedPictures,
// in the order in which a model sums its terms.
//
// A saved model file must keep its masks for ever. A change that fails this test
// needs a new feature name, never a new hash.
var pinnedFeatures = []struct{ parameter, hash string }{
	{"edge.constant", "248c9579d108cd3c"},
	{"edge.difference", "9edf50e6309a6ced"},
	{"edge.agreement", "0a904cb27fa1d105"},
	{"edge.step", "9285817e01f0dd80"},
	{"edge.step_peak", "56cf47af8ae18f9a"},
	{"bias.constant", "429ccebda91bb174"},
	{"bias.difference", "5cee45e8746da874"},
	{"bias.estimate", "bde2e8a914d56660"},
	{"field.constant", "429ccebda91bb174"},
	{"field.difference", "5cee45e8746da874"},
	{"field.estimate", "bde2e8a914d56660"},
	{"field.evidence", "dd513e4ad6740f97"},
	{"edge.rim", "96ee2582179d3eaf"},
	{"edge.page_flat", "c338682d90d65522"},
	{"edge.page_even", "e54a06ea2954dac0"},
	{"edge.page_within", "11c36f45428586aa"},
	{"field.page_paper", "10203613ff60a245"},
	{"field.page_area", "8471fd62880771af"},
	{"field.page_depth", "ad862520bf77608b"},
	{"field.page_relief", "986c0354b6b87f8c"},
	{"field.page_relative_relief", "044907dbfd70c17c"},
	{"field.page_flux", "c4103d4ae7f1355d"},
	{"field.page_ridge", "4b6e2840485b75d0"},
	{"field.page_mark", "ebe89784b0201f56"},
	{"field.page_steepness", "aa21ac313df07e47"},
	{"field.page_sharpness", "8aaa57a54bf41e71"},
	{"field.page_rank", "58492c718f65c80f"},
	{"field.page_clarity", "116901021fd232aa"},
	{"field.page_outline", "c6765f456a4284f9"},
	{"field.page_anchor", "64693e71929c9d50"},
}

func TestEveryFeatureKeepsItsBits(t *testing.T) {
	var parameters []string
	var sums []hash.Hash
	for _, f := range pinnedFeatures {
		parameters = append(parameters, f.parameter)
		sums = append(sums, sha256.New())
	}
	m := modelOf(t, parameters...)
	if !slices.Equal(m.Parameters(), parameters) {
		t.Fatalf("terms are summed in the order %v, want %v", m.Parameters(), parameters)
	}
	w := Weigher{Workers: 2}
	for _, p := range pinnedPictures {
		err := w.Features(t.Context(), m, p.render(), func(k int, values *ising.Grid) {
			for _, plane := range [][]float32{values.Right, values.Down, values.Field} {
				_ = binary.Write(sums[k], binary.LittleEndian, plane) // a hash cannot fail
			}
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	for k, f := range pinnedFeatures {
		if got := fmt.Sprintf("%.8x", sums[k].Sum(nil)); got != f.hash {
			t.Errorf("%s has hash %s, want %s", f.parameter, got, f.hash)
		}
	}
}

func TestEveryFeatureIsPinned(t *testing.T) {
	pinned := map[string]bool{}
	for _, f := range pinnedFeatures {
		pinned[f.parameter] = true
	}
	for _, f := range catalogue {
		if !pinned[f.String()] {
			t.Errorf("%s is missing from pinnedFeatures", f)
		}
	}
}

// modelOf returns a model in which each of the parameters is 1.
func modelOf(t testing.TB, parameters ...string) *Model {
	t.Helper()
	sections := map[string][]string{}
	for _, parameter := range parameters {
		kind, name, _ := strings.Cut(parameter, ".")
		sections[kind] = append(sections[kind], fmt.Sprintf("%q: 1", name))
	}
	text := `{"format": 1`
	for kind, terms := range sections {
		text += fmt.Sprintf(", %q: {%s}", kind, strings.Join(terms, ", "))
	}
	return mustParse(t, text+"}")
}

// pinnedPictures between them reach nearly every branch of the analyses.
var pinnedPictures = []pinnedPicture{
	// One gray, and pictures too small or thin for the filters.
	{width: 20, height: 20, draw: blocks(9, 200, 200)},
	{width: 20, height: 20, draw: blocks(9, 10, 10)},
	{width: 1, height: 1, draw: blocks(9, 100, 100)},
	{width: 2, height: 3, draw: blocks(1, 50, 200), noise: 20},
	{width: 7, height: 7, draw: blocks(3, 50, 200), noise: 60},
	{width: 300, height: 1, draw: blocks(40, 80, 160), noise: 60},
	{width: 1, height: 300, draw: blocks(40, 80, 160), noise: 60},
	{width: 200, height: 1, draw: blocks(40, 100, 102), hotPixels: 1},
	{width: 3, height: 200, draw: blocks(30, 0, 255), impulses: 100},

	// Clean pictures and independent noise.
	{width: 64, height: 48, draw: blocks(13, 0, 255)},
	{width: 64, height: 48, draw: blocks(1, 0, 255)},
	{width: 64, height: 48, draw: blocks(13, 240, 243)},
	{width: 64, height: 48, draw: blocks(13, 40, 200), noise: 10},
	{width: 96, height: 80, draw: blocks(25, 100, 150), noise: 40},
	{width: 96, height: 80, draw: blocks(40, 115, 140), noise: 100},
	{width: 96, height: 80, draw: blocks(4, 100, 160), noise: 50},
	{width: 96, height: 80, draw: blocks(40, 80, 180), blur: 12, noise: 60},
	{width: 96, height: 80, draw: blocks(25, 200, 215), noise: 20},
	{width: 96, height: 80, draw: blocks(5, 80, 180), noise: 35},
	{width: 96, height: 80, draw: blocks(3, 80, 180), noise: 40},
	{width: 96, height: 80, draw: blocks(25, 40, 200), blur: 6},
	{width: 96, height: 80, draw: letters(2, 60, 200), blur: 1},
	{width: 96, height: 80, draw: blocks(6, 60, 200), noise: 45},
	{width: 96, height: 80, draw: blocks(4, 40, 220), noise: 60},
	{width: 96, height: 80, draw: blocks(40, 100, 200), noise: 8, shade: 35},
	{width: 200, height: 1, draw: blocks(50, 100, 200), blur: 20},
	{width: 3, height: 3, draw: blocks(2, 50, 200), noise: 30},
	{width: 96, height: 80, draw: blocks(9, 128, 128), noise: 60},
	{width: 96, height: 80, draw: blocks(9, 200, 200), shade: 50, noise: 5},
	{width: 331, height: 211, draw: blocks(70, 120, 140), noise: 100},

	// Impulses and hot pixels.
	{width: 96, height: 80, draw: blocks(25, 0, 255), impulses: 20},
	{width: 96, height: 80, draw: blocks(25, 0, 255), impulses: 400},
	{width: 96, height: 80, draw: blocks(25, 100, 150), noise: 8, impulses: 200},
	{width: 96, height: 80, draw: blocks(9, 0, 0), impulses: 100},
	{width: 96, height: 80, draw: lines(11), impulses: 20},
	{width: 96, height: 80, draw: blocks(30, 0, 70), photons: true},
	{width: 96, height: 80, draw: blocks(25, 4, 12), noise: 4, hotPixels: 3},
	{width: 96, height: 80, draw: blocks(9, 4, 4), hotPixels: 3},

	// Correlated noise.
	{width: 96, height: 80, draw: blocks(25, 110, 140), smoothNoise: 100},
	{width: 96, height: 80, draw: blocks(25, 115, 135), smoothNoise: 160},
	{width: 96, height: 80, draw: blocks(9, 120, 135), smoothNoise: 200},
	{width: 96, height: 80, draw: blocks(40, 122, 132), smoothNoise: 150},
	{width: 96, height: 80, draw: blocks(25, 200, 212), smoothNoise: 100},
	{width: 96, height: 80, draw: blocks(25, 110, 140), smoothNoise: 100, noise: 4},
	{width: 96, height: 80, draw: blocks(25, 70, 190), blur: 2, smoothNoise: 150},
	{width: 96, height: 80, draw: blocks(9, 128, 128), smoothNoise: 150},

	// Pages.
	{width: 140, height: 100, draw: letters(3, 50, 220), blur: 1, noise: 8, shade: 40},
	{width: 140, height: 100, draw: letters(2, 220, 30), blur: 1, noise: 8},
	{width: 140, height: 100, draw: letters(6, 150, 200), blur: 2, noise: 50},
	{width: 140, height: 100, draw: letters(1, 30, 220), blur: 1, noise: 4},
	{width: 140, height: 100, draw: letters(3, 50, 220), blur: 1, noise: 8, impulses: 10},
	{width: 140, height: 100, draw: letters(3, 50, 220).shaded(30, 20, 90, 70, 50), blur: 1, noise: 6},
	{width: 140, height: 100, draw: letters(3, 50, 220).filled(30, 20, 80, 60, 60), blur: 1, noise: 6},
	{width: 140, height: 100, draw: letters(3, 50, 220).filled(0, 0, 50, 100, 8), blur: 1, noise: 6},
	{width: 140, height: 100, draw: letters(3, 50, 220).filled(60, 10, 70, 90, 40), blur: 1, noise: 6},
	{width: 140, height: 100, draw: letters(2, 160, 220).filled(0, 40, 140, 44, 10), blur: 1, noise: 4},
	{width: 140, height: 100, draw: blocks(9, 220, 220).filled(0, 40, 140, 44, 10), blur: 1, noise: 4},
	{width: 140, height: 100, draw: blocks(9, 220, 220).filled(30, 10, 120, 90, 60), blur: 1, noise: 4},
	{width: 140, height: 100, draw: blocks(9, 220, 220).filled(0, 0, 70, 100, 5), blur: 60, noise: 4},
	{width: 300, height: 60, draw: letters(2, 30, 220).filled(100, 0, 300, 60, 220), blur: 1, noise: 2, shade: 100},
	{width: 520, height: 400, draw: letters(3, 50, 220), blur: 1, noise: 4},
}

// pinnedPicture is a recipe that uses only integers, so that the picture is the
// same on any CPU. Grays and amplitudes are out of 255.
type pinnedPicture struct {
	width, height int
	draw          drawing

	blur        int  // passes of the filter (1, 2, 1)
	shade       int  // percent of the light that is lost at the right border
	noise       int  // amplitude of independent noise
	smoothNoise int  // amplitude of noise before two passes of blur
	photons     bool // each pixel is white with the probability of its gray
	impulses    int  // pixels in a thousand that become black or white
	hotPixels   int  // pixels that become white
}

func (p pinnedPicture) render() *imageio.Gray {
	const unit = 256 // sixteen bits keep the blur's fractions
	const white = 255 * unit
	rng := rand.NewPCG(uint64(p.width), uint64(p.noise+p.smoothNoise+p.impulses))
	below := func(n int) int { return int(rng.Uint64() % uint64(n)) }
	triangular := func(amplitude int) int {
		up, down := below(amplitude*unit+1), below(amplitude*unit+1)
		return up - down
	}

	grays := make([]int, p.width*p.height)
	smooth := make([]int, len(grays))
	for i := range grays {
		grays[i] = unit * p.draw(i%p.width, i/p.width)
		smooth[i] = triangular(p.smoothNoise)
	}
	grays = p.blurred(grays, p.blur)
	smooth = p.blurred(smooth, 2)
	for i := range grays {
		grays[i] -= grays[i] * p.shade * (i % p.width) / (100 * p.width)
		grays[i] += smooth[i] + triangular(p.noise)
		if p.photons {
			grays[i] = white * min(grays[i]/(1+below(white)), 1)
		}
		if below(1000) < p.impulses {
			grays[i] = white * below(2)
		}
	}
	for range p.hotPixels {
		grays[below(len(grays))] = white
	}
	return paint(p.width, p.height, func(x, y int) float32 {
		return float32(min(max(grays[y*p.width+x], 0), white)) / white
	})
}

func (p pinnedPicture) blurred(values []int, passes int) []int {
	for range passes {
		next := make([]int, len(values))
		for i := range next {
			for k, tap := range [...]int{1, 2, 1, 2, 4, 2, 1, 2, 1} {
				x := min(max(i%p.width+k%3-1, 0), p.width-1)
				y := min(max(i/p.width+k/3-1, 0), p.height-1)
				next[i] += tap * values[y*p.width+x]
			}
			next[i] /= 16
		}
		values = next
	}
	return values
}

// drawing gives the gray of each pixel before any damage.
type drawing func(x, y int) int

// blocks draws a slanted checkerboard.
func blocks(side, dark, light int) drawing {
	return func(x, y int) int { return []int{dark, light}[((x+y/3)/side+y/side)%2] }
}

// lines draws white lines of one pixel on black.
func lines(spacing int) drawing {
	return func(x, y int) int { return 255 - 255*min((x+y/4)%spacing, 1) }
}

// letters draws rows of glyphs of 3×5 cells, each cell a stroke wide.
func letters(stroke, ink, paper int) drawing {
	glyphs := []int{0o75557, 0o55755, 0o71747, 0o22227, 0, 0o11757, 0o52225}
	return func(x, y int) int {
		column, row := x/stroke, y/stroke
		glyph := glyphs[(column/5+3*(row/8))%len(glyphs)]
		if column%5 < 3 && row%8 < 5 && glyph>>(row%8*3+column%5)&1 == 1 {
			return ink
		}
		return paper
	}
}

// filled paints a rectangle over the drawing.
func (d drawing) filled(left, top, right, bottom, gray int) drawing {
	return d.changed(left, top, right, bottom, func(int) int { return gray })
}

// shaded leaves a rectangle of the drawing that percentage of its light.
func (d drawing) shaded(left, top, right, bottom, percent int) drawing {
	return d.changed(left, top, right, bottom, func(gray int) int { return gray * percent / 100 })
}

func (d drawing) changed(left, top, right, bottom int, change func(gray int) int) drawing {
	return func(x, y int) int {
		if x >= left && x < right && y >= top && y < bottom {
			return change(d(x, y))
		}
		return d(x, y)
	}
}
