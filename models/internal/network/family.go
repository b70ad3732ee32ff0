package network

import (
	"context"
	"image"
	"math"
	"sync"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/models/internal/conv"
	"github.com/isingd/isingd/models/internal/feature"
	"github.com/isingd/isingd/models/internal/vec"
)

// The names of the features.
const (
	Feature          = "network"
	AgreementFeature = "network_agreement"
)

// fullSensitivity is how far a sensitivity of 1 moves the log odds: it keeps what has
// a probability of about 5%.
const fullSensitivity = 3

// Family implements [feature.Family] for one network.
type Family struct{ Network *Network }

// Features lists the features, which docs/network.md defines.
func (Family) Features() []feature.Feature {
	return []feature.Feature{
		feature.New(feature.Edge, Feature, (*Analysis).addEdges),
		feature.New(feature.Edge, AgreementFeature, (*Analysis).addAgreement),
		feature.New(feature.Bias, Feature, (*Analysis).addWhite),
		feature.New(feature.Field, Feature, (*Analysis).addWhite),
	}
}

// Memory returns the most bytes that an analysis holds.
func (f Family) Memory(_ feature.Terms, width, height int) int64 {
	return measurerBytes + f.Network.memory(image.Pt(width, height))
}

// Analysis is what a network says of a picture.
type Analysis struct {
	runner     Runner
	measurer   Measurer
	statistics []Statistics
	levels     []Level
	shift      float32 // of the log odds of white, for the sensitivity
}

// Analyze runs the network.
func (f Family) Analyze(ctx context.Context, in feature.Input, previous any) (any, error) {
	a, _ := previous.(*Analysis)
	if a == nil {
		a = new(Analysis)
	}
	n := f.Network
	planes, err := n.Input.Planes(&imageio.Picture{Gray: *in.Picture, Kind: in.Kind, Planes: in.Planes})
	if err != nil {
		return a, err
	}
	a.statistics = a.statistics[:0]
	for c, plane := range planes {
		if err := ctx.Err(); err != nil {
			return a, err
		}
		a.statistics = append(a.statistics, a.measurer.Measure(plane, in.Picture.Width, n.Input.Background[c]))
	}
	a.levels = n.Input.Levels(a.levels[:0], a.statistics)
	a.shift = fullSensitivity * in.Sensitivity
	if n.BlackObjects {
		a.shift = -a.shift
	}
	source := Source{Size: image.Pt(in.Picture.Width, in.Picture.Height), Planes: planes, Levels: a.levels}
	return a, a.runner.Run(ctx, n, source, in.Workers)
}

// chunk is how many outputs are turned into floats at a time.
const chunk = 256

func logOdds(dst *[chunk]float32, outputs []int16, shift float32) []float32 {
	values := dst[:min(len(outputs), chunk)]
	for i := range values {
		values[i] = float32(LogOdds(outputs[i])) + shift
	}
	return values
}

func addLogOdds(sum []float32, outputs []int16, shift, theta float32) {
	var values [chunk]float32
	for i := 0; i < len(sum); i += chunk {
		vec.AddScaled(sum[i:min(i+chunk, len(sum))], logOdds(&values, outputs[i:], shift), theta)
	}
}

func (a *Analysis) addWhite(sum []float32, theta float32, at feature.Span) {
	addLogOdds(sum, a.runner.Outputs[White][at.Start:at.End], a.shift, theta)
}

func (a *Analysis) addEdges(sum []float32, theta float32, at feature.Span) {
	value := AgreeRight
	if at.Down {
		value = AgreeDown
	}
	addLogOdds(sum, a.runner.Outputs[value][at.Start:at.End], 0, theta)
}

// addAgreement is above zero where the network gives both ends one colour. With it
// alone no face is frustrated, and the ground state is the thresholded network.
func (a *Analysis) addAgreement(sum []float32, theta float32, at feature.Span) {
	white := a.runner.Outputs[White][at.Start : at.End+at.Stride]
	var here, there [chunk]float32
	for i := 0; i < len(sum); i += chunk {
		vec.AddAgreement(sum[i:min(i+chunk, len(sum))], logOdds(&here, white[i:], a.shift), logOdds(&there, white[i+at.Stride:], a.shift), theta)
	}
}

// probabilities has the probability for each output. Rounding it to 8 bits hides that
// CPUs differ in the last bit of an exponential.
var probabilities = sync.OnceValue(func() *[2*conv.Ceiling + 1]float32 {
	var table [2*conv.Ceiling + 1]float32
	for i := range table {
		table[i] = float32(math.Round(255/(1+math.Exp(-float64(LogOdds(int16(i-conv.Ceiling))))))) / 255
	}
	return &table
})

// Probability returns each pixel's probability of white, in the memory of dst if it fits.
// The sensitivity has no part in it.
func (a *Analysis) Probability(dst []float32) []float32 {
	white, table := a.runner.Outputs[White], probabilities()
	dst = buffer.Resize(dst, len(white))
	for i, output := range white {
		dst[i] = table[int(output)+conv.Ceiling]
	}
	return dst
}
