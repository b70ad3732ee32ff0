package models

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"image"
	"slices"
	"strings"

	"github.com/isingd/isingd/internal/textfile"
	"github.com/isingd/isingd/models/internal/feature"
)

const (
	formatVersion = 1
	maxFileBytes  = 1 << 20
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
}

func (m *Model) encode() ([]byte, error) {
	f := file{Format: formatVersion, Name: m.name, Description: m.description, Training: m.training}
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
	if len(encoded) >= maxFileBytes {
		return nil, errTooLong
	}
	return append(encoded, '\n'), nil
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

var errTooLong = fmt.Errorf("longer than %d bytes, the limit for a model file", maxFileBytes)

// Parse reads a model file. It accepts UTF-8 and UTF-16 with any line ends.
// Anything unknown, repeated or out of range is an error that gives its line.
func Parse(data []byte) (*Model, error) {
	if len(data) > maxFileBytes {
		return nil, errTooLong
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	if err := checkSyntax(text); err != nil {
		return nil, err
	}
	fields, err := member{name: "a model", value: text, line: 1}.members()
	if err != nil {
		return nil, err
	}
	// A later format may have other fields, so its number is checked first.
	if err := checkFormat(fields); err != nil {
		return nil, err
	}
	m := &Model{name: defaultName, temperature: 1}
	for _, field := range fields {
		if err := m.readField(field, catalogue); err != nil {
			return nil, err
		}
	}
	return m.finish()
}

func checkFormat(fields []member) error {
	i := slices.IndexFunc(fields, func(field member) bool { return field.name == "format" })
	if i < 0 {
		return fmt.Errorf(`not a model file: it lacks "format": %d`, formatVersion)
	}
	var version float64
	if err := fields[i].decode(&version, "a number"); err != nil {
		return err
	}
	if version != formatVersion {
		return fields[i].errorf("unknown format %g; this version of isingd reads format %d", version, formatVersion)
	}
	return nil
}

func (m *Model) readField(field member, features feature.Catalogue) error {
	switch field.name {
	case "format":
		return nil
	case "name":
		if err := field.decode(&m.name, "a string"); err != nil {
			return err
		}
		return field.locate(checkName(m.name))
	case "description":
		return field.decode(&m.description, "a string")
	case string(feature.Edge), string(feature.Bias), string(feature.Field):
		return m.readTerms(field, features)
	case "pegs":
		return m.readPegs(field)
	case "temperature":
		if err := field.decode(&m.temperature, "a number"); err != nil {
			return err
		}
		return field.locate(checkTemperature(m.temperature))
	case "training":
		m.training = field.value
		return field.locate(checkTraining(m.training))
	}
	return field.errorf("unknown field %.60q; the fields are format, name, description, edge, bias, field, pegs, temperature and training", field.name)
}

func (m *Model) readTerms(section member, features feature.Catalogue) error {
	entries, err := section.members()
	if err != nil {
		return err
	}
	kind := feature.Kind(section.name)
	for _, entry := range entries {
		term := feature.Term{Feature: features.Find(kind, entry.name)}
		if term.Feature == nil {
			return entry.errorf("unknown %s feature %.60q; the %s features are %s", kind, entry.name, kind, strings.Join(features.Names(kind), ", "))
		}
		if err := entry.decode(&term.Theta, "a number"); err != nil {
			return err
		}
		if err := checkParameter(term); err != nil {
			return entry.locate(err)
		}
		m.terms = append(m.terms, term)
	}
	return nil
}

func (m *Model) readPegs(section member) error {
	entries, err := section.members()
	if err != nil {
		return err
	}
	m.pegs = new(Pegs)
	points := map[string]*image.Point{"black": &m.pegs.Black, "white": &m.pegs.White}
	for _, entry := range entries {
		point, known := points[entry.name]
		if !known {
			return entry.errorf(`unknown peg %.60q; the pegs are "black" and "white"`, entry.name)
		}
		var xy []*int
		if json.Unmarshal(entry.value, &xy) != nil || len(xy) != 2 || xy[0] == nil || xy[1] == nil {
			return entry.errorf("peg %q must be two whole numbers, [x, y]", entry.name)
		}
		*point = image.Pt(*xy[0], *xy[1])
	}
	if len(entries) != len(points) {
		return section.errorf(`"pegs" needs both "black" and "white"`)
	}
	return section.locate(checkPegs(m.pegs))
}

// member is one name and value of a JSON object, with the line on which the
// value starts. Decoding into a struct would lose the line, ignore case and
// let a repeated name pass.
type member struct {
	name  string
	value json.RawMessage
	line  int
}

func checkSyntax(text []byte) error {
	if len(bytes.TrimSpace(text)) == 0 {
		return errors.New("the file is empty")
	}
	err := json.Unmarshal(text, new(json.RawMessage))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		before := text[:max(syntax.Offset-1, 0)]
		return fmt.Errorf("line %d: not valid JSON: %w", 1+bytes.Count(before, []byte("\n")), err)
	}
	return err
}

// members splits a value, which must be an object.
func (m member) members() ([]member, error) {
	decoder := json.NewDecoder(bytes.NewReader(m.value))
	if token, err := decoder.Token(); err != nil || token != json.Delim('{') {
		return nil, m.errorf("%s must be an object in braces", m.name)
	}
	var found []member
	seen := map[string]bool{}
	line, counted := m.line, 0
	for decoder.More() {
		key, err := decoder.Token()
		if err != nil {
			return nil, m.locate(err)
		}
		next := member{name: fmt.Sprint(key)}
		if err := decoder.Decode(&next.value); err != nil {
			return nil, m.locate(err)
		}
		start := int(decoder.InputOffset()) - len(next.value)
		line += bytes.Count(m.value[counted:start], []byte("\n"))
		counted = start
		next.line = line
		if seen[next.name] {
			return nil, next.errorf("%.60q is given twice", next.name)
		}
		seen[next.name] = true
		found = append(found, next)
	}
	return found, nil
}

func (m member) decode(into any, want string) error {
	if string(m.value) == "null" || json.Unmarshal(m.value, into) != nil {
		return m.errorf("%q must be %s, not %.40s", m.name, want, strings.Join(strings.Fields(string(m.value)), " "))
	}
	return nil
}

func (m member) errorf(format string, args ...any) error {
	return m.locate(fmt.Errorf(format, args...))
}

// locate puts the member's line before err, unless err is nil.
func (m member) locate(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("line %d: %w", m.line, err)
}
