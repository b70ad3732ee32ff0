package train

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/parallel"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
)

const (
	// Larger pictures are cut into tiles, so that one of them can use all cores.
	largestSample = 512 * 512
	largestTile   = 256
	smallestTile  = 64
)

// corpus is what training keeps of the examples.
type corpus struct {
	samples           []*sample
	sizes             []int // pixels of each example
	training, heldOut []dataset.Source
	sampled           bool // whether parts of pictures were left out
	rarer             score.Class
	hash              string
}

// digest is what is left of one example once it has been read.
type digest struct {
	samples             []*sample
	counts              score.Counts // of the truth against itself
	hash                [sha256.Size]byte
	warnings            []string
	oneColour, inverted bool
	err                 error
}

// readCorpus reads and checks every source, so that a fault shows before any
// time is spent, and keeps the features of those that it trains on.
func readCorpus(ctx context.Context, sources []dataset.Source, start *models.Model, o *Options) (*corpus, error) {
	order := rand.New(rand.NewPCG(o.Seed, streamSplit)).Perm(len(sources))
	held := min(int(math.Round(o.Holdout*float64(len(sources)))), len(sources)-1)
	used := min(len(sources)-held, max(1, o.Pixels/(smallestTile*smallestTile)))
	trains := func(i int) bool { return order[i] < used }

	digests, readers := make([]digest, len(sources)), make([]reader, max(1, o.Workers))
	var progress sync.Mutex
	done := 0
	parallel.For(len(readers), len(sources), func(worker, i int) {
		if ctx.Err() != nil {
			return
		}
		e, err := sources[i].Load(ctx)
		if digests[i].err = err; err != nil {
			return
		}
		digests[i] = digestOf(e)
		if trains(i) {
			rng := rand.New(rand.NewPCG(o.Seed, streamTiles+uint64(i)))
			digests[i].samples, digests[i].err = readers[worker].sample(ctx, e, start, chooseTiles(e.Truth, o.Pixels/used, rng))
		}
		progress.Lock()
		defer progress.Unlock()
		done++
		o.report(Progress{Stage: StageRead, Step: done, Steps: len(sources), Last: done == len(sources)})
	})
	if ctx.Err() != nil {
		return nil, errors.New("interrupted while reading the pictures, so there is no model yet")
	}
	if err := checkDigests(digests, trains, o); err != nil {
		return nil, err
	}

	c, hash := new(corpus), sha256.New()
	var counts []score.Counts
	for i, d := range digests {
		hash.Write(d.hash[:])
		counts, c.sizes = append(counts, d.counts), append(c.sizes, int(d.counts.Total()))
		for _, s := range d.samples {
			s.picture, c.sampled = i, c.sampled || s.weight > 1
			c.samples = append(c.samples, s)
		}
		if trains(i) {
			c.training = append(c.training, sources[i])
		} else if order[i] >= len(sources)-held {
			c.heldOut = append(c.heldOut, sources[i])
		}
	}
	c.rarer, c.hash = score.Rarer(counts...), hex.EncodeToString(hash.Sum(nil))
	return c, nil
}

func digestOf(e *dataset.Example) digest {
	d := digest{warnings: e.Warnings, oneColour: e.OneColour(), inverted: e.LooksInverted()}
	d.counts, d.err = score.Compare(e.Truth, e.Truth)
	hash := sha256.New()
	for row := range slices.Chunk(e.Input.Pix, e.Input.Width) {
		_ = binary.Write(hash, binary.LittleEndian, row) // a hash cannot fail
	}
	hash.Write(e.Truth.Pix)
	hash.Sum(d.hash[:0])
	return d
}

func checkDigests(digests []digest, trains func(int) bool, o *Options) error {
	var faults []error
	var twoColour, inverted, instructive int
	for i, d := range digests {
		for _, warning := range d.warnings {
			o.warn(warning)
		}
		switch {
		case d.err != nil:
			faults = append(faults, d.err)
		case !d.oneColour:
			twoColour++
			if d.inverted {
				inverted++
			}
			if trains(i) {
				instructive++
			}
		}
	}
	switch {
	case len(faults) > 0:
		return errors.Join(faults...)
	case twoColour == 0:
		return errors.New("every truth has only one colour, so there is nothing to learn; truth is white from 128 of 255 up")
	case instructive == 0:
		return errors.New("every truth that was drawn for training has only one colour; add pictures with objects, or use --holdout 0")
	case 2*inverted > twoColour && (o.InvertTruth || o.Read.Invert):
		flag := "--invert"
		if o.InvertTruth {
			flag = "--invert-truth"
		}
		return fmt.Errorf("the truth looks inverted: in %d of %d pictures it is white where the picture is dark, once %s is applied; leave that flag out",
			inverted, twoColour, flag)
	case 2*inverted > twoColour:
		return fmt.Errorf("the truth looks inverted: in %d of %d pictures it is white where the picture is dark, but bright input gives white output; "+
			"add --invert-truth to swap the truth's colours, or --invert here and in every later run to swap the pictures'", inverted, twoColour)
	}
	return nil
}

// tile is a part of a picture that stands for weight parts like it.
type tile struct {
	area   image.Rectangle
	weight float64
}

// chooseTiles covers a picture, or about quota pixels of it. In that case tiles
// with a boundary get most of the quota, and the weights undo this preference.
func chooseTiles(truth *imageio.Mask, quota int, rng *rand.Rand) []tile {
	pixels, side := len(truth.Pix), largestTile
	if pixels > quota*3/2 {
		side = min(max(int(math.Sqrt(float64(quota)/4)), smallestTile), largestTile)
	} else if quota = pixels; pixels <= largestSample {
		return []tile{{image.Rect(0, 0, truth.Width, truth.Height), 1}}
	}
	areas := tiles(truth.Width, truth.Height, side)
	var flat, busy []image.Rectangle
	for _, i := range rng.Perm(len(areas)) {
		if labels := appendArea(nil, truth.Pix, truth.Width, areas[i]); slices.Contains(labels, labels[0]^1) {
			busy = append(busy, areas[i])
		} else {
			flat = append(flat, areas[i])
		}
	}
	wanted := max(1, int(int64(len(areas))*int64(quota)/int64(pixels)))
	flats := min(len(flat), max(1, wanted/4, wanted-len(busy)))
	var chosen []tile
	take := func(areas []image.Rectangle, count int) {
		for _, area := range areas[:count] {
			chosen = append(chosen, tile{area, float64(len(areas)) / float64(count)})
		}
	}
	take(flat, flats)
	take(busy, min(len(busy), max(1, wanted-flats)))
	return chosen
}

// reader is one goroutine's scratch memory for features.
type reader struct {
	weigher models.Weigher
	grid    ising.Grid
}

// sample computes features on the whole picture, as inference will, and keeps
// those within the tiles.
func (r *reader) sample(ctx context.Context, e *dataset.Example, m *models.Model, tiles []tile) ([]*sample, error) {
	if _, pegged := m.Pegs(); pegged {
		if err := r.weigher.Weigh(ctx, m, e.Input, &r.grid); err != nil {
			return nil, fmt.Errorf("%s: %w", e.Name, err)
		}
	}
	for _, pin := range r.grid.Pins {
		if e.Truth.Pix[pin.Y*e.Truth.Width+pin.X] != pin.Label {
			return nil, fmt.Errorf("%s: the model holds pixel (%d, %d) %s but the truth does not; choose other pixels with --pegs",
				e.Name, pin.X, pin.Y, [2]score.Class{score.Black, score.White}[pin.Label])
		}
	}
	l, samples := layoutOf(m), make([]*sample, len(tiles))
	for i, t := range tiles {
		samples[i] = newSample(l, e.Truth, slices.Clone(r.grid.Pins), t.area)
		samples[i].weight = t.weight
	}
	err := r.weigher.Features(ctx, m, e.Input, func(k int, values *ising.Grid) {
		for i, t := range tiles {
			samples[i].setPlane(k, values, t.area)
		}
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", e.Name, err)
	}
	return samples, nil
}
