// Package crop cuts the squares that a network trains on out of labelled pictures, and
// varies them, so that a few pictures teach what is common to many.
package crop

import (
	"image"
	"math"
	"math/rand/v2"
	"sort"

	"github.com/isingd/isingd/models/score"
)

// Picture is a labelled picture, or a part of one.
type Picture struct {
	Size   image.Point
	Planes [][]float32 // normalized
	Labels []uint8     // 0, 1 or [score.Unlabelled]
}

// anchor is a pixel that a crop may be cut around.
type anchor struct {
	picture *Picture
	pixel   int
}

// anchors draws pixels of one label.
type anchors struct {
	all  []anchor
	sums []float64 // of the weights up to and including each
}

func (a *anchors) total() float64 {
	if len(a.sums) == 0 {
		return 0
	}
	return a.sums[len(a.sums)-1]
}

func (a *anchors) add(at anchor, weight float64) {
	a.all, a.sums = append(a.all, at), append(a.sums, a.total()+weight)
}

func (a *anchors) draw(rng *rand.Rand) anchor {
	return a.all[min(sort.SearchFloat64s(a.sums, rng.Float64()*a.total()), len(a.all)-1)]
}

// Pool is the pictures that crops are cut from. The zero value is empty.
type Pool struct{ byLabel [2]anchors }

// Add adds a picture. It is drawn in proportion to the square root of its labelled
// pixels, since a large picture holds more, but also repeats itself.
func (p *Pool) Add(picture *Picture, rng *rand.Rand) {
	const pixelsPerAnchor, leastAnchors = 512, 16
	var counts [score.Unlabelled + 1]int
	for _, label := range picture.Labels {
		counts[label]++
	}
	weight := 1 / math.Sqrt(float64(max(1, counts[0]+counts[1])))
	for label := range p.byLabel {
		stride := min(max(1, counts[label]/leastAnchors), pixelsPerAnchor)
		seen, next := 0, rng.IntN(stride)
		for i, l := range picture.Labels {
			if int(l) != label {
				continue
			}
			if seen == next {
				p.byLabel[label].add(anchor{picture, i}, weight*float64(stride))
				next = (seen/stride+1)*stride + rng.IntN(stride)
			}
			seen++
		}
	}
}

// Empty reports whether the pool has no labelled pixel.
func (p *Pool) Empty() bool { return len(p.byLabel[0].all)+len(p.byLabel[1].all) == 0 }

// draw returns a labelled pixel. Each label has a least share, so that many crops hold
// an object even where objects are rare.
func (p *Pool) draw(rng *rand.Rand) anchor {
	const leastShare = 0.3
	black, white := p.byLabel[0].total(), p.byLabel[1].total()
	share := white / (black + white)
	if black > 0 && white > 0 {
		share = min(max(share, leastShare), 1-leastShare)
	}
	if rng.Float64() < share {
		return p.byLabel[1].draw(rng)
	}
	return p.byLabel[0].draw(rng)
}
