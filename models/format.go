package models

import (
	"cmp"
	"encoding/json"
	"fmt"
	"image"
	"slices"
	"strings"

	"github.com/isingd/isingd/internal/textfile"
	"github.com/isingd/isingd/models/internal/feature"
	"github.com/isingd/isingd/models/internal/member"
	"github.com/isingd/isingd/models/internal/network"
)

// A model without a network is written in the first format, which earlier versions read.
const (
	plainFormat   = 1
	networkFormat = 2

	maxPlainBytes = 1 << 20
	maxFileBytes  = 64 << 20
	defaultName   = "custom"
)

// file is the canonical layout of a model file.
type file struct {
	Format      int                `json:"format"`
	Name        string             `json:"name"`
	Description string             `json:"description,omitempty"`
	Edge        map[string]float64 `json:"edge,omitempty"`
	Bias        map[string]float64 `json:"bias,omitempty"`
	Field       map[string]float64 `json:"field,omitempty"`
	Pegs        map[string][2]int  `json:"pegs,omitempty"`
	Temperature float64            `json:"temperature,omitempty"`
	Training    json.RawMessage    `json:"training,omitempty"`
	Network     *network.Network   `json:"network,omitempty"`
}

func (m *Model) encode() ([]byte, error) {
	f := file{Format: plainFormat, Name: m.name, Description: m.description, Training: m.training, Network: m.network}
	if m.network != nil {
		f.Format = networkFormat
	}
	sections := map[feature.Kind]map[string]float64{feature.Edge: {}, feature.Bias: {}, feature.Field: {}}
	for _, t := range m.terms {
		sections[t.Kind][t.Name] = t.Theta
	}
	f.Edge, f.Bias, f.Field = sections[feature.Edge], sections[feature.Bias], sections[feature.Field]
	if p := m.pegs; p != nil {
		f.Pegs = map[string][2]int{"black": {p.Black.X, p.Black.Y}, "white": {p.White.X, p.White.Y}}
	}
	if m.temperature != 1 {
		f.Temperature = m.temperature
	}
	encoded, err := json.MarshalIndent(f, "", "  ")
	if err != nil {
		return nil, fmt.Errorf("encode model: %w", err)
	}
	encoded = append(encoded, '\n')
	return encoded, checkLength(encoded, m.network != nil)
}

// normalizeText makes the free text what [Parse] would read from the model's
// file, so that saving the model, or sending it to a worker, keeps its hash.
// Escaping the text instead would give a file that earlier versions hash differently.
func (m *Model) normalizeText() error {
	encoded, _ := json.Marshal(m.description) // a string always encodes
	description, descriptionErr := textfile.Decode(encoded)
	training, trainingErr := textfile.Decode(m.training)
	if err := cmp.Or(descriptionErr, trainingErr); err != nil {
		return err
	}
	m.training = training
	return json.Unmarshal(description, &m.description)
}

func checkLength(data []byte, hasNetwork bool) error {
	switch {
	case len(data) > maxFileBytes:
		return fmt.Errorf("longer than %d bytes, the limit for a model file", maxFileBytes)
	case len(data) > maxPlainBytes && !hasNetwork:
		return fmt.Errorf("longer than %d bytes, the limit for a model file without a network", maxPlainBytes)
	}
	return nil
}

// Parse reads a model file. It accepts UTF-8 and UTF-16 with any line ends.
// Anything unknown, repeated or out of range is an error that gives its line.
func Parse(data []byte) (*Model, error) {
	if err := checkLength(data, true); err != nil {
		return nil, err
	}
	fields, err := splitFile(data)
	if err != nil {
		return nil, err
	}
	// A later format may have other fields, so its number is checked first.
	format, err := readFormat(fields)
	if err != nil {
		return nil, err
	}
	m, features := &Model{name: defaultName, temperature: 1}, catalogue
	section, hasNetwork := find(fields, network.Section)
	if err := checkLength(data, hasNetwork); err != nil {
		return nil, err
	}
	if hasNetwork {
		if format < networkFormat {
			return nil, section.Errorf(`a network needs "format": %d`, networkFormat)
		}
		m.network, err = network.Read(section)
		if err != nil {
			return nil, err
		}
		features = catalogueWith(m.network)
	}
	for _, field := range fields {
		if err := m.readField(field, features); err != nil {
			return nil, err
		}
	}
	return m.finish()
}

func splitFile(data []byte) ([]member.Member, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	root, err := member.Root("a model", text)
	if err != nil {
		return nil, err
	}
	return root.Members()
}

func find(fields []member.Member, name string) (member.Member, bool) {
	i := slices.IndexFunc(fields, func(field member.Member) bool { return field.Name == name })
	if i < 0 {
		return member.Member{}, false
	}
	return fields[i], true
}

func readFormat(fields []member.Member) (int, error) {
	field, ok := find(fields, "format")
	if !ok {
		return 0, fmt.Errorf(`not a model file: it lacks "format": %d`, plainFormat)
	}
	var version float64
	if err := field.Decode(&version, "a number"); err != nil {
		return 0, err
	}
	if version != plainFormat && version != networkFormat {
		return 0, field.Errorf("unknown format %g; this version of isingd reads formats %d and %d", version, plainFormat, networkFormat)
	}
	return int(version), nil
}

func (m *Model) readField(field member.Member, features feature.Catalogue) error {
	switch field.Name {
	case "format", network.Section:
		return nil
	case "name":
		if err := field.Decode(&m.name, "a string"); err != nil {
			return err
		}
		return field.Locate(checkName(m.name))
	case "description":
		return field.Decode(&m.description, "a string")
	case string(feature.Edge), string(feature.Bias), string(feature.Field):
		return m.readTerms(field, features)
	case "pegs":
		return m.readPegs(field)
	case "temperature":
		if err := field.Decode(&m.temperature, "a number"); err != nil {
			return err
		}
		return field.Locate(checkTemperature(m.temperature))
	case "training":
		m.training = field.Value
		return field.Locate(checkTraining(m.training))
	}
	return field.Errorf("unknown field %.60q; the fields are format, name, description, edge, bias, field, pegs, temperature, training and network", field.Name)
}

func (m *Model) readTerms(section member.Member, features feature.Catalogue) error {
	entries, err := section.Members()
	if err != nil {
		return err
	}
	kind := feature.Kind(section.Name)
	for _, entry := range entries {
		term := feature.Term{Feature: features.Find(kind, entry.Name)}
		if term.Feature == nil && catalogueWith(nil).Find(kind, entry.Name) != nil {
			return entry.Errorf("%s feature %q needs a network, which this model lacks; isingd train --network makes one", kind, entry.Name)
		}
		if term.Feature == nil {
			return entry.Errorf("unknown %s feature %.60q; the %s features are %s", kind, entry.Name, kind, strings.Join(features.Names(kind), ", "))
		}
		if err := entry.Decode(&term.Theta, "a number"); err != nil {
			return err
		}
		if err := checkParameter(term); err != nil {
			return entry.Locate(err)
		}
		m.terms = append(m.terms, term)
	}
	return nil
}

func (m *Model) readPegs(section member.Member) error {
	entries, err := section.Members()
	if err != nil {
		return err
	}
	m.pegs = new(Pegs)
	points := map[string]*image.Point{"black": &m.pegs.Black, "white": &m.pegs.White}
	for _, entry := range entries {
		point, known := points[entry.Name]
		if !known {
			return entry.Errorf(`unknown peg %.60q; the pegs are "black" and "white"`, entry.Name)
		}
		var xy []*int
		if json.Unmarshal(entry.Value, &xy) != nil || len(xy) != 2 || xy[0] == nil || xy[1] == nil {
			return entry.Errorf("peg %q must be two whole numbers, [x, y]", entry.Name)
		}
		*point = image.Pt(*xy[0], *xy[1])
	}
	if len(entries) != len(points) {
		return section.Errorf(`"pegs" needs both "black" and "white"`)
	}
	return section.Locate(checkPegs(m.pegs))
}
