package learn

// A set that does not fit in memory is trained on in rounds. Each round reads some of the
// pictures, and lasts so long that reading them takes a small share of the time. The rounds
// depend only on the pictures' sizes and the options, so a resumed training repeats them.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/isingd/isingd/internal/quote"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/internal/crop"
	"github.com/isingd/isingd/models/internal/network"
	"github.com/isingd/isingd/models/internal/region"
	"github.com/isingd/isingd/models/score"
)

// The sides of the pieces that are kept of a picture that is too large to keep whole.
const leastPieceSide, mostPieceSide = 128, 512

// round is the pictures that are in memory until a step.
type round struct {
	number, end int
	pictures    []int
	quota       int // the most pixels that are kept of each
}

// rounds plans one round after another.
type rounds struct {
	set           *Set
	seed          uint64
	budget        int // pixels
	pixelsPerStep int
	trained       []int // the pictures
	queue         []int // those that come next
	current       round
}

func newRounds(s *Set, o *Options, pixelsPerStep int) *rounds {
	r := &rounds{set: s, seed: o.Seed, budget: max(1, o.Values/s.Input.Channels.Count), pixelsPerStep: pixelsPerStep}
	for i, p := range s.Pictures {
		if !p.Aside && p.Counts.Total() > 0 {
			r.trained = append(r.trained, i)
		}
	}
	return r
}

func (r *rounds) pixels(picture int) int {
	size := r.set.Pictures[picture].size
	return size.X * size.Y
}

// advance makes the current round that of a step, and reports whether it is another.
func (r *rounds) advance(step int) (changed bool) {
	for step >= r.current.end {
		r.current, changed = r.next(), true
	}
	return changed
}

func (r *rounds) next() round {
	const fewestPictures, fewestSteps = 8, 20
	next, total := round{number: r.current.number + 1, quota: r.budget}, 0
	for _, i := range r.trained {
		total += r.pixels(i)
	}
	if total <= r.budget {
		next.end, next.pictures = math.MaxInt, r.trained
		return next
	}
	next.quota = max(r.budget/min(fewestPictures, len(r.trained)), leastPieceSide*leastPieceSide)
	for kept, read := 0, 0; len(next.pictures) < len(r.trained); {
		if len(r.queue) == 0 {
			r.queue = rand.New(rand.NewPCG(r.seed, streamRounds+uint64(next.number))).Perm(len(r.trained))
		}
		i := r.trained[r.queue[0]]
		kept, read = kept+min(r.pixels(i), next.quota), read+r.pixels(i)
		if kept > r.budget && len(next.pictures) > 0 {
			break
		}
		next.end = r.current.end + max(read/r.pixelsPerStep, fewestSteps)
		next.pictures, r.queue = append(next.pictures, i), r.queue[1:]
	}
	return next
}

// load reads the pictures of the current round.
func (r *rounds) load(ctx context.Context, workers int) (*crop.Pool, error) {
	sources := make([]dataset.Source, len(r.current.pictures))
	for k, i := range r.current.pictures {
		sources[k] = checked{r.set.Pictures[i].Source}
	}
	pieces := make([][]*crop.Picture, len(sources))
	stream := streamPieces + uint64(r.current.number)<<24
	errs := dataset.Each(ctx, sources, workers, func(_, k int, e *dataset.Example) (err error) {
		pieces[k], err = r.set.cut(&r.set.Pictures[r.current.pictures[k]], e, r.current.quota, rand.New(rand.NewPCG(r.seed, stream+uint64(k)+1)))
		return err
	})
	if err := cmp.Or(ctx.Err(), errors.Join(errs...)); err != nil {
		return nil, err
	}
	pool, rng := new(crop.Pool), rand.New(rand.NewPCG(r.seed, stream))
	for _, piece := range slices.Concat(pieces...) {
		pool.Add(piece, rng)
	}
	return pool, nil
}

// cut returns a picture as it is trained on. Of one that is over the quota, it returns random pieces.
func (s *Set) cut(p *Picture, e *dataset.Example, quota int, rng *rand.Rand) (pieces []*crop.Picture, err error) {
	planes, err := s.Input.Planes(e.Picture())
	if size := image.Pt(e.Input.Width, e.Input.Height); err != nil || size != p.size {
		return nil, fmt.Errorf("%s has changed since training began", quote.Name(p.name))
	}
	levels := s.Input.Levels(nil, p.statistics)
	labels := slices.Clone(e.Truth.Pix)
	if s.HeldOut {
		for _, area := range p.Parts {
			for y := area.Min.Y; y < area.Max.Y; y++ {
				copy(labels[y*p.size.X+area.Min.X:], slices.Repeat([]uint8{score.Unlabelled}, area.Dx()))
			}
		}
	}
	areas := []image.Rectangle{{Max: p.size}}
	if len(labels) > quota {
		areas = region.Tiles(p.size.X, p.size.Y, min(max(int(math.Sqrt(float64(quota))), leastPieceSide), mostPieceSide))
	}
	for _, i := range rng.Perm(len(areas)) {
		area := areas[i]
		if len(pieces) > 0 && area.Dx()*area.Dy() > quota {
			break
		}
		piece := &crop.Picture{Size: area.Size(), Labels: region.Append(nil, labels, p.size.X, area)}
		if slices.Min(piece.Labels) == score.Unlabelled {
			continue
		}
		piece.Planes = normalized(planes, levels, p.size.X, area)
		pieces, quota = append(pieces, piece), quota-len(piece.Labels)
	}
	return pieces, nil
}

// normalized returns copies of an area of the planes.
func normalized(planes [][]float32, levels []network.Level, width int, area image.Rectangle) (copies [][]float32) {
	for c, values := range planes {
		values = region.Append(make([]float32, 0, area.Dx()*area.Dy()), values, width, area)
		for i, v := range values {
			values[i] = levels[c].Normalize(v)
		}
		copies = append(copies, values)
	}
	return copies
}
