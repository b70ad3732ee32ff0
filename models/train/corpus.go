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
	"github.com/isingd/isingd/internal/quote"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/internal/feature"
	"github.com/isingd/isingd/models/internal/region"
	"github.com/isingd/isingd/models/score"
)

const (
	// A picture with more pixels is cut into tiles, so that it can use all cores.
	largestSample = 512 * 512
	// The sides of tiles. Larger ones have fewer artificial borders, and smaller
	// ones spread a quota of pixels over more of the picture.
	largestTile, smallestTile = 256, 64
)

// corpus is what training keeps of the examples.
type corpus struct {
	samples           []*sample
	truths            []score.Counts // of each example's truth against itself
	training, heldOut []dataset.Source
	grounds           []ground // of the examples that are trained on
	hash              string
}

// summary is what is left of one example once it has been read.
type summary struct {
	samples             []*sample
	counts              score.Counts // of the truth against itself
	hash                [sha256.Size]byte
	warnings            []string
	ground              ground
	oneColour, inverted bool
}

// readCorpus reads and checks every source, so that a fault shows before any
// time is spent, and keeps the features of those that it trains on.
func readCorpus(ctx context.Context, sources []dataset.Source, start *models.Model, o *Options) (*corpus, error) {
	order := rand.New(rand.NewPCG(o.Seed, streamSplit)).Perm(len(sources))
	held := min(int(math.Round(o.Holdout*float64(len(sources)))), len(sources)-1)
	// Every picture that is used gets at least one tile of the sample.
	used := min(len(sources)-held, max(1, o.Pixels/(smallestTile*smallestTile)))
	trains := func(i int) bool { return order[i] < used }

	summaries := make([]summary, len(sources))
	workspaces := make([]workspace, max(1, o.Workers))
	var progress sync.Mutex
	done := 0
	errs := dataset.Each(ctx, sources, len(workspaces), func(worker, i int, e *dataset.Example) (err error) {
		if err := feature.CheckPicture(e.Input); err != nil {
			return fmt.Errorf("%s: %w", quote.Name(e.Name), err)
		}
		if slices.Contains(e.Truth.Pix, score.Unlabelled) {
			return fmt.Errorf("%s: only a network can be trained on scribbles", quote.Name(e.Name))
		}
		summaries[i] = summarize(e)
		summaries[i].inverted = summaries[i].inverted && !start.HasNetwork() // which has learned its own polarity
		if trains(i) {
			rng := rand.New(rand.NewPCG(o.Seed, streamTiles+uint64(i)))
			summaries[i].samples, err = workspaces[worker].sample(ctx, e, start, chooseTiles(e.Truth, o.Pixels/used, rng))
		}
		progress.Lock()
		defer progress.Unlock()
		done++
		o.report(Progress{Stage: StageRead, Step: done, Steps: len(sources), Last: done == len(sources)})
		return err
	})
	if ctx.Err() != nil {
		return nil, errors.New("interrupted while reading the pictures, so there is no model yet")
	}
	var warnings []string
	for _, s := range summaries {
		warnings = append(warnings, s.warnings...)
	}
	for _, warning := range dataset.Condense(warnings) {
		o.warn(warning)
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	if err := checkTruths(summaries, trains, o); err != nil {
		return nil, err
	}

	c, hash := new(corpus), sha256.New()
	for i, example := range summaries {
		hash.Write(example.hash[:])
		c.truths = append(c.truths, example.counts)
		for _, s := range example.samples {
			s.picture = i
			c.samples = append(c.samples, s)
		}
		if trains(i) {
			c.training, c.grounds = append(c.training, sources[i]), append(c.grounds, example.ground)
		} else if order[i] >= len(sources)-held {
			c.heldOut = append(c.heldOut, sources[i])
		}
	}
	c.hash = hex.EncodeToString(hash.Sum(nil))
	return c, nil
}

func summarize(e *dataset.Example) summary {
	s := summary{warnings: e.Warnings, oneColour: e.OneColour(), inverted: e.LooksInverted(), ground: groundOf(e)}
	s.counts = score.OfTruth(e.Truth)
	hash := sha256.New()
	for row := range slices.Chunk(e.Input.Pix, e.Input.Width) {
		_ = binary.Write(hash, binary.LittleEndian, row) // a hash cannot fail
	}
	hash.Write(e.Truth.Pix)
	hash.Sum(s.hash[:0])
	return s
}

// checkTruths refuses a set from which nothing, or the wrong thing, would be learned.
func checkTruths(summaries []summary, trains func(int) bool, o *Options) error {
	var twoColour, inverted, twoColourTrained int
	for i, s := range summaries {
		if s.oneColour {
			continue
		}
		twoColour++
		if s.inverted {
			inverted++
		}
		if trains(i) {
			twoColourTrained++
		}
	}
	switch {
	case twoColour == 0:
		return errors.New("every truth has only one colour, so there is nothing to learn")
	case twoColourTrained == 0:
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
	const (
		tolerance    = 1.5 // a picture of up to this many quotas is kept whole
		fewestTiles  = 4   // that the quota should be spread over
		uniformEvery = 4   // one tile in this many has no boundary, if there is a choice
	)
	pixels, side := len(truth.Pix), largestTile
	switch {
	case float64(pixels) > tolerance*float64(quota):
		side = min(max(int(math.Sqrt(float64(quota)/fewestTiles)), smallestTile), largestTile)
	case pixels <= largestSample:
		return []tile{{image.Rect(0, 0, truth.Width, truth.Height), 1}}
	default:
		quota = pixels
	}
	areas := region.Tiles(truth.Width, truth.Height, side)
	var uniform, mixed []image.Rectangle
	for _, i := range rng.Perm(len(areas)) {
		if _, isUniform := uniformLabel(truth, areas[i]); isUniform {
			uniform = append(uniform, areas[i])
		} else {
			mixed = append(mixed, areas[i])
		}
	}
	wanted := max(1, int(int64(len(areas))*int64(quota)/int64(pixels)))
	uniformCount := min(len(uniform), max(1, wanted/uniformEvery, wanted-len(mixed)))
	var chosen []tile
	take := func(areas []image.Rectangle, count int) {
		for _, area := range areas[:count] {
			chosen = append(chosen, tile{area, float64(len(areas)) / float64(count)})
		}
	}
	take(uniform, uniformCount)
	take(mixed, min(len(mixed), max(1, wanted-uniformCount)))
	return chosen
}

// sample computes features on the whole picture, as inference will, and keeps
// those within the tiles.
func (ws *workspace) sample(ctx context.Context, e *dataset.Example, m *models.Model, tiles []tile) ([]*sample, error) {
	if _, pegged := m.Pegs(); pegged {
		if err := ws.weigher.WeighPicture(ctx, m, e.Picture(), &ws.grid); err != nil {
			return nil, fmt.Errorf("%s: %w", quote.Name(e.Name), err)
		}
	}
	for _, pin := range ws.grid.Pins {
		if e.Truth.Pix[pin.Y*e.Truth.Width+pin.X] != pin.Label {
			return nil, fmt.Errorf("%s: the model holds pixel (%d, %d) %s but the truth does not; choose other pixels with --pegs",
				quote.Name(e.Name), pin.X, pin.Y, [2]score.Class{score.Black, score.White}[pin.Label])
		}
	}
	return ws.features(ctx, e, m, ws.grid.Pins, tiles)
}

// features is [workspace.sample] with the given pins.
func (ws *workspace) features(ctx context.Context, e *dataset.Example, m *models.Model, pins []ising.Pin, tiles []tile) ([]*sample, error) {
	l, samples := layoutOf(m), make([]*sample, len(tiles))
	for i, t := range tiles {
		samples[i] = newSample(l, e.Truth, slices.Clone(pins), t.area)
		samples[i].weight = t.weight
	}
	err := ws.weigher.PictureFeatures(ctx, m, e.Picture(), func(k int, values *ising.Grid) {
		for i, t := range tiles {
			samples[i].setFeature(k, values, t.area)
		}
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", quote.Name(e.Name), err)
	}
	return samples, nil
}
