package models

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models/synth"
)

// everyFeature has the features that all kinds of picture share, each with a
// different parameter.
const everyFeature = `{"format": 1,
	"edge": {"constant": 9, "difference": -0.5, "agreement": 1, "step": -2, "step_peak": -3},
	"bias": {"constant": 0.25, "difference": -0.75, "estimate": -1.5},
	"field": {"constant": 0.125, "difference": -0.375, "estimate": -1.25, "evidence": -0.0625}}`

func mustParse(t testing.TB, text string) *Model {
	t.Helper()
	m, err := Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func weigh(t testing.TB, w *Weigher, m *Model, picture *imageio.Gray) *ising.Grid {
	t.Helper()
	grid := new(ising.Grid)
	if err := w.Weigh(t.Context(), m, picture, grid); err != nil {
		t.Fatal(err)
	}
	return grid
}

func digest(g *ising.Grid) string {
	sum := sha256.New()
	for _, weights := range [][]float32{g.Right, g.Down, g.Bias, g.Field} {
		_ = binary.Write(sum, binary.LittleEndian, weights) // a hash cannot fail
	}
	return fmt.Sprintf("%.8x", sum.Sum(nil))
}

// wholeNumberPictures returns a picture for each path through the analysis of two
// levels. They are made with integers, and so are the same on any CPU.
func wholeNumberPictures(width, height int) map[string]*imageio.Gray {
	rng := rand.New(rand.NewPCG(1, 2))
	white := make([]int, (width+4)*(height+4))
	for i := range white {
		white[i] = int(rng.Uint64()%64 + rng.Uint64()%64)
	}
	at := func(x, y int) int { return white[y*(width+4)+x] }
	pictures := map[string]*imageio.Gray{}
	for name, gray := range map[string]func(x, y, label int) int{
		"blank":       func(x, y, _ int) int { return 100 + at(x, y) },
		"plain":       func(x, y, label int) int { return 40 + 150*label + at(x, y)/8 },
		"independent": func(x, y, label int) int { return 50 + 30*label + at(x, y) },
		"impulses":    func(x, y, label int) int { return 255 * (label ^ min(1, at(x, y)/95)) },
		"correlated": func(x, y, label int) int {
			sum, taps := 0, []int{1, 4, 6, 4, 1}
			for j := range 25 {
				sum += taps[j%5] * taps[j/5] * at(x+j%5, y+j/5)
			}
			return 30*label + sum/128
		},
	} {
		pictures[name] = paint(width, height, func(x, y int) float32 {
			return float32(gray(x, y, (x+y/2)/70%2*(y/50%2))) / 255
		})
	}
	return pictures
}

func paint(width, height int, gray func(x, y int) float32) *imageio.Gray {
	picture := &imageio.Gray{Width: width, Height: height, Pix: make([]float32, width*height)}
	for i := range picture.Pix {
		picture.Pix[i] = gray(i%width, i/width)
	}
	return picture
}

// Users' model files rely on what each feature means. A change that fails this
// test needs a new feature name, not new digests.
func TestFeaturesKeepTheirValuesForAnyWorkers(t *testing.T) {
	want := map[string]string{
		"independent": "035b6c94c9220ab1",
		"impulses":    "805013c09d4f5e2d",
		"correlated":  "b6eacee767385b15",
		"plain":       "af9195607d266053",
		"blank":       "cd6994967fc5b169",
	}
	m := mustParse(t, everyFeature)
	reused := Weigher{Workers: 3}
	for name, picture := range wholeNumberPictures(517, 301) {
		for _, w := range []*Weigher{{}, &reused} {
			if got := digest(weigh(t, w, m, picture)); got != want[name] {
				t.Errorf("%q: %q, with %d workers; want %q", name, got, w.Workers, want[name])
			}
		}
	}
}

func TestPaperWeightsFollowTheirDefinition(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, size := range [][2]int{{1, 1}, {1, 9}, {9, 1}, {2, 2}, {67, 45}} {
		picture := paint(size[0], size[1], func(int, int) float32 { return rng.Float32() })
		grid, x := weigh(t, new(Weigher), mustLoad(t, "testdata/format1.json"), picture), picture.Pix
		check := func(what string, i int, got float32, want float64) {
			if math.Abs(float64(got)-want) > 1e-4 {
				t.Fatalf("%v: %s[%d] = %g, want %g", size, what, i, got, want)
			}
		}
		for i := range x {
			if (i+1)%size[0] != 0 {
				check("Right", i, grid.Right[i], 20.2-170*math.Abs(float64(x[i]-x[i+1])))
			}
			if below := i + size[0]; below < len(x) {
				check("Down", i, grid.Down[i], 20.2-170*math.Abs(float64(x[i]-x[below])))
			}
		}
		for k := range grid.Perimeter() {
			check("Bias", k, grid.Bias[k], 11.52-23.1*float64(x[grid.PerimeterPixel(k)]))
		}
	}
}

// Training relies on this.
func TestWeightsAreThetaTimesFeatures(t *testing.T) {
	m, picture := mustParse(t, everyFeature), wholeNumberPictures(150, 120)["correlated"]
	right, field := make([]float64, len(picture.Pix)), make([]float64, len(picture.Pix))
	err := new(Weigher).Features(t.Context(), m, picture, func(k int, values *ising.Grid) {
		name, sum, of := m.Parameters()[k], right, values.Right
		switch name[:4] {
		case "bias":
			return
		case "fiel":
			sum, of = field, values.Field
		}
		if slices.Max(of) == 0 {
			t.Errorf("%s is never positive", name)
		}
		for i, v := range of {
			sum[i] += m.Theta()[k] * float64(v)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	grid := weigh(t, new(Weigher), m, picture)
	for i := range right {
		if math.Abs(float64(grid.Right[i])-right[i])+math.Abs(float64(grid.Field[i])-field[i]) > 1e-4 {
			t.Fatalf("pixel %d: weights %g and %g, sums %g and %g", i, grid.Right[i], grid.Field[i], right[i], field[i])
		}
	}
}

func TestWeightsAreFiniteAtAnySizeAndScale(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	var w Weigher
	check := func(name string, picture *imageio.Gray) {
		for _, m := range append(Shipped(), mustParse(t, everyFeature)) {
			if _, pegged := m.Pegs(); pegged {
				continue
			}
			grid := weigh(t, &w, m, picture)
			for _, v := range slices.Concat(grid.Right, grid.Down, grid.Bias, grid.Field) {
				if math.IsNaN(float64(v)) || math.IsInf(float64(v), 0) {
					t.Fatalf("%s on %s, %dx%d: a weight is %g", m.Name(), name, picture.Width, picture.Height, v)
				}
			}
		}
	}
	sides := []int{1, 2, 3, 5, 8, 9, 33, 140}
	for _, width := range sides {
		for _, height := range sides {
			for name, picture := range wholeNumberPictures(width, height) {
				scale := []float32{1, 1, 1e-4, 1e-20, 1e-36, 1e-42}[rng.IntN(6)]
				check(fmt.Sprint(name, " times ", scale), paint(width, height, func(x, y int) float32 { return scale * picture.Pix[y*width+x] }))
			}
			check("nearly equal grays", paint(width, height, func(x, _ int) float32 { return 0.3 + float32(x/4%2+rng.IntN(2))*3e-8 }))
		}
	}
}

func TestWeighStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var w Weigher
	m := mustParse(t, everyFeature)
	for name, picture := range wholeNumberPictures(150, 120) {
		if err := w.Weigh(ctx, m, picture, new(ising.Grid)); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: error %v", name, err)
		}
		if digest(weigh(t, &w, m, picture)) != digest(weigh(t, new(Weigher), m, picture)) {
			t.Errorf("%s: the cancelled call has changed the next", name)
		}
	}
}

func TestMemoryIsPredictedAndThenReused(t *testing.T) {
	const width, height = 600, 500
	m, pictures := mustParse(t, everyFeature), wholeNumberPictures(width, height)
	var w Weigher
	var grid ising.Grid
	var start, before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&start)
	for range 3 {
		runtime.ReadMemStats(&before)
		for _, picture := range pictures {
			if err := w.Weigh(t.Context(), m, picture, &grid); err != nil {
				t.Fatal(err)
			}
		}
		runtime.GC()
		runtime.ReadMemStats(&after)
	}
	if held := int64(after.HeapAlloc - start.HeapAlloc); held > m.Memory(width, height) {
		t.Errorf("holds %d bytes, but %d were predicted", held, m.Memory(width, height))
	}
	if again := after.TotalAlloc - before.TotalAlloc; again > width*height/8 {
		t.Errorf("the same pictures again allocate %d bytes", again)
	}
	runtime.KeepAlive([]any{&w, &grid, pictures})
}

func BenchmarkWeigh(b *testing.B) {
	for _, c := range []struct {
		model, noise  string
		strength      float64
		width, height int
	}{
		{"paper", "pink", 6, 400, 400},
		{"general", "pink", 6, 400, 400},
		{"general", "gaussian", 0.02, 1920, 1080},
		{"general", "gaussian", 1, 1920, 1080},
		{"general", "pink", 6, 1920, 1080},
		{"general", "impulse", 0.3, 1920, 1080},
	} {
		b.Run(fmt.Sprintf("%s/%s=%g/%dx%d", c.model, c.noise, c.strength, c.width, c.height), func(b *testing.B) {
			recipe := synth.Recipe{Seed: 1, Width: c.width, Height: c.height, Scene: synth.Shapes}
			if err := recipe.Apply(synth.Strength{Effect: c.noise, Low: c.strength, High: c.strength}); err != nil {
				b.Fatal(err)
			}
			picture, _ := recipe.Render()
			m := mustLoad(b, c.model)
			var w Weigher
			var grid ising.Grid
			for b.Loop() {
				if err := w.Weigh(b.Context(), m, picture, &grid); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func TestAPixelThatIsNotFiniteIsNamed(t *testing.T) {
	const width, height = 11, 7 // two blocks of the vector kernel and a rest
	for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		for i := range width * height {
			picture := &imageio.Gray{Width: width, Height: height, Pix: make([]float32, width*height)}
			picture.Pix[i] = float32(bad)
			want := fmt.Sprintf("pixel (%d, %d) is %v", i%width, i/width, bad)
			for _, m := range Shipped() {
				for _, err := range []error{
					new(Weigher).Weigh(t.Context(), m, picture, new(ising.Grid)),
					new(Weigher).Features(t.Context(), m, picture, func(int, *ising.Grid) {}),
				} {
					if err == nil || !strings.Contains(err.Error(), want) {
						t.Fatalf("%s: error %v, want %q", m.Name(), err, want)
					}
				}
			}
		}
	}
}
