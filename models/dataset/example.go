package dataset

import (
	"context"
	"math"
	"slices"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/parallel"
	"github.com/isingd/isingd/models/score"
)

// Example is a picture and a truth of the same size.
type Example struct {
	// Name is the path within the folders, without extension. The pages of a
	// stack are told apart by a number.
	Name  string
	Input *imageio.Gray
	// Kind and Planes are the input's channels, if [Options.Channels] asked for them.
	Kind   imageio.ChannelKind
	Planes [][]float32
	// Truth may hold [score.Unlabelled] if it was read as scribbles.
	Truth *imageio.Mask
	// Warnings tell of what is usable but probably a mistake.
	Warnings []string
}

// Picture returns the input with its channels.
func (e *Example) Picture() *imageio.Picture {
	if e.Input == nil {
		return nil
	}
	return &imageio.Picture{Gray: *e.Input, Kind: e.Kind, Planes: e.Planes}
}

// Source gives an example on demand, so that a set need not fit in memory.
type Source interface {
	Load(ctx context.Context) (*Example, error)
}

// Load makes an example its own [Source].
func (e *Example) Load(context.Context) (*Example, error) { return e, nil }

// Each loads every source and calls visit with its index and example, on up to
// workers goroutines. Calls that overlap have different worker numbers, counted
// from 0. It returns an error or nil for each source: one that fails does not
// stop the others, but the end of ctx does.
func Each(ctx context.Context, sources []Source, workers int, visit func(worker, i int, e *Example) error) []error {
	errs := make([]error, len(sources))
	parallel.For(workers, len(sources), func(worker, i int) {
		if err := ctx.Err(); err != nil {
			errs[i] = err
		} else if e, err := sources[i].Load(ctx); err != nil {
			errs[i] = err
		} else {
			errs[i] = visit(worker, i, e)
		}
	})
	return errs
}

// OneColour reports whether the truth lacks black or white.
func (e *Example) OneColour() bool {
	return !slices.Contains(e.Truth.Pix, 0) || !slices.Contains(e.Truth.Pix, 1)
}

// LooksInverted reports whether the picture is darker under the truth's white
// than under its black, by more than noise explains.
func (e *Example) LooksInverted() bool {
	var count, sum [2]float64
	var squares float64
	for i, label := range e.Truth.Pix {
		if label == score.Unlabelled {
			continue
		}
		gray := float64(e.Input.Pix[i])
		count[label]++
		sum[label] += gray
		squares += gray * gray
	}
	if count[0] == 0 || count[1] == 0 {
		return false
	}
	black, white := sum[0]/count[0], sum[1]/count[1]
	variance := max(0, squares-black*sum[0]-white*sum[1]) / (count[0] + count[1])
	// Neighbouring pixels share their noise, hence the wide margin.
	const standardErrors, rounding = 8, 1e-6
	return black-white > rounding+standardErrors*math.Sqrt(variance*(1/count[0]+1/count[1]))
}
