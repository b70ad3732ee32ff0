// Package models turns a picture into the weights of an Ising grid.
//
// A [Model] names features of the picture and gives each a parameter θ. Every
// weight is the sum of θ times the feature's value at that edge or pixel, and a
// [Weigher] computes them. Features are measured, or learned by a small network.
// Models are JSON files, described in docs/models.md; several are built in.
package models

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"image"
	"math"
	"slices"
	"sync/atomic"
	"unicode"
	"unicode/utf8"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/internal/feature"
	"github.com/isingd/isingd/models/internal/network"
	"github.com/isingd/isingd/models/internal/page"
	"github.com/isingd/isingd/models/internal/pixel"
	"github.com/isingd/isingd/models/internal/twolevel"
)

const (
	// maxParameter keeps every weight far inside the range of a float32.
	maxParameter = 1e12
	maxNameBytes = 100
)

// families is the one list of the families of features that every model has. Terms are
// summed in its order, and a network's come last, so only add at the end.
var families = []feature.Family{pixel.Family{}, twolevel.Family{}, page.Family{}}

var catalogue = feature.NewCatalogue(families...)

// catalogueWith returns the features of a model that has a network.
func catalogueWith(n *network.Network) feature.Catalogue {
	return feature.NewCatalogue(append(slices.Clip(families), network.Family{Network: n})...)
}

// Model is a set of features with their parameters. It never changes, so any
// number of goroutines may share it. The With methods return changed copies.
type Model struct {
	name        string
	description string
	terms       feature.Terms    // in the order of summation
	network     *network.Network // or nil
	pegs        *Pegs
	temperature float64
	training    json.RawMessage

	canonical []byte
	hash      string
	// lastPegged is the latest result of WithPegs. Every page of a run asks for the same one,
	// and encoding and hashing a network for each would take longer than a small page.
	lastPegged *atomic.Pointer[Model]
}

// Pegs are two perimeter pixels held at opposite labels, which forces a
// boundary between them. A negative coordinate counts from the far side, so
// (-1, -1) is the bottom right corner of any picture.
type Pegs struct {
	Black, White image.Point
}

// Name returns the name that the model gives itself.
func (m *Model) Name() string { return m.name }

// Description says what pictures the model is for. It may be empty.
func (m *Model) Description() string { return m.description }

// Bytes returns the model's file in canonical form. [Parse] gives the same
// model back.
func (m *Model) Bytes() []byte { return bytes.Clone(m.canonical) }

// Hash returns the SHA-256 of [Model.Bytes] in hexadecimal. It does not depend
// on how a file was spaced, ordered or encoded.
func (m *Model) Hash() string { return m.hash }

// Temperature returns the number by which weights are divided to get
// probabilities. It does not affect the ground state, and a [Weigher] does not
// apply it.
func (m *Model) Temperature() float64 { return m.temperature }

// GraphCut reports whether the model puts a bias on every pixel. Such a model
// is not planar: it is solved by a graph cut and has no marginals.
func (m *Model) GraphCut() bool { return m.terms.HasKind(feature.Field) }

// HasNetwork reports whether some of the model's features come from a network.
func (m *Model) HasNetwork() bool { return m.network != nil }

// Channels returns what the model's network reads, for [imageio.Decoder.DecodePicture].
// A model without one reads only gray, and returns the zero value.
func (m *Model) Channels() imageio.Channels {
	if m.network == nil {
		return imageio.Channels{}
	}
	return m.network.Input.Channels
}

// Warning is empty, or says that the model reads this picture, but was trained on another kind.
func (m *Model) Warning(picture *imageio.Picture) string {
	if m.Channels().Kind != imageio.ColorChannels || m.network.Input.AlsoGray || picture.Kind == imageio.ColorChannels {
		return ""
	}
	return fmt.Sprintf("model %s was trained on colour, but the picture is gray; its gray stands for red, green and blue", m.name)
}

// HasSensitivity reports whether [Weigher.Sensitivity] affects the model.
func (m *Model) HasSensitivity() bool {
	return slices.ContainsFunc(m.terms, func(t feature.Term) bool { return t.Family() != pixel.Family{} })
}

// networkTerm returns a term that the network computes.
func (m *Model) networkTerm() (feature.Term, bool) {
	i := slices.IndexFunc(m.terms, func(t feature.Term) bool { return t.Family() == network.Family{Network: m.network} })
	if i < 0 {
		return feature.Term{}, false
	}
	return m.terms[i], true
}

// Pegs returns the model's pegs, if it has any.
func (m *Model) Pegs() (Pegs, bool) {
	if m.pegs == nil {
		return Pegs{}, false
	}
	return *m.pegs, true
}

// Parameters returns the names of the parameters, such as "edge.constant", in
// the order of [Model.Theta].
func (m *Model) Parameters() []string {
	names := make([]string, len(m.terms))
	for i, t := range m.terms {
		names[i] = t.String()
	}
	return names
}

// Theta returns the values of the parameters.
func (m *Model) Theta() []float64 {
	theta := make([]float64, len(m.terms))
	for i, t := range m.terms {
		theta[i] = t.Theta
	}
	return theta
}

// WithTheta returns the model with other values for its parameters.
func (m *Model) WithTheta(theta []float64) (*Model, error) {
	if len(theta) != len(m.terms) {
		return nil, fmt.Errorf("model %s has %d parameters, not %d", m.name, len(m.terms), len(theta))
	}
	changed := *m
	changed.terms = slices.Clone(m.terms)
	for i, value := range theta {
		changed.terms[i].Theta = value
	}
	return changed.finish()
}

// WithName returns the model under another name and description. The
// description is kept as a file would give it back: with plain spaces for
// no-break ones, no byte-order marks, and U+FFFD for bytes that are not UTF-8.
func (m *Model) WithName(name, description string) (*Model, error) {
	changed := *m
	changed.name, changed.description = name, description
	return changed.finish()
}

// WithPegs returns the model with these pegs in place of its own, if any.
func (m *Model) WithPegs(pegs Pegs) (*Model, error) {
	cache := cmp.Or(m.lastPegged, new(atomic.Pointer[Model])) // the zero Model has none
	if last := cache.Load(); last != nil && *last.pegs == pegs {
		return last, nil
	}
	changed := *m
	changed.pegs = &pegs
	pegged, err := changed.finish()
	cache.Store(pegged)
	return pegged, err
}

// WithTemperature returns the model with another temperature.
func (m *Model) WithTemperature(temperature float64) (*Model, error) {
	changed := *m
	changed.temperature = temperature
	return changed.finish()
}

// WithTraining returns the model with a record of how it was made. The record
// must encode as a JSON object; it has no effect on the weights.
func (m *Model) WithTraining(record any) (*Model, error) {
	encoded, err := json.Marshal(record)
	if err != nil {
		return nil, fmt.Errorf("training record: %w", err)
	}
	changed := *m
	changed.training = encoded
	return changed.finish()
}

// finish validates a model under construction and fixes its canonical form.
func (m *Model) finish() (*Model, error) {
	if len(m.terms) == 0 {
		return nil, errors.New(`no features: give at least one under "edge", "bias" or "field"`)
	}
	if _, used := m.networkTerm(); m.network != nil && !used {
		return nil, errors.New(`no feature reads the network: give "network" under "edge", "bias" or "field"`)
	}
	m.terms.Sort()
	for _, t := range m.terms {
		if err := checkParameter(t); err != nil {
			return nil, err
		}
	}
	if err := errors.Join(checkName(m.name), checkTemperature(m.temperature), checkPegs(m.pegs), checkTraining(m.training)); err != nil {
		return nil, err
	}
	if err := m.normalizeText(); err != nil {
		return nil, err
	}
	canonical, err := m.encode()
	if err != nil {
		return nil, err
	}
	m.canonical, m.hash = canonical, fmt.Sprintf("%x", sha256.Sum256(canonical))
	m.lastPegged = new(atomic.Pointer[Model])
	return m, nil
}

func checkParameter(t feature.Term) error {
	if math.IsNaN(t.Theta) || math.Abs(t.Theta) > maxParameter {
		return fmt.Errorf("%s is %g; it must lie between %g and %g", t.Feature, t.Theta, -maxParameter, maxParameter)
	}
	return nil
}

// checkName keeps the name fit for logs, metric labels and image metadata.
func checkName(name string) error {
	unprintable := func(r rune) bool { return !unicode.IsPrint(r) }
	if name == "" || len(name) > maxNameBytes || !utf8.ValidString(name) || slices.ContainsFunc([]rune(name), unprintable) {
		return fmt.Errorf("name %.120q must be 1 to %d bytes of printable text", name, maxNameBytes)
	}
	return nil
}

func checkTemperature(t float64) error {
	if t >= 1/maxParameter && t <= maxParameter {
		return nil
	}
	return fmt.Errorf("temperature is %g; it must lie between %g and %g", t, 1/maxParameter, maxParameter)
}

func checkPegs(p *Pegs) error {
	if p != nil && p.Black == p.White {
		return fmt.Errorf("both pegs are at (%d, %d); they must differ", p.Black.X, p.Black.Y)
	}
	return nil
}

func checkTraining(record json.RawMessage) error {
	if len(record) > 0 && record[0] != '{' {
		return errors.New(`"training" must be an object`)
	}
	return nil
}
