package learn

import (
	"context"
	"errors"
	"math/rand/v2"

	"github.com/isingd/isingd/internal/integer"
	"github.com/isingd/isingd/internal/parallel"
	"github.com/isingd/isingd/models/internal/backprop"
	"github.com/isingd/isingd/models/internal/crop"
	"github.com/isingd/isingd/models/internal/network"
	"github.com/isingd/isingd/models/internal/vec"
	"github.com/isingd/isingd/models/score"
)

// Layers are those of a new network: a U-Net of four levels. Each level's last layer on the
// way down is added on the way up.
var Layers = []network.Spec{
	{Kind: network.Square, Channels: 32}, {Kind: network.Square, Channels: 32},
	{Kind: network.Down, Channels: 48}, {Kind: network.Square, Channels: 48},
	{Kind: network.Down, Channels: 64}, {Kind: network.Square, Channels: 64},
	{Kind: network.Down, Channels: 64}, {Kind: network.Square, Channels: 64}, {Kind: network.Square, Channels: 64},
	{Kind: network.Up, Channels: 64, Add: 6}, {Kind: network.Square, Channels: 64},
	{Kind: network.Up, Channels: 48, Add: 4}, {Kind: network.Square, Channels: 48},
	{Kind: network.Up, Channels: 32, Add: 2}, {Kind: network.Square, Channels: 32},
	{Kind: network.Point, Channels: 16},
}

// A step trains on so many crops of this side. Both are empirical.
const (
	BatchSize = 8
	CropSide  = 96
)

const (
	// The rate rises to its peak over a share of the steps, and then falls evenly to zero.
	peakRate, fineTuningRate, risingShare = 0.02, 0.003, 0.02
	validations                           = 12 // in a training
)

// trainer is a training under way.
type trainer struct {
	set      *Set
	options  *Options
	positive score.Class

	progress
	model *backprop.Model
	// average follows model over the latest steps, which evens out their noise. It is what
	// gets validated, and best is what it was at BestStep.
	average, best *backprop.Model
	optimizer     *backprop.Optimizer
	inverted      bool

	rounds    *rounds
	pool      *crop.Pool
	rehearsal []*crop.Pool // each gives one crop of every step
	workers   []worker
	gradients [][]float32 // by crop

	loss, labelled, f float64 // for the report; the first two fade
}

type worker struct {
	crop crop.Crop
	pass *backprop.Pass
}

func newTrainer(ctx context.Context, s *Set, o *Options) (*trainer, error) {
	t := &trainer{set: s, options: o, positive: o.Positive.Resolve(s.Truths()...)}
	if o.Start == nil {
		shape, err := network.NewShape(s.Input.Channels.Count, o.Layers...)
		if err != nil {
			return nil, err
		}
		t.model = backprop.Random(shape, rand.New(rand.NewPCG(o.Seed, streamWeights)))
	} else if err := t.adoptStart(ctx); err != nil {
		return nil, err
	}
	t.average, t.best, t.optimizer = t.model.Clone(), t.model.Clone(), backprop.NewOptimizer(t.model)
	if o.Start != nil {
		t.optimizer.Origin = t.model.Clone().Parameters
	}
	longest, multiple := 0, t.model.Shape.Multiple()
	for _, p := range s.Pictures {
		longest = max(longest, p.size.X, p.size.Y)
	}
	side := integer.CeilDiv(min(CropSide, longest), multiple) * multiple
	t.rounds = newRounds(s, o, BatchSize*side*side)
	t.workers = make([]worker, min(max(o.Workers, 1), BatchSize))
	for i := range t.workers {
		t.workers[i] = worker{crop.Crop{Side: side, Upright: o.Upright}, backprop.NewPass(t.model, side)}
		t.workers[i].pass.Workers = o.Workers / len(t.workers)
	}
	for range BatchSize {
		t.gradients = append(t.gradients, make([]float32, len(t.model.Parameters)))
	}
	return t, nil
}

// adoptStart makes the start the model, with its colours swapped if the truth has them so.
func (t *trainer) adoptStart(ctx context.Context) error {
	start := t.options.Start
	t.model = backprop.FromNetwork(start)
	var polarity tally
	for _, p := range t.set.Pictures {
		if p.ofStart != nil {
			polarity.add(p.ofStart)
		}
	}
	if polarity.inverted() {
		t.model.ShiftWhite(-1, 0)
		t.inverted = true
	}
	adopted, err := t.model.Quantize(t.set.Input, false)
	if err != nil {
		return err
	}
	v := t.set.validate(adopted, t.options.Workers)
	_, t.Highest = v.best(t.positive)
	t.rehearsal, err = rehearsal(ctx, adopted, t.options)
	if err != nil {
		return errNoModelYet
	}
	return nil
}

func (t *trainer) rate() float32 {
	peak := peakRate
	if t.options.Start != nil {
		peak = fineTuningRate
	}
	steps := float64(t.options.Steps)
	return float32(peak * min(1, float64(t.Step+1)/(risingShare*steps)) * (1 - float64(t.Step)/steps))
}

// step trains on one batch of crops. After an error the state is that before it.
func (t *trainer) step(ctx context.Context) (err error) {
	if err := ctx.Err(); err != nil {
		return err
	}
	if t.rounds.advance(t.Step) {
		t.pool = nil // frees its memory for the next
		t.pool, err = t.rounds.load(ctx, t.options.Workers)
		if err != nil {
			return err
		}
	}
	if t.pool.Empty() {
		return errors.New("all that is marked in the pictures was held out; lower --holdout")
	}
	losses, labelled := make([]float64, BatchSize), make([]int, BatchSize)
	parallel.For(len(t.workers), BatchSize, func(worker, i int) {
		w, pool := &t.workers[worker], t.pool
		if i < len(t.rehearsal) {
			pool = t.rehearsal[i]
		}
		w.crop.Cut(pool, rand.New(rand.NewPCG(t.options.Seed, streamCrops+uint64(t.Step*BatchSize+i))))
		w.pass.Forward(t.model, w.crop.Planes)
		losses[i], labelled[i] = w.pass.Loss(w.crop.Targets)
		w.pass.Backward(t.model, t.gradients[i])
	})
	t.optimizer.Step(t.model, t.gradients, t.rate(), t.options.Workers)
	t.Step++
	const averagedShare = 0.05 // of the steps so far
	share := float32(1 / (1 + averagedShare*float64(t.Step)))
	vec.AddScaled(t.average.Parameters, t.average.Parameters, -share)
	vec.AddScaled(t.average.Parameters, t.model.Parameters, share)
	if t.Step*validations/t.options.Steps > (t.Step-1)*validations/t.options.Steps {
		if err := t.validate(); err != nil {
			return err
		}
	}
	t.report(losses, labelled)
	return nil
}

func (t *trainer) report(losses []float64, labelled []int) {
	const memory = 0.99
	t.loss, t.labelled = memory*t.loss, memory*t.labelled
	for i, loss := range losses {
		t.loss, t.labelled = t.loss+loss, t.labelled+float64(labelled[i])
	}
	t.options.Step(Progress{Step: t.Step, Loss: t.loss / max(t.labelled, 1), F: t.f})
}

// validate makes the average the best model, unless an earlier one was clearly better. The
// parts are a small sample, and as a rule more steps help.
func (t *trainer) validate() error {
	const tolerance, leastLoss = 0.25, 0.003 // as a share of the earlier one's 1 − F, and in F
	n, err := t.average.Quantize(t.set.Input, false)
	if err != nil {
		return err
	}
	v := t.set.validate(n, t.options.Workers)
	_, t.f = v.best(t.positive)
	t.Highest = max(t.Highest, t.f)
	if 1-t.f <= (1+tolerance)*(1-t.Highest)+leastLoss || !t.set.HeldOut {
		copy(t.best.Parameters, t.average.Parameters)
		t.BestStep = t.Step
	}
	return nil
}

// result moves the best model's threshold to where it does best on the parts.
func (t *trainer) result() (*Result, error) {
	n, err := t.best.Quantize(t.set.Input, false)
	if err != nil {
		return nil, err
	}
	v := t.set.validate(n, t.options.Workers)
	offset, _ := v.best(t.positive)
	t.best.ShiftWhite(1, float32(offset))
	n, err = t.best.Quantize(t.set.Input, t.blackObjects(&v))
	return &Result{Network: n, Steps: t.Step, BestStep: t.BestStep, Inverted: t.inverted}, err
}

// blackObjects reports whether the objects are black: as the user says, as the start had
// them, or as the rarer colour. The masks tell that better than scribbles do.
func (t *trainer) blackObjects(v *tally) bool {
	switch o := t.options; {
	case o.Positive == score.Black || o.Positive == score.White || !t.set.hasParts() && o.Start == nil:
		return t.positive == score.Black
	case o.Start != nil:
		return o.Start.BlackObjects != t.inverted
	}
	return v.mostlyWhite()
}

func (s *Set) hasParts() bool {
	for _, p := range s.Pictures {
		if len(p.parts) > 0 {
			return true
		}
	}
	return false
}
