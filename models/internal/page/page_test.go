package page

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/integer"
	"github.com/isingd/isingd/internal/testing/testaid"
	"github.com/isingd/isingd/models/internal/feature"
	"github.com/isingd/isingd/models/internal/plane"
)

func randomPicture(rng *rand.Rand, width, height int) *plane.Plane {
	picture := &plane.Plane{Width: width, Height: height, Pix: make([]float32, width*height)}
	for i := range picture.Pix {
		picture.Pix[i] = rng.Float32()
	}
	return picture
}

// bars returns vertical strokes, with five stroke widths of paper between them.
func bars(width, height, stroke int, ink, paper float32) *plane.Plane {
	picture := randomPicture(rand.New(rand.NewPCG(1, 1)), width, height)
	for i, noise := range picture.Pix {
		picture.Pix[i] = paper + noise/100
		if i%width/stroke%6 == 2 {
			picture.Pix[i] += ink - paper
		}
	}
	return picture
}

func TestFiltersMatchTheirDefinitions(t *testing.T) {
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 0))
		w, h, radius, sigma := 1+rng.IntN(70), 1+rng.IntN(50), rng.IntN(7), 0.5+2*rng.Float32()
		picture := randomPicture(rng, w, h)
		src := picture.Pix
		var a analysis
		a.pool.Start(t.Context(), 3)
		largest, smallest, blurred := slices.Clone(src), make([]float32, w*h), make([]float32, w*h)
		asPlane := func(pix []float32) *plane.Plane { return &plane.Plane{Width: w, Height: h, Pix: pix} }
		a.pool.Dilate(asPlane(largest), asPlane(largest), radius)
		a.pool.Erode(asPlane(smallest), picture, radius)
		a.blur(asPlane(blurred), picture, sigma)
		for i := range src {
			high, low, sum, total := src[i], src[i], 0.0, 0.0
			for dy := -8; dy <= 8; dy++ {
				for dx := -8; dx <= 8; dx++ {
					v := src[integer.Mirror(i/w+dy, h)*w+integer.Mirror(i%w+dx, w)]
					if max(dx, -dx, dy, -dy) <= radius {
						high, low = max(high, v), min(low, v)
					}
					weight := math.Exp(-float64(dx*dx+dy*dy) / float64(2*sigma*sigma))
					sum, total = sum+weight*float64(v), total+weight
				}
			}
			if largest[i] != high || smallest[i] != low || math.Abs(float64(blurred[i])-sum/total) > 0.005 {
				t.Fatalf("seed %d, pixel %d: dilated, eroded and blurred to %v, %v, %v; want %v, %v, %v",
					seed, i, largest[i], smallest[i], blurred[i], high, low, sum/total)
			}
		}
	}
}

func analyze(ctx context.Context, picture *plane.Plane, workers int, previous any) *analysis {
	in := feature.Input{Picture: &imageio.Gray{Width: picture.Width, Height: picture.Height, Pix: picture.Pix}, Workers: workers}
	a, _ := Family{}.Analyze(ctx, in, previous) // it fails only if ctx ends
	return a.(*analysis)
}

func TestStrokesAreMeasured(t *testing.T) {
	for _, width := range []int{4, 9, 30} {
		picture := bars(400, 40, width, 0.4, 0.8)
		var a analysis
		a.pool.Start(t.Context(), 1)
		a.slope.Resize(picture.Width, picture.Height)
		// The steepest pixels lie half a pixel inside or outside each edge.
		got, _ := a.chooseBlur(picture)
		if !got.found || abs(got.width-float32(width)) > 1.1 || abs(got.contrast-0.5) > 0.07 {
			t.Errorf("strokes of %d pixels and contrast 0.5: measured %+v", width, got)
		}
	}
}

// sliceBytes returns the capacity in bytes of all the slices within v.
func sliceBytes(v reflect.Value) (total int64) {
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			total += sliceBytes(v.Field(i))
		}
	case reflect.Slice:
		total = int64(v.Cap()) * int64(v.Type().Elem().Size())
		fallthrough
	case reflect.Array:
		for i := range v.Len() {
			total += sliceBytes(v.Index(i))
		}
	}
	return total
}

func TestMemoryCoversWhatIsHeld(t *testing.T) {
	for _, size := range [][2]int{{600, 500}, {5000, 3}, {3, 5000}, {250, 40}} {
		held := sliceBytes(reflect.ValueOf(*analyze(t.Context(), bars(size[0], size[1], 40, 0.2, 0.9), 100, nil)))
		if estimate := (Family{}).Memory(nil, size[0], size[1]); held > estimate || 5*held < estimate {
			t.Errorf("%v: holds %d bytes, estimated %d", size, held, estimate)
		}
	}
}

func TestAnalysisRecoversFromCancellationAtAnyStep(t *testing.T) {
	picture := bars(48, 20, 4, 0.2, 0.9)
	want := analyze(t.Context(), picture, 1, nil)
	var reused any
	for steps := 0; ; steps++ {
		ctx := &testaid.Countdown{Context: t.Context(), Left: steps}
		reused = analyze(ctx, picture, 1, reused)
		if ctx.Left >= 0 {
			break
		}
		for k, got := range analyze(t.Context(), picture, 1, reused).planes() {
			if !slices.Equal(got.Pix, want.planes()[k].Pix) {
				t.Fatalf("plane %d is wrong after an analysis that ended at step %d", k, steps)
			}
		}
	}
}
