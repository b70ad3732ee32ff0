package plane

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func randomPlane(rng *rand.Rand, width, height int) *Plane {
	p := new(Plane)
	p.Resize(width, height)
	for i := range p.Pix {
		p.Pix[i] = rng.Float32() - 0.5
	}
	return p
}

func TestSampleStaysWithinTheMarginsAndMeetsEveryColumn(t *testing.T) {
	p, m := &Plane{Width: 64, Height: 300}, Margins{Left: 1, Top: 2, Right: 3, Bottom: 4}
	const inside = 60 * 294
	for budget, least := range map[int]int{inside: inside, 2000: 1500} {
		indices := slices.Collect(p.Sample(m, budget))
		columns := map[int]bool{}
		for _, i := range indices {
			x, y := i%p.Width, i/p.Width
			if x < 1 || x >= 61 || y < 2 || y >= 296 {
				t.Fatalf("budget %d: (%d, %d) lies in a margin", budget, x, y)
			}
			columns[x] = true
		}
		if len(indices) < least || len(indices) > budget || len(columns) != 60 {
			t.Errorf("budget %d: %d pixels in %d columns", budget, len(indices), len(columns))
		}
	}
}

func TestDilationMatchesItsDefinitionAtAnyRadius(t *testing.T) {
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 0))
		w, h, radius := 1+rng.IntN(70), 1+rng.IntN(30), rng.IntN(40)
		src, dst := randomPlane(rng, w, h), randomPlane(rng, w, h)
		var pool Pool
		pool.Start(t.Context(), 2)
		pool.Dilate(dst, src, radius)
		for i, got := range dst.Pix {
			x, y, want := i%w, i/w, src.Pix[i]
			for row := max(y-radius, 0); row < min(y+radius+1, h); row++ {
				want = max(want, slices.Max(src.Row(row)[max(x-radius, 0):min(x+radius+1, w)]))
			}
			if got != want {
				t.Fatalf("seed %d, pixel %d: %g, want %g", seed, i, got, want)
			}
		}
	}
}

func TestBlurThatShrinksKeepsEveryOtherPixel(t *testing.T) {
	src := randomPlane(rand.New(rand.NewPCG(1, 0)), 45, 19)
	kernel := Kernel{Taps: []float32{0.25, 0.5, 0.25}, Spacing: 2}
	var pool Pool
	var whole, half Plane
	pool.Start(t.Context(), 1)
	pool.Blur(&whole, src, kernel, 1)
	pool.Blur(&half, src, kernel, 2)
	if half.Width != 23 || half.Height != 10 {
		t.Fatalf("size %dx%d, want 23x10", half.Width, half.Height)
	}
	for i, got := range half.Pix {
		if want := whole.Row(i / 23 * 2)[i%23*2]; got != want {
			t.Fatalf("pixel %d: %g, want %g", i, got, want)
		}
	}
}
