package twolevel

import (
	"slices"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/internal/feature"
	"github.com/isingd/isingd/models/internal/pixel"
	"github.com/isingd/isingd/models/internal/testing/featuretest"
)

var sensitivities = []float32{-1, -0.5, 0, 0.5, 1}

// squareAt returns which of 16 squares of 256 pixels holds pixel i, or −1.
func squareAt(i int) int {
	x, y := i%side, i/side
	if min(x%40, y%40) < 12 || max(x%40, y%40) >= 28 {
		return -1
	}
	return y/40*4 + x/40
}

// squares draws each square at its share of the way from the background to the objects.
func squares(background, object float64, share func(square int) float64, noise func(int) float64) []float32 {
	pix := draw(background, background, noise)
	for i := range pix {
		if square := squareAt(i); square >= 0 {
			pix[i] += float32((object - background) * share(square))
		}
	}
	return pix
}

// found solves a picture. It returns how many squares are mostly objects, and how
// many other pixels are.
func found(t *testing.T, model string, pix []float32, sensitivity float32, object uint8) (count, stray int) {
	t.Helper()
	labels := featuretest.Solve(t, feature.Input{
		Picture: &imageio.Gray{Width: side, Height: side, Pix: pix}, Sensitivity: sensitivity,
		Terms: featuretest.ShippedTerms(t, model, pixel.Family{}, Family{}),
	})
	var areas [16]int
	for i, label := range labels {
		switch square := squareAt(i); {
		case label != object:
		case square < 0:
			stray++
		default:
			areas[square]++
		}
	}
	return len(slices.DeleteFunc(areas[:], func(area int) bool { return area < 128 })), stray
}

func TestHigherSensitivityKeepsFainterObjects(t *testing.T) {
	share := func(square int) float64 { return min(0.2+0.08*float64(square), 1) }
	for name, noise := range map[string]func(int) float64{"weak": gaussian(1, 0.01), "strong": gaussian(2, 0.1), "smooth": smooth(t, 3, 0.1)} {
		for object, pix := range [][]float32{squares(0.8, 0.2, share, noise), squares(0.2, 0.8, share, noise)} {
			for _, model := range []string{"general", "regions"} {
				if model == "regions" && name == "smooth" {
					continue // it is made for independent noise
				}
				var counts []int
				for _, sensitivity := range sensitivities {
					count, stray := found(t, model, pix, sensitivity, uint8(object))
					counts = append(counts, count)
					if stray > len(pix)/50 {
						t.Errorf("%s, %s noise, label %d: %d stray pixels at sensitivity %v", model, name, object, stray, sensitivity)
					}
				}
				if !slices.IsSorted(counts) || counts[1] == counts[2] || counts[2] == counts[3] {
					t.Errorf("%s, %s noise, label %d: %v squares at the sensitivities %v", model, name, object, counts, sensitivities)
				}
			}
		}
	}
}

func TestSensitivityLeavesCleanAndBlankPicturesAlone(t *testing.T) {
	for name, test := range map[string]struct {
		share float64
		noise func(int) float64
		want  int
	}{
		"drawn": {1, gaussian(1, 0), 16}, "clean": {1, gaussian(2, 0.03), 16},
		"flat": {0, gaussian(3, 0), 0}, "blank": {0, gaussian(4, 0.1), 0},
	} {
		pix := squares(0.2, 0.8, func(int) float64 { return test.share }, test.noise)
		for _, model := range []string{"general", "regions"} {
			for _, sensitivity := range []float32{-1, 1} {
				if count, stray := found(t, model, pix, sensitivity, 1); count != test.want || stray > 0 {
					t.Errorf("%s, %s, sensitivity %v: %d squares and %d stray pixels", model, name, sensitivity, count, stray)
				}
			}
		}
	}
}
