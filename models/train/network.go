package train

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"image"
	"slices"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/internal/learn"
	"github.com/isingd/isingd/models/internal/network"
)

// NetworkOptions say how to train a network. Of the other [Options], those of the two
// stages that fit θ alone do not apply, and Pixels counts each channel.
type NetworkOptions struct {
	// Steps is the number of batches to train on. Zero means [DefaultSteps], or
	// [DefaultFineTuningSteps] if the start has a network.
	Steps int `json:"steps"`
	// Scribbles tells how the sources were read, for the record.
	Scribbles bool `json:"scribbles,omitempty"`
	// Planar makes a model that is solved by matching, and has marginals.
	Planar bool `json:"planar,omitempty"`
	// Upright keeps the pictures from being mirrored, or turned more than a little.
	Upright bool `json:"upright,omitempty"`

	// Checkpoint is nil, or what Save was given in an earlier run, to go on from. If that
	// was another training, it is an error with MustResume, and a warning without.
	Checkpoint []byte `json:"-"`
	MustResume bool   `json:"-"`
	// Save, if not nil, gets a checkpoint twice a minute, and when the context ends.
	Save func(checkpoint []byte) `json:"-"`
}

// The defaults for a network.
const (
	DefaultSteps           = 3500
	DefaultFineTuningSteps = 1500
	DefaultNetworkHoldout  = 0.1
	DefaultNetworkPixels   = 100_000_000
)

// networkRecord describes how a network was trained.
type networkRecord struct {
	Steps int `json:"steps"`
	// BestStep is the one after which the network was kept.
	BestStep  int  `json:"best_step"`
	FineTuned bool `json:"fine_tuned,omitempty"`
	Inverted  bool `json:"inverted_start,omitempty"`
	// Parts is the number of held-out rectangles, if no whole pictures were held out.
	Parts int           `json:"parts,omitempty"`
	Solve *SolverEffect `json:"solve,omitempty"`
}

// The parameters of a network's two kinds of model, as they start: with them the mask is
// the thresholded network. The first is held at its value, which fixes the scale.
var (
	graphCutStart = []parameter{{"field.network", -1}, {"field.constant", 0}, {"edge.network", 0}, {"edge.constant", 0}}
	planarStart   = []parameter{{"edge.network_agreement", 1}, {"bias.network", -1}, {"edge.network", 0}, {"edge.constant", 0}}
)

type parameter struct {
	name  string
	value float64
}

// planar reports whether the new model is to be planar. A fine-tuned one stays so.
func (o *Options) planar(start *models.Model) bool {
	return o.Network.Planar || start.HasNetwork() && !start.GraphCut()
}

// withNetwork returns the model that training starts its θ from: one with the network n,
// the start's pegs, and the measured features of Add and of a start that has a network.
func (o *Options) withNetwork(start *models.Model, n *network.Network) (*models.Model, error) {
	parameters := graphCutStart
	if o.planar(start) {
		parameters = planarStart
	}
	file := map[string]any{"format": 2, network.Section: n}
	for _, p := range parameters {
		setParameter(file, p.name, p.value)
	}
	text, err := json.Marshal(file)
	if err != nil {
		return nil, err
	}
	m, err := models.Parse(text)
	if err != nil {
		return nil, err
	}
	if start.HasNetwork() && start.GraphCut() == m.GraphCut() {
		m, err = extend(m, start.Parameters())
	}
	if err == nil {
		m, err = extend(m, o.Add)
	}
	if pegs, ok := start.Pegs(); ok && err == nil {
		m, err = m.WithPegs(pegs)
	}
	if err != nil {
		return nil, err
	}
	if o.planar(start) && m.GraphCut() {
		return nil, errors.New("a field feature of --add makes the model a graph cut, but it is to be planar")
	}
	return o.named(m, cmp.Or(o.Name, start.Name()))
}

// checkNetwork reports options with which no model could be made of the trained network.
func (o *Options) checkNetwork(start *models.Model) error {
	if o.Network.Steps < 0 {
		return fmt.Errorf("--steps is %d; it must be at least 1", o.Network.Steps)
	}
	_, err := o.withNetwork(start, learn.Placeholder())
	return err
}

// runNetwork is [Run] for a network.
func runNetwork(ctx context.Context, sources []dataset.Source, start *models.Model, o Options) (*Result, error) {
	if err := o.checkNetwork(start); err != nil {
		return nil, err
	}
	o.Network = new(*o.Network)
	o.Network.Planar = o.planar(start)
	l, err := o.learning(start)
	if err != nil {
		return nil, err
	}
	set, err := learn.Survey(ctx, sources, l)
	if err != nil {
		return nil, err
	}
	learned, err := learn.Run(ctx, set, l)
	if err != nil {
		return nil, err
	}
	o.Positive = o.Positive.Resolve(set.Truths()...)
	r := &Result{given: start, Interrupted: learned.Steps < l.Steps}
	r.record = record{Start: start.Name(), StartHash: start.Hash(), DataHash: set.Hash, Options: o, Interrupted: r.Interrupted}
	r.record.Network = &networkRecord{Steps: learned.Steps, BestStep: learned.BestStep, FineTuned: l.Start != nil, Inverted: learned.Inverted}
	r.divide(set)
	r.start, err = o.withNetwork(start, learned.Network)
	if err != nil {
		return nil, err
	}
	return r, r.fitThroughSolver(context.WithoutCancel(ctx), set, learned.Network.BlackObjects)
}

// inheritedTheta returns the θ of a fine-tuned start, in the order of the new model's
// parameters, or nil if there is none that fits.
func (r *Result) inheritedTheta() []float64 {
	if learned := r.record.Network; !learned.FineTuned || learned.Inverted || r.given.GraphCut() != r.start.GraphCut() {
		return nil
	}
	names := r.start.Parameters()
	theta := make([]float64, len(names))
	for k, name := range r.given.Parameters() {
		theta[slices.Index(names, name)] = r.given.Theta()[k]
	}
	return theta
}

// learning completes the options, and returns them for package learn.
func (o *Options) learning(start *models.Model) (l *learn.Options, err error) {
	n := o.Network
	l = &learn.Options{
		Seed: o.Seed, Holdout: o.Holdout, Values: o.Pixels, Positive: o.Positive, Workers: o.Workers,
		Checkpoint: n.Checkpoint, MustResume: n.MustResume, Save: n.Save, Warn: o.warn,
		Read: func(done, pictures int) {
			o.report(Progress{Stage: StageRead, Step: done, Steps: pictures, Last: done == pictures})
		},
		Step: func(p learn.Progress) {
			o.report(Progress{Stage: StageNetwork, Step: p.Step, Steps: n.Steps, Value: p.Loss, F: p.F, Last: p.Step == n.Steps})
		},
	}
	steps := DefaultSteps
	if start.HasNetwork() {
		// A start whose record says so has only seen upright pictures, and may depend on that.
		var file struct{ Training record }
		_ = json.Unmarshal(start.Bytes(), &file) // the record is free text, and need not fit
		earlier := file.Training.Options.Network
		n.Upright = n.Upright || earlier != nil && earlier.Upright
		steps = DefaultFineTuningSteps
		l.Start, err = network.FromModelFile(start.Bytes())
	}
	n.Steps = cmp.Or(n.Steps, steps)
	l.Steps, l.Upright = n.Steps, n.Upright
	return l, err
}

// divide sets the sources that were trained on, and those that were held out.
func (r *Result) divide(set *learn.Set) {
	wholePictures := slices.ContainsFunc(set.Pictures, func(p learn.Picture) bool { return p.Aside })
	for _, p := range set.Pictures {
		switch {
		case p.Counts.Total() == 0:
			continue
		case p.Aside:
			r.heldOut = append(r.heldOut, p.Source)
			continue
		case set.HeldOut && !wholePictures && len(p.Parts) > 0:
			r.heldOut = append(r.heldOut, partsOf{p.Source, p.Parts})
			r.record.Network.Parts += len(p.Parts)
		}
		r.training = append(r.training, p.Source)
	}
	r.record.Images = len(r.training)
}

// partsOf is a source whose truth has labels only within some areas.
type partsOf struct {
	source dataset.Source
	areas  []image.Rectangle
}

func (p partsOf) Load(ctx context.Context) (*dataset.Example, error) {
	e, err := p.source.Load(ctx)
	if err != nil {
		return nil, err
	}
	limited := *e
	limited.Truth = &imageio.Mask{Width: e.Truth.Width, Height: e.Truth.Height, Pix: e.Truth.Pix}
	learn.OnlyWithin(limited.Truth, p.areas...)
	return &limited, nil
}
