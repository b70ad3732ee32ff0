package train

// A bias acts only on the perimeter, and it alone tells a mask from its inverse.
// Where objects seldom touch the border, whole pictures teach it "the border is
// black" instead of "dark is black", and a picture with much white on its border
// comes out inverted. Small squares from within the pictures have perimeters of both
// colours. A few are enough; all of them would also shift the edges' parameters
// towards what suits small squares, and double the time.

import (
	"image"
	"math/rand/v2"
	"slices"

	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/internal/region"
)

// needsBiasPatches reports whether nothing but its bias decides which side of a
// boundary the model makes white.
func needsBiasPatches(m *models.Model) bool {
	_, pegged := m.Pegs()
	return layoutOf(m).has(bias) && !m.GraphCut() && !pegged
}

// withBiasPatches returns the samples with some of their squares: as many black as
// white and as mixed ones, as far as there are any. Each follows its own sample, so
// that batches take about equally long.
func withBiasPatches(samples []*sample, rng *rand.Rand) []*sample {
	// Each kind gets one square in oneIn, but at least fewest. Both are empirical.
	const side, oneIn, fewest = 8, 100, 16
	const mixed = 2 // the other kinds are the labels
	type square struct {
		sample int
		area   image.Rectangle
	}
	var byKind [mixed + 1][]square
	total := 0
	for i, s := range samples {
		for _, area := range region.Tiles(s.truth.Width, s.truth.Height, side) {
			label, uniform := uniformLabel(&s.truth, area)
			if !uniform {
				label = mixed
			}
			byKind[label] = append(byKind[label], square{i, area})
			total++
		}
	}
	groups := make([][]*sample, len(samples))
	for i, s := range samples {
		groups[i] = []*sample{s}
	}
	for _, squares := range byKind {
		for _, k := range rng.Perm(len(squares))[:min(len(squares), max(fewest, total/oneIn))] {
			chosen := squares[k]
			groups[chosen.sample] = append(groups[chosen.sample], samples[chosen.sample].part(chosen.area))
		}
	}
	return slices.Concat(groups...)
}
