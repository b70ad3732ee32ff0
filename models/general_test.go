package models

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/models/synth"
)

// adaptive names the shipped models that measure levels and noise themselves.
var adaptive = []string{"general", "regions"}

// skipIfShort spares the race detector tests that run on one goroutine.
func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("solves many pictures")
	}
}

func groundState(t *testing.T, model string, picture *imageio.Gray) *imageio.Mask {
	t.Helper()
	mask := &imageio.Mask{Width: picture.Width, Height: picture.Height, Pix: make([]uint8, len(picture.Pix))}
	if _, err := new(ising.Solver).GroundState(t.Context(), weigh(t, new(Weigher), mustLoad(t, model), picture), mask.Pix); err != nil {
		t.Fatal(err)
	}
	return mask
}

func scoresOf(t *testing.T, mask, truth *imageio.Mask) score.Scores {
	t.Helper()
	counts, err := score.Compare(mask, truth)
	if err != nil {
		t.Fatal(err)
	}
	return counts.Scores(score.Auto)
}

func drawMask(width, height int, white func(x, y int) bool) *imageio.Mask {
	mask := &imageio.Mask{Width: width, Height: height, Pix: make([]uint8, width*height)}
	for i := range mask.Pix {
		if white(i%width, i/width) {
			mask.Pix[i] = 1
		}
	}
	return mask
}

func inverse(m *imageio.Mask) *imageio.Mask {
	return drawMask(m.Width, m.Height, func(x, y int) bool { return m.Pix[y*m.Width+x] == 0 })
}

func inGrays(m *imageio.Mask, black, white float32) *imageio.Gray {
	return paint(m.Width, m.Height, func(x, y int) float32 { return []float32{black, white}[m.Pix[y*m.Width+x]] })
}

func gaussian(sigma float64) synth.Recipe {
	return synth.Recipe{Black: 0.4, White: 0.6, Gaussian: sigma}
}

func TestNoiseOfEveryKindIsRemoved(t *testing.T) {
	skipIfShort(t)
	for name, c := range map[string]struct {
		noise synth.Recipe
		most  float64 // percent of the pixels
		only  string
	}{
		"light Gaussian":     {noise: gaussian(0.2), most: 0.03},
		"Gaussian":           {noise: gaussian(0.5), most: 0.45},
		"heavy Gaussian":     {noise: gaussian(1), most: 1.3},
		"extreme Gaussian":   {noise: gaussian(2), most: 3.5},
		"rare impulses":      {noise: synth.Recipe{Impulse: 0.01}, most: 0.04},
		"impulses":           {noise: synth.Recipe{Impulse: 0.2}, most: 0.4},
		"dense impulses":     {noise: synth.Recipe{Impulse: 0.5}, most: 1.3},
		"impulses on grays":  {noise: synth.Recipe{Black: 0.45, White: 0.55, Gaussian: 0.2, Impulse: 0.1}, most: 0.15},
		"few photons":        {noise: synth.Recipe{Black: 0.005, White: 0.3, Poisson: 20}, most: 0.15},
		"single photons":     {noise: synth.Recipe{Black: 0.01, White: 0.3, Poisson: 1}, most: 2.5},
		"soft edges":         {noise: synth.Recipe{Black: 0.3, White: 0.7, Blur: 2, Gaussian: 0.4}, most: 1.5},
		"correlated":         {noise: synth.Recipe{Pink: 6}, most: 0.1, only: "general"},
		"heavy correlated":   {noise: synth.Recipe{Pink: 8}, most: 0.3, only: "general"},
		"widely correlated":  {noise: synth.Recipe{Pink: 8, PinkBlur: 2.5}, most: 0.1, only: "general"},
		"correlated and not": {noise: synth.Recipe{Pink: 5, Gaussian: 0.1}, most: 0.3, only: "general"},
	} {
		for _, model := range adaptive {
			if c.only != "" && c.only != model {
				continue
			}
			const pictures = 6
			var wrong float64
			for seed := range uint64(pictures) {
				// Shapes cross the border, and every other picture is dark on light.
				r := c.noise
				r.Seed, r.Width, r.Height, r.Scene, r.Invert = 7000+seed, 160, 128, synth.Shapes, seed%2 == 1
				picture, truth := r.Render()
				wrong += 100 * scoresOf(t, groundState(t, model, picture), truth).PixelError / pictures
			}
			if wrong > c.most {
				t.Errorf("%s, %s: %.3f%% wrong pixels, want at most %g%%", model, name, wrong, c.most)
			}
		}
	}
}

func TestObjectsOfAnyExtentAreFound(t *testing.T) {
	skipIfShort(t)
	const side = 200
	shapes := map[string]func(x, y int) bool{
		"1% disc":   func(x, y int) bool { return math.Hypot(float64(x-60), float64(y-130)) < 11.3 },
		"1% corner": func(x, y int) bool { return x < 20 && y < 20 },
		"half":      func(x, y int) bool { return x > y },
		"frame":     func(x, y int) bool { return min(x, y, side-1-x, side-1-y) < 12 },
		"stripes":   func(x, _ int) bool { return x/6%2 == 0 },
	}
	noises := map[string]synth.Recipe{"faint": gaussian(0.1), "Gaussian": gaussian(0.6), "impulse": {Impulse: 0.3}, "correlated": {Pink: 4}}
	for shape, white := range shapes {
		object := drawMask(side, side, white)
		for noise, r := range noises {
			for i, truth := range []*imageio.Mask{object, inverse(object)} {
				r.Seed = uint64(i)
				if f := scoresOf(t, groundState(t, "general", r.Damage(truth)), truth).F; f < 0.92 {
					t.Errorf("%s under %s noise, inverted %t: F = %.3f", shape, noise, i == 1, f)
				}
			}
		}
	}
}

func TestSoftEdgesLoseNoObject(t *testing.T) {
	skipIfShort(t)
	truth := drawMask(300, 300, func(x, y int) bool { return math.Hypot(float64(x-140), float64(y-160)) < 80 })
	for _, blur := range []float64{4, 16} {
		for _, sigma := range []float64{0, 0.05, 0.2, 0.6} {
			r := gaussian(sigma)
			r.Blur = blur
			if f := scoresOf(t, groundState(t, "general", r.Damage(truth)), truth).F; f < 0.92 {
				t.Errorf("blur %g, noise %g: F = %.3f", blur, sigma, f)
			}
		}
	}
}

func TestThinWritingSurvivesNoise(t *testing.T) {
	skipIfShort(t)
	for name, c := range map[string]struct {
		recipe synth.Recipe
		least  float64
	}{
		"hairlines, faint noise": {synth.Recipe{Scene: synth.Strokes, Stroke: 1, Black: 0.2, White: 0.8, Gaussian: 0.1}, 0.99},
		"hairlines, impulses":    {synth.Recipe{Scene: synth.Strokes, Stroke: 1, Impulse: 0.01}, 0.98},
		"text, Gaussian":         {synth.Recipe{Scene: synth.Text, Black: 0.35, White: 0.65, Gaussian: 0.4}, 0.9},
		"text, impulses":         {synth.Recipe{Scene: synth.Text, Impulse: 0.1}, 0.95},
		"text, correlated":       {synth.Recipe{Scene: synth.Text, Pink: 4}, 0.98},
		"probability map":        {synth.Recipe{Scene: synth.Vessels, Blur: 0.8, Grain: 0.08, Squash: 8}, 0.88},
	} {
		for seed := range uint64(4) {
			r := c.recipe
			r.Seed, r.Width, r.Height, r.Invert = seed, 200, 150, seed%2 == 1
			picture, truth := r.Render()
			if f := scoresOf(t, groundState(t, "general", picture), truth).F; f < c.least {
				t.Errorf("%s, seed %d: F = %.3f, want at least %g", name, seed, f, c.least)
			}
		}
	}
}

func TestCleanPicturesComeBackUnchanged(t *testing.T) {
	skipIfShort(t)
	masks := map[string]*imageio.Mask{
		"line":         drawMask(90, 70, func(_, y int) bool { return y == 33 }),
		"border line":  drawMask(90, 70, func(x, _ int) bool { return x == 0 }),
		"diagonal":     drawMask(90, 70, func(x, y int) bool { return x == y }),
		"grid":         drawMask(90, 70, func(x, y int) bool { return x%3 == 0 || y%3 == 0 }),
		"fine stripes": drawMask(90, 70, func(x, _ int) bool { return x%2 == 0 }),
		"checkerboard": drawMask(90, 70, func(x, y int) bool { return (x+y)%2 == 0 }),
		"dot":          drawMask(90, 70, func(x, y int) bool { return x == 40 && y == 30 }),
		"far dot":      drawMask(700, 600, func(x, y int) bool { return x == 401 && y == 303 }),
		"row":          drawMask(300, 1, func(x, _ int) bool { return x%50 < 3 }),
		"column":       drawMask(1, 300, func(_, y int) bool { return y%50 < 3 }),
		"two pixels":   drawMask(2, 1, func(x, _ int) bool { return x == 1 }),
	}
	for _, scene := range synth.Scenes() {
		for _, stroke := range []float64{1, 3} {
			masks[fmt.Sprint(scene, stroke)] = synth.Recipe{Seed: 1, Width: 180, Height: 140, Scene: synth.Scene(scene), Stroke: stroke}.Truth()
		}
	}
	for name, object := range masks {
		for _, model := range adaptive {
			for i, truth := range []*imageio.Mask{object, inverse(object)} {
				levels := [][2]float32{{0, 1}, {0.45, 0.55}}[(i+len(name))%2]
				if mask := groundState(t, model, inGrays(truth, levels[0], levels[1])); !bytes.Equal(mask.Pix, truth.Pix) {
					t.Errorf("%s changes %s, inverted %t, in grays %v", model, name, i == 1, levels)
				}
			}
		}
	}
}

func TestTwelveBitsInSixteenGiveTheSameMask(t *testing.T) {
	for name, r := range map[string]synth.Recipe{"Gaussian": gaussian(0.7), "correlated": {Pink: 5}, "impulse": {Impulse: 0.2}, "none": {}} {
		r.Seed, r.Width, r.Height, r.Scene = 3, 160, 128, synth.Shapes
		full, truth := r.Render()
		dim := paint(r.Width, r.Height, func(x, y int) float32 { return full.Pix[y*r.Width+x] * 4095 / 65535 })
		for _, model := range adaptive {
			if differ := scoresOf(t, groundState(t, model, dim), groundState(t, model, full)).PixelError; differ > 0.001 {
				t.Errorf("%s, %s noise: %.2f%% of the pixels differ", model, name, 100*differ)
			}
		}
		for _, hot := range []int{1000, 5555, 17017} {
			dim.Pix[hot] = 1
		}
		if wrong := scoresOf(t, groundState(t, "general", dim), truth).PixelError; wrong > 0.01 {
			t.Errorf("%s noise and hot pixels: %.2f%% wrong pixels", name, 100*wrong)
		}
	}
}

func TestPureNoiseGivesOneColour(t *testing.T) {
	skipIfShort(t)
	for name, r := range map[string]synth.Recipe{
		"Gaussian":          gaussian(0.7),
		"clipped":           {Gaussian: 0.05},
		"correlated":        {Pink: 6},
		"widely correlated": {Pink: 6, PinkBlur: 3},
		"rare impulses":     {Impulse: 0.02},
		"impulses":          {Impulse: 0.3},
		"coin tosses":       {Impulse: 1},
		"few photons":       {Black: 0.1, White: 0.5, Poisson: 3},
	} {
		for seed, side := range []int{48, 64, 100, 160, 161, 400} {
			r.Seed, r.Width, r.Height, r.Scene, r.Invert = uint64(seed), side, side, synth.Blank, seed%2 == 1
			picture, _ := r.Render()
			if white := bytes.Count(groundState(t, adaptive[seed/2%2], picture).Pix, []byte{1}); white%(side*side) != 0 {
				t.Errorf("%s, side %d: %d pixels are white", name, side, white)
			}
		}
	}
}

func TestBlankPageIsWhite(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	const width, height = 300, 400
	scan := func(gray func(x, y float64) float64) *imageio.Gray {
		return paint(width, height, func(x, y int) float32 {
			return float32(min(math.Round(255*gray(float64(x)/width, float64(y)/height)), 255) / 255)
		})
	}
	textured, _ := synth.Recipe{Width: width, Height: height, Scene: synth.Blank, Invert: true, White: 0.85, Grain: 0.03, Gaussian: 0.01, Light: 0.15}.Render()
	for name, page := range map[string]*imageio.Gray{
		"even":      scan(func(_, _ float64) float64 { return 0.8 }),
		"noisy":     scan(func(_, _ float64) float64 { return 0.8 + 0.03*rng.NormFloat64() }),
		"saturated": scan(func(_, _ float64) float64 { return 1.01 + 0.03*rng.NormFloat64() }),
		"shaded":    scan(func(x, _ float64) float64 { return 0.9 - 0.35*x }),
		"vignetted": scan(func(x, y float64) float64 {
			return 0.95 - (x-0.5)*(x-0.5)/2 - (y-0.5)*(y-0.5)/2 + 0.01*rng.NormFloat64()
		}),
		"blocky":   scan(func(x, y float64) float64 { return 0.9 + float64(int(9*x)*int(7*y)%2)*2/255 }),
		"textured": textured,
	} {
		for _, model := range adaptive {
			if black := bytes.Count(groundState(t, model, page).Pix, []byte{0}); black > 0 {
				t.Errorf("%s, %s page: %d pixels are black", model, name, black)
			}
		}
	}
}
