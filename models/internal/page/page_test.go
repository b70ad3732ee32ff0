package page

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/integer"
	"github.com/isingd/isingd/internal/testing/testaid"
)

func randomPicture(rng *rand.Rand, width, height int) *imageio.Gray {
	picture := &imageio.Gray{Width: width, Height: height, Pix: make([]float32, width*height)}
	for i := range picture.Pix {
		picture.Pix[i] = rng.Float32()
	}
	return picture
}

// bars returns vertical strokes, with five stroke widths of paper between them.
func bars(width, height, stroke int, ink, paper float32) *imageio.Gray {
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
		src := randomPicture(rng, w, h).Pix
		var s sheet
		s.reset(t.Context(), w, h, 3)
		largest, smallest, blurred := slices.Clone(src), make([]float32, w*h), make([]float32, w*h)
		s.dilate(largest, largest, radius)
		s.erode(smallest, src, radius)
		s.blur(blurred, src, sigma)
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

func TestSurveyMeasuresStrokes(t *testing.T) {
	for _, stroke := range []int{4, 9, 30} {
		picture := bars(400, 40, stroke, 0.4, 0.8)
		p := Study{depth: make([]float32, len(picture.Pix)), slope: make([]float32, len(picture.Pix))}
		p.sheet.reset(t.Context(), picture.Width, picture.Height, 1)
		p.surveyor.reset(&p.sheet)
		// The steepest pixels lie half a pixel inside or outside each edge.
		got, _ := p.firstLook(picture.Pix)
		if !got.found || abs(got.width-float32(stroke)) > 1.1 || abs(got.contrast-0.5) > 0.07 {
			t.Errorf("strokes of %d pixels and contrast 0.5: measured %+v", stroke, got)
		}
	}
}

func TestMemoryCoversWhatIsHeld(t *testing.T) {
	for _, size := range [][2]int{{600, 500}, {5000, 3}, {3, 5000}} {
		var p Study
		p.Run(t.Context(), bars(size[0], size[1], 40, 0.2, 0.9), 100)
		held := cap(p.marks) + 4*cap(p.queue) + 4*cap(p.surveyor.samples) + 20*cap(p.surveyor.crossings)
		for _, plane := range p.planes() {
			held += 4 * cap(*plane)
		}
		for _, own := range p.sheet.scratch {
			held += 4 * (cap(own.row) + cap(own.forward) + cap(own.back))
		}
		if estimate := Memory(size[0], size[1]); int64(held) > estimate || 5*int64(held) < estimate {
			t.Errorf("%v: holds %d bytes, estimated %d", size, held, estimate)
		}
	}
}

func TestStudyRecoversFromCancellationAtAnyStep(t *testing.T) {
	picture := bars(48, 20, 4, 0.2, 0.9)
	var want, p Study
	want.Run(t.Context(), picture, 1)
	for steps := 0; ; steps++ {
		ctx := &testaid.Countdown{Context: t.Context(), Left: steps}
		if p.Run(ctx, picture, 1); ctx.Left >= 0 {
			break
		}
		p.Run(t.Context(), picture, 1)
		for k, plane := range p.planes() {
			if !slices.Equal(*plane, *want.planes()[k]) {
				t.Fatalf("plane %d is wrong after a study that ended at step %d", k, steps)
			}
		}
	}
}
