package network

// The "network" section of a model file. docs/network.md defines it.

import (
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/internal/member"
)

// Section is the name of a network in a model file.
const Section = "network"

// maxListBytes is ample for a number for each channel.
const maxListBytes = 256 * MaxInputChannels

type storedNetwork struct {
	Input   storedInput   `json:"input"`
	Objects string        `json:"objects"`
	Layers  []storedLayer `json:"layers"`
}

type storedInput struct {
	Kind       imageio.ChannelKind `json:"kind"`
	Channels   int                 `json:"channels"`
	AlsoGray   bool                `json:"also_gray,omitempty"`
	Background []float64           `json:"background"`
	LevelFloor float64             `json:"level_floor"`
	NoiseFloor float64             `json:"noise_floor"`
}

type storedLayer struct {
	Kind     Kind   `json:"kind"`
	Channels int    `json:"channels"`
	Add      int    `json:"add,omitempty"`
	Shifts   []byte `json:"shifts"`
	Bias     []byte `json:"bias"`
	Weights  []byte `json:"weights"`
}

// MarshalJSON returns the section in its canonical form.
func (n *Network) MarshalJSON() ([]byte, error) {
	in := n.Input
	stored := storedNetwork{Input: storedInput{in.Channels.Kind, in.Channels.Count, in.AlsoGray, in.Background, in.LevelFloor, in.NoiseFloor}, Objects: "white"}
	if n.BlackObjects {
		stored.Objects = "black"
	}
	for i, spec := range n.Shape.Layers {
		p := n.Parameters[i]
		stored.Layers = append(stored.Layers, storedLayer{spec.Kind, spec.Channels, spec.Add, bytesOf(p.Shifts), bytesOf(p.Bias), bytesOf(p.Weights)})
	}
	return json.Marshal(stored)
}

func bytesOf[T int16 | int32](values []T) []byte {
	data, _ := binary.Append(nil, binary.LittleEndian, values) // these types always encode
	return data
}

// FromModelFile returns the network of a model file that is known to be valid and to have one.
func FromModelFile(text []byte) (*Network, error) {
	root, err := member.Root("a model", text)
	if err != nil {
		return nil, err
	}
	fields, err := root.Members()
	for _, field := range fields {
		if field.Name == Section {
			return Read(field)
		}
	}
	return nil, cmp.Or(err, errors.New("the model has no network"))
}

// field is a member that an object may have, and where its value goes.
type field struct {
	name     string
	into     any // a *member.Member keeps the value for later
	optional bool
}

func readFields(object member.Member, fields ...field) error {
	members, err := object.Members()
	if err != nil {
		return err
	}
	var names []string
	for _, f := range fields {
		names = append(names, f.name)
	}
	for _, m := range members {
		i := slices.Index(names, m.Name)
		if i < 0 {
			return m.Errorf("unknown field %.60q; the fields of %s are %s", m.Name, object.Name, strings.Join(names, ", "))
		}
		if err := fields[i].read(m); err != nil {
			return err
		}
	}
	for _, f := range fields {
		if !f.optional && !slices.ContainsFunc(members, func(m member.Member) bool { return m.Name == f.name }) {
			return object.Errorf("%s lacks %q", object.Name, f.name)
		}
	}
	return nil
}

func (f field) read(m member.Member) error {
	switch into := f.into.(type) {
	case *member.Member:
		*into = m
		return nil
	case *int:
		return m.Decode(into, "a whole number")
	case *float64:
		return m.Decode(into, "a number")
	case *[]float64:
		var numbers []*float64 // so that null does not pass for 0
		if len(m.Value) > maxListBytes || json.Unmarshal(m.Value, &numbers) != nil || slices.Contains(numbers, nil) {
			return m.Errorf("%q must be a list of numbers", m.Name)
		}
		return m.Decode(into, "a list of numbers")
	case *bool:
		return m.Decode(into, "true or false")
	}
	return m.Decode(f.into, "a string")
}

// Read reads the section. It takes no memory for numbers that the text does not hold.
func Read(section member.Member) (*Network, error) {
	var n Network
	var input, layers member.Member
	var objects string
	if err := readFields(section, field{name: "input", into: &input}, field{name: "objects", into: &objects}, field{name: "layers", into: &layers}); err != nil {
		return nil, err
	}
	if objects != "white" && objects != "black" {
		return nil, section.Errorf(`the network's objects are %.60q; want "white" or "black"`, objects)
	}
	n.BlackObjects = objects == "black"
	if err := n.Input.read(input); err != nil {
		return nil, err
	}
	items, err := layers.Items("layer")
	if err != nil {
		return nil, err
	}
	n.Shape = emptyShape(n.Input.Channels.Count)
	for _, item := range items {
		if err := n.readLayer(item); err != nil {
			return nil, err
		}
	}
	if err := n.Shape.CheckEnd(); err != nil {
		return nil, layers.Locate(err)
	}
	return New(n), nil
}

func (in *Input) read(object member.Member) error {
	err := readFields(object,
		field{name: "kind", into: &in.Channels.Kind}, field{name: "channels", into: &in.Channels.Count},
		field{name: "also_gray", into: &in.AlsoGray, optional: true}, field{name: "background", into: &in.Background},
		field{name: "level_floor", into: &in.LevelFloor}, field{name: "noise_floor", into: &in.NoiseFloor})
	if err != nil {
		return err
	}
	return object.Locate(named(object, in.Check()))
}

func (n *Network) readLayer(object member.Member) error {
	var spec Spec
	var shifts, bias, weights member.Member
	err := readFields(object,
		field{name: "kind", into: &spec.Kind}, field{name: "channels", into: &spec.Channels}, field{name: "add", into: &spec.Add, optional: true},
		field{name: "shifts", into: &shifts}, field{name: "bias", into: &bias}, field{name: "weights", into: &weights})
	if err != nil {
		return err
	}
	if err := n.Shape.Append(spec); err != nil {
		return object.Locate(named(object, err))
	}
	var p Parameters
	if err := cmp.Or(
		readNumbers(object, shifts, spec.Channels, &p.Shifts),
		readNumbers(object, bias, spec.Channels, &p.Bias),
		readNumbers(object, weights, n.Shape.Weights(len(n.Shape.Layers)), &p.Weights),
	); err != nil {
		return err
	}
	n.Parameters = append(n.Parameters, p)
	return object.Locate(named(object, p.Check(spec.Kind)))
}

func readNumbers[T int16 | int32](layer, m member.Member, count int, into *[]T) error {
	var text string
	if err := m.Decode(&text, "a string"); err != nil {
		return err
	}
	size := count * binary.Size(T(0))
	data, err := base64.StdEncoding.Strict().DecodeString(text)
	switch {
	case err != nil:
		return m.Errorf("%s: %q is not base64: %w", layer.Name, m.Name, err)
	case len(data) != size:
		return m.Errorf("%s: %q holds %d bytes, but its %d numbers take %d", layer.Name, m.Name, len(data), count, size)
	}
	*into = make([]T, count)
	_, err = binary.Decode(data, binary.LittleEndian, *into)
	return err
}

// named puts the object's name before err, unless err is nil.
func named(object member.Member, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", object.Name, err)
}
