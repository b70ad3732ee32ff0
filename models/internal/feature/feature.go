// Package feature turns a picture into weights. A feature is a value at every
// edge or pixel, and a weight is the sum of θ times the value over a model's terms.
//
// Features come in families, each in a package of its own. An [Extractor] first
// lets each [Family] that a model uses analyze the whole picture. It then goes
// through the picture in short spans and has each term add its values, so that
// no feature needs a plane of its own.
//
// Every value must be the same bits on any CPU and for any number of workers,
// and must never change: saved models depend on it.
package feature

import (
	"context"

	"github.com/isingd/isingd/imageio"
)

// Family is a group of features that read one analysis of a picture. It holds
// only what a model file says about it, if anything, and goroutines share it.
type Family interface {
	// Features lists the features, in the order in which they are summed.
	Features() []Feature
	// Memory returns the most bytes that an analysis for these terms holds.
	Memory(terms Terms, width, height int) int64
	// Analyze returns what the features read, which must not refer to the input.
	// It may reuse the memory of previous, which is an earlier result or nil.
	Analyze(ctx context.Context, in Input, previous any) (analysis any, err error)
}

// Input is all that a family is given to analyze.
type Input struct {
	Picture *imageio.Gray
	// Kind and Planes are the picture's channels. Without planes, it has only its gray.
	Kind    imageio.ChannelKind
	Planes  [][]float32
	Terms   Terms // of the whole model; what none of them reads may be skipped
	Workers int
	// Sensitivity runs from -1 to 1, and a higher one keeps fainter objects. At 0
	// every feature has the value that saved models were trained on.
	Sensitivity float32
}

// Kind says where a feature applies. Its values are the sections of a model
// file.
type Kind string

// The kinds of feature.
const (
	Edge  Kind = "edge"  // the cost of two neighbours having different labels
	Bias  Kind = "bias"  // the cost of label 1 at a perimeter pixel
	Field Kind = "field" // the cost of label 1 at any pixel
)

// Feature is something that a model file can name.
type Feature struct {
	Kind Kind
	Name string

	add func(analysis any, sum []float32, theta float32, at Span)
	// These are set by NewCatalogue.
	family      Family
	familyIndex int
	rank        int
}

// New returns a feature of a family whose analysis has type A. The function adds
// theta times the feature's values along a span to sum, on several goroutines.
func New[A any](kind Kind, name string, add func(analysis A, sum []float32, theta float32, at Span)) Feature {
	return Feature{Kind: kind, Name: name, add: func(analysis any, sum []float32, theta float32, at Span) {
		add(analysis.(A), sum, theta, at)
	}}
}

// String returns the name of the feature's parameter, such as "edge.constant".
func (f Feature) String() string { return string(f.Kind) + "." + f.Name }

// Family returns the family that a feature of a catalogue belongs to.
func (f Feature) Family() Family { return f.family }

// Span is a run of consecutive pixels of a picture. For an edge feature it stands
// for the edges from each of them to the pixel that lies Stride further on.
type Span struct {
	Picture    *imageio.Gray
	Start, End int
	Stride     int
	Down       bool // the edges lead down, not to the right
}

// Here returns the values of plane at the span's pixels.
func (s Span) Here(plane []float32) []float32 { return plane[s.Start:s.End] }

// There returns the values of plane at the other ends of the span's edges.
func (s Span) There(plane []float32) []float32 { return plane[s.Start+s.Stride : s.End+s.Stride] }
