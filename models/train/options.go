package train

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/score"
)

// Method is a way of estimating θ.
type Method string

// The methods.
const (
	MaxMargin     Method = "mm"
	MaxLikelihood Method = "ml"
	NoMethod      Method = "none" // only the last stage runs
)

// Options say how to train. Start from [DefaultOptions]. Those with a JSON name
// decide the result, and the model file records them.
type Options struct {
	// Add lists parameters that the start lacks, such as "field.constant".
	Add []string `json:"add,omitempty"`

	Method Method  `json:"method"`
	Lambda float64 `json:"lambda"`
	Loss   Loss    `json:"loss"`
	// Patches lists the sides of the squares into which pictures are cut for
	// Method, each of which adds its own copy of the data. Zero leaves them whole.
	Patches []int `json:"patches"`
	// Method stops after Passes over the data, or once [Fit.Gap] is down to Gap.
	Passes int     `json:"passes"`
	Gap    float64 `json:"gap"`

	// Finish is what the last stage improves, with Trials evaluations whose first
	// ones change the weights by about Step times their size. Zero Trials means
	// 40 for each parameter.
	Finish   Goal        `json:"finish"`
	Trials   int         `json:"trials"`
	Step     float64     `json:"step"`
	Positive score.Class `json:"positive"`

	// Pixels is about the most that are kept for training. Larger sets are sampled.
	Pixels int `json:"pixels"`
	// Holdout is the share of the pictures that is kept aside for the report.
	Holdout float64 `json:"holdout"`
	Seed    uint64  `json:"seed"`

	// Read and InvertTruth tell how the sources were read, for the record and for messages.
	Read        imageio.Options `json:"read,omitzero"`
	InvertTruth bool            `json:"invert_truth,omitempty"`

	// Name and Description are the new model's. An empty name keeps the start's.
	Name, Description string `json:"-"`

	Workers int `json:"-"`
	// Progress and Warn may be nil. Neither is called concurrently.
	Progress func(Progress)       `json:"-"`
	Warn     func(message string) `json:"-"`
}

// DefaultOptions returns the options that suit a method. Boundaries are rare, so
// under equal losses heavy noise would make the empty mask the best bet.
func DefaultOptions(method Method) Options {
	o := Options{
		Method: method, Lambda: 0.01, Loss: Loss{Edge: 1, Boundary: 4, Pixel: 1}, Patches: []int{0}, Passes: 100, Gap: 0.005,
		Finish: AutoGoal, Step: 0.1, Positive: score.Auto,
		Pixels: 2_000_000, Holdout: 0.2, Seed: 1,
	}
	if method == MaxLikelihood {
		o.Patches = []int{8}
	}
	return o
}

// Check reports a combination of options and model that cannot be trained.
func (o *Options) Check(start *models.Model) error {
	start, err := extend(start, o.Add)
	switch {
	case err != nil:
		return err
	case o.Method == MaxLikelihood && start.GraphCut():
		return fmt.Errorf("model %s is a graph cut, which has no marginals for maximum likelihood; use --method mm", start.Name())
	case o.Method == NoMethod && o.Finish == NoGoal:
		return errors.New("--method none with --finish off leaves nothing to do")
	case o.Lambda <= 0:
		return fmt.Errorf("--lambda is %g; it must be above zero", o.Lambda)
	case slices.Contains(o.Patches, 1):
		return errors.New("--patch 1 holds no edge; use 2 or more, or 0 for whole pictures")
	case o.Method == MaxMargin && start.GraphCut() && o.Loss.Pixel == 0:
		return errors.New("--pixel-loss must be above zero for a graph cut, which has no other loss")
	case o.Method == MaxMargin && !start.GraphCut() && o.Loss.Edge+o.Loss.Boundary == 0:
		return errors.New("--edge-loss and --boundary-loss cannot both be zero")
	}
	_, err = o.named(start)
	return err
}

func (o *Options) named(m *models.Model) (*models.Model, error) {
	named, err := m.WithName(cmp.Or(o.Name, m.Name()), o.Description)
	if err != nil {
		return nil, fmt.Errorf("%w; give another with --name", err)
	}
	return named, nil
}

// Stage is a part of training.
type Stage string

// The stages, in their order.
const (
	StageRead       Stage = "reading"
	StageMargin     Stage = "maximum margin"
	StageLikelihood Stage = "maximum likelihood"
	StageSearch     Stage = "finishing"
)

// Progress tells that a step is done.
type Progress struct {
	Stage       Stage
	Step, Steps int
	// Value is the best objective so far, or in the last stage the best shortfall.
	Value float64
	Gap   float64
	Last  bool
}

func (o *Options) report(p Progress) {
	if o.Progress != nil {
		o.Progress(p)
	}
}

func (o *Options) warn(message string) {
	if o.Warn != nil {
		o.Warn(message)
	}
}

// Random streams of [Options.Seed]. Picture i has streamTiles + i.
const (
	streamSplit = iota + 1
	streamSearch
	streamTemperature
	streamTiles
)
