package synth

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func TestPresetsAreValidAndRepeatable(t *testing.T) {
	for _, name := range Presets() {
		var previous []float32
		for index := range 200 {
			r, err := Preset(name, 7, index)
			if err != nil {
				t.Fatal(err)
			}
			if err := r.Check(); err != nil {
				t.Fatalf("%s %d: %v", name, index, err)
			}
			if index >= 3 {
				continue
			}
			again, _ := Preset(name, 7, index)
			input, truth := r.Render()
			inputAgain, truthAgain := again.Render()
			if !slices.Equal(input.Pix, inputAgain.Pix) || !slices.Equal(truth.Pix, truthAgain.Pix) {
				t.Errorf("%s %d: two renderings differ", name, index)
			}
			if slices.Equal(input.Pix, previous) {
				t.Errorf("%s %d repeats the picture before it", name, index)
			}
			previous = input.Pix
		}
	}
}

func TestEverySceneAndEffectWorksAtEverySize(t *testing.T) {
	for _, scene := range Scenes() {
		for seed, size := range [][2]int{{1, 1}, {1, 9}, {9, 1}, {2, 2}, {7, 40}, {70, 50}} {
			r := Recipe{
				Seed: uint64(seed), Scene: Scene(scene), Width: size[0], Height: size[1],
				Fade: 1, Blur: 3, Bleed: 1, Stains: 1, Grain: 1, Squash: 5, Light: 1, Pink: 1, Poisson: 5, Gaussian: 1, Impulse: 0.1,
			}
			input, truth := r.Render()
			for _, v := range input.Pix {
				if !(v >= 0 && v <= 1) {
					t.Fatalf("%s at %v: gray %g", scene, size, v)
				}
			}
			both := slices.Contains(truth.Pix, 0) && slices.Contains(truth.Pix, 1)
			if want := r.Scene != Blank && len(truth.Pix) > 1; both != want {
				t.Errorf("%s at %v: both colours = %t, want %t", scene, size, both, want)
			}
		}
	}
}

func TestWithoutEffectsTheInputIsTheTruth(t *testing.T) {
	for _, invert := range []bool{false, true} {
		input, truth := Recipe{Scene: Text, Width: 80, Height: 60, Invert: invert}.Render()
		for i, v := range input.Pix {
			if v != float32(truth.Pix[i]) {
				t.Fatalf("invert %t: pixel %d is %g, but its label is %d", invert, i, v, truth.Pix[i])
			}
		}
	}
}

func TestEveryEffectChangesTheInputButNotTheTruth(t *testing.T) {
	base := Recipe{Scene: Shapes, Width: 90, Height: 90, Pink: 1}
	input, truth := base.Render()
	for _, name := range Effects() {
		r := base
		if err := r.Apply(Strength{name, 0.5, 0.5}); err != nil {
			t.Fatal(err)
		}
		changed, sameTruth := r.Render()
		if slices.Equal(input.Pix, changed.Pix) || !slices.Equal(truth.Pix, sameTruth.Pix) {
			t.Errorf("%s must change the input alone", name)
		}
	}
}

func TestNoiseHasTheStatedMoments(t *testing.T) {
	// A Gaussian blur of σ 1 divides the σ of white noise by 2√π.
	pinkSigma := math.Sqrt(1.0/12) / (2 * math.Sqrt(math.Pi))
	for name, c := range map[string]struct {
		recipe      Recipe
		mean, sigma float64
	}{
		"pink":     {Recipe{Pink: 6}, 3.0 / 7, pinkSigma * 6 / 7},
		"gaussian": {Recipe{Black: 0.4, White: 0.6, Gaussian: 0.5}, 0.4, 0.1},
		"poisson":  {Recipe{Black: 0.25, Poisson: 100}, 0.25, 0.05},
		"impulse":  {Recipe{Impulse: 0.4}, 0.2, 0.4},
	} {
		c.recipe.Scene, c.recipe.Width, c.recipe.Height = Blank, 300, 300
		input, _ := c.recipe.Render()
		values := make([]float64, len(input.Pix))
		for i, v := range input.Pix {
			values[i] = float64(v)
		}
		mean, sigma := stat.MeanStdDev(values, nil)
		if math.Abs(mean/c.mean-1) > 0.03 || math.Abs(sigma/c.sigma-1) > 0.03 {
			t.Errorf("%s: mean %.4f and σ %.4f, want %.4f and %.4f", name, mean, sigma, c.mean, c.sigma)
		}
	}
}

func TestBoundaryDividesTheCorners(t *testing.T) {
	for seed := range uint64(30) {
		truth := Recipe{Seed: seed, Scene: Boundary, Width: 60, Height: 50}.Truth()
		for corner, label := range map[int]uint8{59: 1, 49 * 60: 0} {
			c := newCanvas(60, 50)
			copy(c.Pix, truth.Pix)
			c.keepRegion(corner)
			if truth.Pix[corner] != label || !slices.Equal(c.Pix, truth.Pix) {
				t.Errorf("seed %d: label %d is not one region holding pixel %d", seed, label, corner)
			}
		}
	}
}

func TestCheckNamesTheCulprit(t *testing.T) {
	for want, r := range map[string]Recipe{
		"size 0x5":    {Scene: Text, Height: 5},
		`"clouds"`:    {Scene: "clouds", Width: 5, Height: 5},
		"impulse=2":   {Scene: Text, Width: 5, Height: 5, Impulse: 2},
		"blur=NaN":    {Scene: Text, Width: 5, Height: 5, Blur: math.NaN()},
		"stroke":      {Scene: Text, Width: 5, Height: 5, Stroke: 0.1},
		"below white": {Scene: Text, Width: 5, Height: 5, Black: 0.6, White: 0.5},
	} {
		if err := r.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want it to name %s", err, want)
		}
	}
}

func TestMalformedStrengthsAreRefused(t *testing.T) {
	for _, text := range []string{"blur", "blur=", "blur=2:1", "blur=1:2:3", "=1", "rain=1"} {
		if new(Strength).UnmarshalText([]byte(text)) == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}
