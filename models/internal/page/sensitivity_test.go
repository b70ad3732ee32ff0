package page

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/internal/feature"
	"github.com/isingd/isingd/models/internal/plane"
	"github.com/isingd/isingd/models/internal/testing/featuretest"
)

const marks, markPixels = 48, 4 * 14

// markAt returns which short stroke of a page of 192×96 pixels holds pixel i, or −1.
func markAt(i int) int {
	x, y := i%192, i/192
	if x%16 < 6 || x%16 >= 10 || y%24 < 5 || y%24 >= 19 {
		return -1
	}
	return y/24*12 + x/16
}

// scan draws each mark with its share of full ink, slightly blurred and under noise.
func scan(t *testing.T, share func(mark int) float32) *plane.Plane {
	t.Helper()
	drawn := &plane.Plane{Width: 192, Height: 96, Pix: make([]float32, 192*96)}
	for i := range drawn.Pix {
		if mark := markAt(i); mark >= 0 {
			drawn.Pix[i] = share(mark)
		}
	}
	var a analysis
	a.pool.Start(t.Context(), 1)
	defer a.pool.Stop()
	page := randomPicture(rand.New(rand.NewPCG(1, 1)), drawn.Width, drawn.Height)
	ink := &plane.Plane{Width: drawn.Width, Height: drawn.Height, Pix: make([]float32, len(drawn.Pix))}
	a.blur(ink, drawn, 0.7)
	for i, noise := range page.Pix {
		page.Pix[i] = 0.85 - 0.65*ink.Pix[i] + noise/25
	}
	return page
}

// found solves a page. It returns how many marks are mostly ink, and how many other pixels are.
func found(t *testing.T, page *plane.Plane, sensitivity float32) (count, stray int) {
	t.Helper()
	labels := featuretest.Solve(t, feature.Input{
		Picture: (*imageio.Gray)(page), Terms: featuretest.ShippedTerms(t, "document", Family{}), Sensitivity: sensitivity,
	})
	var areas [marks]int
	for i, label := range labels {
		switch mark := markAt(i); {
		case label != 0:
		case mark < 0:
			stray++
		default:
			areas[mark]++
		}
	}
	return len(slices.DeleteFunc(areas[:], func(area int) bool { return area < markPixels/2 })), stray
}

func TestHigherSensitivityKeepsFainterInk(t *testing.T) {
	page := scan(t, func(mark int) float32 {
		if mark%2 == 0 {
			return 1
		}
		return 0.25 + float32(mark)/100
	})
	var counts []int
	for _, sensitivity := range []float32{-1, -0.5, 0, 0.5, 1} {
		count, _ := found(t, page, sensitivity)
		counts = append(counts, count)
	}
	if !slices.IsSorted(counts) || counts[0] < marks/2 || counts[1] == counts[2] || counts[2] == counts[3] {
		t.Errorf("%v marks at sensitivities from -1 to 1", counts)
	}
}

func TestSensitivityLeavesCleanAndBlankPagesAlone(t *testing.T) {
	for _, share := range []float32{0, 1} {
		page, want := scan(t, func(int) float32 { return share }), int(share)*marks
		for _, sensitivity := range []float32{-1, 1} {
			if count, stray := found(t, page, sensitivity); count != want || stray > want*markPixels/10 {
				t.Errorf("sensitivity %v: %d marks, want %d; %d stray pixels", sensitivity, count, want, stray)
			}
		}
	}
}
