package score

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio"
)

func compare(t *testing.T, mask, truth *imageio.Mask) Counts {
	t.Helper()
	c, err := Compare(mask, truth)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func mask3x2(pix ...uint8) *imageio.Mask { return &imageio.Mask{Width: 3, Height: 2, Pix: pix} }

func TestScoresOfAWorkedExample(t *testing.T) {
	c := compare(t, mask3x2(1, 1, 0, 0, 0, 0), mask3x2(1, 0, 0, 0, 0, 0))
	white := Scores{PixelError: 1.0 / 6, EdgeError: 3.0 / 7, F: 2.0 / 3, IoU: 0.5}
	black := Scores{PixelError: 1.0 / 6, EdgeError: 3.0 / 7, F: 8.0 / 9, IoU: 0.8}
	for class, want := range map[Class]Scores{White: white, Black: black, Auto: white} {
		if got := c.Scores(class); got != want {
			t.Errorf("%s: %+v, want %+v", class, got, want)
		}
	}
}

func TestAnInvertedMaskHasNoWrongEdges(t *testing.T) {
	got := compare(t, mask3x2(1, 1, 0, 0, 1, 0), mask3x2(0, 0, 1, 1, 0, 1)).Scores(White)
	if want := (Scores{PixelError: 1}); got != want {
		t.Errorf("%+v, want %+v", got, want)
	}
}

func TestMeanUsesOneClassForAllImages(t *testing.T) {
	blank := mask3x2(1, 1, 1, 1, 1, 1)
	images := []Counts{compare(t, blank, blank), compare(t, blank, mask3x2(0, 0, 0, 0, 1, 1))}
	if class, f := Auto.Resolve(images...), Mean(images, Auto).F; class != Black || f != 0.5 {
		t.Errorf("class %s with F %g, want black with 0.5", class, f)
	}
}

func TestCompareNamesBothSizes(t *testing.T) {
	_, err := Compare(&imageio.Mask{Width: 2, Height: 3, Pix: make([]uint8, 6)}, mask3x2(0, 0, 0, 0, 0, 0))
	if err == nil || !strings.Contains(err.Error(), "2x3") || !strings.Contains(err.Error(), "3x2") {
		t.Errorf("error = %v, want both sizes", err)
	}
}

func TestOtsuMinimizesTheVarianceWithinGroups(t *testing.T) {
	scatter := func(g *imageio.Gray, white func(i int) bool) float64 {
		var n, sum, squares [2]float64
		for i, v := range g.Pix {
			k := 0
			if white(i) {
				k = 1
			}
			n[k], sum[k], squares[k] = n[k]+1, sum[k]+float64(v), squares[k]+float64(v)*float64(v)
		}
		return squares[0] - sum[0]*sum[0]/max(n[0], 1) + squares[1] - sum[1]*sum[1]/max(n[1], 1)
	}
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 0))
		g := &imageio.Gray{Width: 40, Height: 1}
		for range g.Width {
			g.Pix = append(g.Pix, float32(rng.IntN(256))/65535)
		}
		want := math.Inf(1)
		for _, level := range g.Pix {
			want = min(want, scatter(g, func(i int) bool { return g.Pix[i] > level }))
		}
		m := Otsu(g)
		if got := scatter(g, func(i int) bool { return m.Pix[i] == 1 }); got > want*(1+1e-9) {
			t.Errorf("seed %d: scatter %g, want %g", seed, got, want)
		}
	}
}

func TestOtsuPassesOverPixelsThatAreNotFinite(t *testing.T) {
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	for _, c := range []struct {
		bad  float32
		want uint8
	}{{nan, 0}, {inf, 1}, {-inf, 0}} {
		got := Otsu(&imageio.Gray{Width: 5, Height: 1, Pix: []float32{0.1, 0.11, c.bad, 0.3, 0.31}})
		if !slices.Equal(got.Pix, []uint8{0, 0, c.want, 1, 1}) {
			t.Errorf("with %v: %v", c.bad, got.Pix)
		}
	}
}
