package train

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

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

// Goal is the measure that the last stage improves.
type Goal string

// The goals.
const (
	NoGoal     Goal = "off" // the last stage is skipped
	PixelError Goal = "pixels"
	FMeasure   Goal = "f"
	// AutoGoal is PixelError, unless the convex stage leaves little to gain, or
	// the gain would put whole objects at risk.
	AutoGoal Goal = "auto"
	// RelativeError is the geometric mean of the pictures' pixel errors, in which
	// halving a small error counts as much as halving a large one.
	RelativeError Goal = "relative"
)

// Loss holds the weights v of the paper's equation 33.
type Loss struct {
	// Edge is the cost of a boundary where the truth has none, and Boundary that
	// of missing one. A graph cut can use neither.
	Edge     float64 `json:"edge"`
	Boundary float64 `json:"boundary"`
	// Pixel is the cost of a wrong label on a pixel that has a bias or a field.
	Pixel float64 `json:"pixel"`
}

// Options say how to train. Start from [DefaultOptions]. Those with a JSON name
// decide the result, and the model file records them, so a new one must be
// omitted at its zero value.
type Options struct {
	// Add lists parameters that the start lacks, such as "field.constant".
	Add []string `json:"add,omitempty"`

	Method Method  `json:"method"`
	Lambda float64 `json:"lambda"` // the objective includes Lambda/2·‖θ‖²
	Loss   Loss    `json:"loss"`
	// Patches lists the sides of the squares into which pictures are cut for
	// Method, each of which adds its own copy of the data. Zero leaves them whole.
	// An empty list leaves them whole too, but adds a few squares to train a bias.
	Patches []int `json:"patches"`
	// Method stops after Passes over the data, or once [Progress.Gap] is down to Gap.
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

	// Network, if not nil, trains a network too, from scratch unless the start has one.
	Network *NetworkOptions `json:"network,omitempty"`

	// Read and InvertTruth tell how the sources were read, for the record and for messages.
	Read        imageio.Options `json:"read,omitzero"`
	InvertTruth bool            `json:"invert_truth,omitempty"`

	// Name and Description are the new model's. An empty name keeps the start's.
	Name, Description string `json:"-"`

	// Workers is the number of goroutines that compute; zero means one.
	Workers int `json:"-"`
	// Progress and Warn may be nil. Neither is called concurrently.
	Progress func(Progress)       `json:"-"`
	Warn     func(message string) `json:"-"`
}

// DefaultOptions returns the options that suit a method. Boundaries are rare, so
// under equal losses heavy noise would make the empty mask the best bet.
func DefaultOptions(method Method) Options {
	o := Options{
		Method: method, Lambda: 0.01, Loss: Loss{Edge: 1, Boundary: 4, Pixel: 1}, Passes: 100, Gap: 0.005,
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
	if o.Network != nil {
		return o.checkNetwork(start)
	}
	_, err := o.prepare(start)
	return err
}

// prepare returns start with the added parameters and the new name, if it can be trained.
func (o *Options) prepare(start *models.Model) (*models.Model, error) {
	m, err := extend(start, o.Add)
	switch {
	case err != nil:
		return nil, err
	case o.Method == MaxLikelihood && m.GraphCut():
		return nil, fmt.Errorf("model %s is a graph cut, which has no marginals for maximum likelihood; use --method mm", m.Name())
	case o.Method == NoMethod && o.Finish == NoGoal:
		return nil, errors.New("--method none with --finish off leaves nothing to do")
	case o.Lambda <= 0:
		return nil, fmt.Errorf("--lambda is %g; it must be above zero", o.Lambda)
	case slices.Contains(o.Patches, 1):
		return nil, errors.New("--patch 1 holds no edge; use 2 or more, or 0 for whole pictures")
	case o.Method == MaxMargin && m.GraphCut() && o.Loss.Pixel == 0:
		return nil, errors.New("--pixel-loss must be above zero for a graph cut, which has no other loss")
	case o.Method == MaxMargin && !m.GraphCut() && o.Loss.Edge+o.Loss.Boundary == 0:
		return nil, errors.New("--edge-loss and --boundary-loss cannot both be zero")
	}
	return o.named(m, cmp.Or(o.Name, m.Name()))
}

func (o *Options) named(m *models.Model, name string) (*models.Model, error) {
	m, err := m.WithName(name, o.Description)
	if err != nil {
		return nil, fmt.Errorf("%w; give another with --name", err)
	}
	return m, nil
}

// extend returns m with further parameters, such as "field.constant", set to 0.
// It keeps those that m already has.
func extend(m *models.Model, parameters []string) (*models.Model, error) {
	for _, parameter := range parameters {
		if slices.Contains(m.Parameters(), parameter) {
			continue
		}
		section, _, _ := strings.Cut(parameter, ".")
		if _, known := kinds[section]; !known {
			return nil, fmt.Errorf("--add %q: want edge.NAME, bias.NAME or field.NAME", parameter)
		}
		var file map[string]any
		if err := json.Unmarshal(m.Bytes(), &file); err != nil {
			return nil, err
		}
		setParameter(file, parameter, 0)
		text, err := json.Marshal(file)
		if err == nil {
			m, err = models.Parse(text)
		}
		if err != nil {
			// The line is one of text that the user never saw.
			return nil, fmt.Errorf("--add %q: %s", parameter, strings.TrimPrefix(err.Error(), "line 1: "))
		}
	}
	return m, nil
}

// setParameter sets a parameter in a model file that was decoded into maps.
func setParameter(file map[string]any, parameter string, value float64) {
	section, name, _ := strings.Cut(parameter, ".")
	features, _ := file[section].(map[string]any)
	if features == nil {
		features = map[string]any{}
	}
	features[name] = value
	file[section] = features
}

// MarshalJSON leaves out, for a network, the options that do not apply to it.
func (o Options) MarshalJSON() ([]byte, error) {
	type all Options // without this method
	if o.Network == nil {
		return json.Marshal(all(o))
	}
	return json.Marshal(struct {
		Add         []string        `json:"add,omitempty"`
		Positive    score.Class     `json:"positive"`
		Pixels      int             `json:"pixels"`
		Holdout     float64         `json:"holdout"`
		Seed        uint64          `json:"seed"`
		Network     *NetworkOptions `json:"network"`
		Read        imageio.Options `json:"read,omitzero"`
		InvertTruth bool            `json:"invert_truth,omitempty"`
	}{o.Add, o.Positive, o.Pixels, o.Holdout, o.Seed, o.Network, o.Read, o.InvertTruth})
}

// Random streams of [Options.Seed]. Picture i has streamTiles + i.
const (
	streamSplit = iota + 1
	streamSearch
	streamTemperature
	streamTiles

	streamBiasPatches = 0 // the others keep their numbers, and so seeds their models
)
