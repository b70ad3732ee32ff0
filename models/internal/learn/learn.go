// Package learn trains a network on a set of pictures, from scratch or from a start.
//
// [Survey] reads the set once, and [Run] then makes the steps. Every random choice has a
// stream of its own, and sums are taken in a fixed order, so the result is the same for any
// number of workers, and whether or not the training was resumed on the way.
package learn

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/internal/backprop"
	"github.com/isingd/isingd/models/internal/conv"
	"github.com/isingd/isingd/models/internal/network"
	"github.com/isingd/isingd/models/score"
)

// Options say how to train. Its functions may be nil, and none is called concurrently.
type Options struct {
	Start    *network.Network // or nil
	Layers   []network.Spec   // of a new network, if not the usual [Layers]
	Steps    int
	Seed     uint64
	Holdout  float64 // the share that is not trained on
	Values   int     // about the most pixels, times their channels, that are in memory
	Upright  bool    // crops are not mirrored, and hardly turned
	Positive score.Class
	Workers  int

	// Checkpoint is an earlier argument of Save, or nil. If it is of another training, that is
	// an error with MustResume, and a warning without.
	Checkpoint []byte
	MustResume bool
	// Save gets a checkpoint from time to time, and when the context ends.
	Save func(checkpoint []byte)

	Read func(done, pictures int)
	Step func(Progress)
	Warn func(message string)
}

// complete returns the options with all their functions and layers.
func (o Options) complete() *Options {
	if o.Save == nil {
		o.Save = func([]byte) {}
	}
	if o.Read == nil {
		o.Read = func(int, int) {}
	}
	if o.Step == nil {
		o.Step = func(Progress) {}
	}
	if o.Warn == nil {
		o.Warn = func(string) {}
	}
	if o.Layers == nil {
		o.Layers = Layers
	}
	return &o
}

// Progress tells that a step is done.
type Progress struct {
	Step int
	Loss float64 // for each labelled pixel, over the latest steps
	F    float64 // on the parts when they were last validated, or 0
}

// Random streams of [Options.Seed]. Those that are counted from are far apart.
const (
	streamSplit = iota << 56
	streamParts
	streamWeights
	streamCrops
	streamRounds
	streamPieces
	streamRehearsal
)

// Result is a trained network.
type Result struct {
	Network *network.Network
	// Steps were made, and the network is that after BestStep of them.
	Steps, BestStep int
	// Inverted tells that the start's colours were swapped to fit the truth.
	Inverted bool
}

// Placeholder returns a tiny network, with which a model can be tried before its own is trained.
func Placeholder() *network.Network {
	shape, _ := network.NewShape(1, network.Spec{Kind: network.Point, Channels: conv.Block}) // it is valid
	input := network.Input{Channels: imageio.Channels{Kind: imageio.GrayChannel, Count: 1}, Background: []float64{0}}
	n, _ := backprop.Random(shape, rand.New(rand.NewPCG(0, 0))).Quantize(input, false) // its weights are small
	return n
}

// saveInterval is the most work that a crash can lose.
const saveInterval = 30 * time.Second

// Run trains a network. If ctx ends after the first step, the result is the best so far.
func Run(ctx context.Context, s *Set, o *Options) (*Result, error) {
	o = o.complete()
	t, err := newTrainer(ctx, s, o)
	if err != nil {
		return nil, err
	}
	if o.Checkpoint != nil {
		err := t.resume(o.Checkpoint)
		if err != nil && o.MustResume {
			return nil, fmt.Errorf("cannot resume from the checkpoint: %w", err)
		}
		if err != nil {
			o.Warn(fmt.Sprintf("starting afresh, and the checkpoint will be replaced: %v", err))
		}
	}
	for saved := time.Now(); t.Step < o.Steps && err == nil; {
		err = t.step(ctx)
		if err == nil && time.Since(saved) > saveInterval {
			o.Save(t.checkpoint())
			saved = time.Now()
		}
	}
	switch {
	case err == nil:
	case t.Step == 0 && ctx.Err() != nil:
		return nil, errNoModelYet
	case t.Step == 0:
		return nil, err
	case ctx.Err() == nil: // such as a picture that has gone
		o.Save(t.checkpoint())
		return nil, err
	default:
		o.Save(t.checkpoint())
		if err := t.validate(); err != nil {
			return nil, err
		}
	}
	return t.result()
}
