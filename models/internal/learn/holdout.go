package learn

// What is kept out of training, to validate the network. Of many pictures, some are set aside
// whole. Of a few, each has something that the others lack, so each gives a few parts.

import (
	"cmp"
	"image"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/internal/region"
	"github.com/isingd/isingd/models/score"
)

const (
	// manyPictures is the fewest of which some are set aside whole.
	manyPictures = 30
	// validatedValues is about the most pixels, times their channels, in all parts together,
	// and validatedPictures the most pictures that have any.
	validatedValues, validatedPictures = 2 << 20, 64
	// partMargin is how much of its surroundings the network sees of a part.
	partMargin = 48
)

// holdout decides which pictures are set aside, and how much of each is validated.
type holdout struct {
	order     []int
	aside     int     // how many pictures
	validated int     // how many of them, or else of all, have parts
	share     float64 // of such a picture
}

func newHoldout(pictures int, o *Options) holdout {
	// With nothing held out, θ is still fitted on parts.
	const fittedShare = 0.1
	h := holdout{order: rand.New(rand.NewPCG(o.Seed, streamSplit)).Perm(pictures), validated: pictures, share: cmp.Or(o.Holdout, fittedShare)}
	if pictures >= manyPictures && o.Holdout > 0 {
		h.aside = min(max(1, int(math.Round(o.Holdout*float64(pictures)))), pictures-1)
		h.validated, h.share = h.aside, 1
	}
	h.validated = min(h.validated, validatedPictures)
	return h
}

// part is a rectangle of a picture with its surroundings.
type part struct {
	size   image.Point
	planes [][]float32
	truth  imageio.Mask // unlabelled in the surroundings
}

// apply gives picture i its parts.
func (h holdout) apply(p *Picture, i int, e *dataset.Example, rng *rand.Rand) {
	p.Aside = h.order[i] < h.aside
	if h.order[i] >= h.validated {
		return
	}
	p.Parts = chooseParts(e.Truth, h.share, validatedValues/max(len(e.Planes), 2)/h.validated, rng)
	for _, area := range p.Parts {
		around := area.Inset(-partMargin).Intersect(image.Rectangle{Max: p.size})
		kept := part{size: around.Size(), truth: imageio.Mask{Width: around.Dx(), Height: around.Dy()}}
		kept.truth.Pix = region.Append(nil, e.Truth.Pix, p.size.X, around)
		OnlyWithin(&kept.truth, area.Sub(around.Min))
		for _, values := range e.Planes {
			kept.planes = append(kept.planes, region.Append(nil, values, p.size.X, around))
		}
		p.parts = append(p.parts, kept)
	}
}

// OnlyWithin removes the labels outside the areas.
func OnlyWithin(truth *imageio.Mask, areas ...image.Rectangle) {
	kept := slices.Repeat([]uint8{score.Unlabelled}, len(truth.Pix))
	for _, area := range areas {
		for y := area.Min.Y; y < area.Max.Y; y++ {
			copy(kept[y*truth.Width:][area.Min.X:area.Max.X], truth.Pix[y*truth.Width+area.Min.X:])
		}
	}
	truth.Pix = kept
}

// chooseParts returns a share of the tiles that have labels, but about quota pixels at most.
// They are spread evenly from the blackest to the whitest, so that they are like the whole.
func chooseParts(truth *imageio.Mask, share float64, quota int, rng *rand.Rand) (parts []image.Rectangle) {
	const tilesPerPicture, leastSide, mostSide, fewestTiles = 48, 16, 256, 4
	type tile struct {
		area  image.Rectangle
		white float64
	}
	pixels := quota / 2 // of a tile
	if share < 1 {
		pixels = min(pixels, len(truth.Pix)/tilesPerPicture)
	}
	side := min(max(int(math.Sqrt(float64(pixels))), leastSide), mostSide)
	var marked []tile
	var labels []uint8
	for _, area := range region.Tiles(truth.Width, truth.Height, side) {
		var counts [score.Unlabelled + 1]float64
		labels = region.Append(labels[:0], truth.Pix, truth.Width, area)
		for _, label := range labels {
			counts[label]++
		}
		if counts[0]+counts[1] > 0 {
			marked = append(marked, tile{area, counts[1] / (counts[0] + counts[1])})
		}
	}
	if len(marked) == 0 || share < 1 && len(marked) < fewestTiles {
		return nil
	}
	rng.Shuffle(len(marked), func(i, j int) { marked[i], marked[j] = marked[j], marked[i] })
	slices.SortStableFunc(marked, func(a, b tile) int { return cmp.Compare(a.white, b.white) })
	count := max(1, min(int(math.Round(share*float64(len(marked)))), quota/(marked[0].area.Dx()*marked[0].area.Dy())))
	phase := rng.Float64()
	for k := range count {
		parts = append(parts, marked[int((float64(k)+phase)*float64(len(marked))/float64(count))].area)
	}
	return parts
}

// settleHoldout gives the parts up if they are too few to validate on, or if training cannot spare them.
func (s *Set) settleHoldout(o *Options) {
	const fewestPixels = 20 // of each colour
	var validated, withheld []score.Counts
	for _, p := range s.Pictures {
		for _, part := range p.parts {
			counts := score.OfTruth(&part.truth)
			validated = append(validated, counts)
			if !p.Aside {
				withheld = append(withheld, counts)
			}
		}
		if p.Aside {
			withheld = append(withheld, p.Counts)
		}
	}
	all, inParts, out := byLabel(score.Sum(s.Truths()...)), byLabel(score.Sum(validated...)), byLabel(score.Sum(withheld...))
	enough := min(inParts[0], inParts[1]) >= fewestPixels
	leastLeft := (1 - o.Holdout) / 2
	spared := float64(all[0]-out[0]) >= leastLeft*float64(all[0]) && float64(all[1]-out[1]) >= leastLeft*float64(all[1])
	s.HeldOut = o.Holdout > 0 && enough && spared
	if s.HeldOut {
		return
	}
	if o.Holdout > 0 {
		o.Warn("too little of one colour is marked to hold any of it out, so all of it is trained on")
	}
	for i := range s.Pictures {
		p := &s.Pictures[i]
		p.Aside = false
		if !enough {
			p.Parts, p.parts = nil, nil
		}
	}
}
