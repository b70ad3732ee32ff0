package twolevel

import (
	"context"

	"github.com/isingd/isingd/models/internal/feature"
	"github.com/isingd/isingd/models/internal/plane"
	"github.com/isingd/isingd/models/internal/vec"
)

// Family implements [feature.Family].
type Family struct{}

// Features lists the features, which docs/models.md defines.
func (Family) Features() []feature.Feature {
	return []feature.Feature{
		feature.New(feature.Edge, "agreement", (*analysis).addAgreement),
		feature.New(feature.Edge, "step", (*analysis).addStep),
		feature.New(feature.Edge, "step_peak", (*analysis).addStepPeak),
		feature.New(feature.Bias, "estimate", (*analysis).addEstimate),
		feature.New(feature.Field, "estimate", (*analysis).addEstimate),
		feature.New(feature.Field, "evidence", (*analysis).addEvidence),
	}
}

// bandPixels is how much of a plane a worker takes at a time.
const bandPixels = 1 << 16

// Memory counts the planes, the workers' rows of scratch and the samples.
func (Family) Memory(terms feature.Terms, width, height int) int64 {
	const scratchRows, workers, sampleBytes, sampleBytesPerPixel = 8, 32, 1 << 20, 32
	planes := int64(4)
	if terms.Has("evidence") {
		planes++
	}
	pixels := int64(width) * int64(height)
	if width == 1 {
		width = height // a column is analyzed as a row
	}
	busy := min(workers, 1+pixels/bandPixels, pixels/int64(width))
	return 4*(planes*pixels+scratchRows*int64(width)*busy) + min(sampleBytes, sampleBytesPerPixel*pixels)
}

// Analyze follows the outline in the package comment.
func (Family) Analyze(ctx context.Context, in feature.Input, previous any) (any, error) {
	a, ok := previous.(*analysis)
	if !ok {
		a = &analysis{pool: plane.Pool{BandPixels: bandPixels}}
	}
	a.pool.Start(ctx, in.Workers)
	defer a.pool.Stop()
	a.picture = plane.Plane(*in.Picture)
	defer func() { a.picture = plane.Plane{} }()
	if a.picture.Width == 1 {
		// A column is a row in memory, and far quicker as one.
		a.picture.Width, a.picture.Height = a.picture.Height, 1
	}
	a.sensitivity, a.shift = float64(in.Sensitivity), 0
	a.run()
	if in.Terms.Has("step_peak") && a.steps.found() {
		a.computePeaks()
	}
	if in.Terms.Has("evidence") && !a.blank {
		a.evidence.Resize(a.picture.Width, a.picture.Height)
		a.pool.EachRow(&a.picture, func(_ *plane.Scratch, y int) { a.logOdds(a.evidence.Row(y), y) })
	}
	return a, ctx.Err()
}

func (a *analysis) addEstimate(sum []float32, theta float32, at feature.Span) {
	vec.AddScaled(sum, at.Here(a.belief.Pix), theta)
}

func (a *analysis) addAgreement(sum []float32, theta float32, at feature.Span) {
	vec.AddAgreement(sum, at.Here(a.belief.Pix), at.There(a.belief.Pix), theta)
}

func (a *analysis) addEvidence(sum []float32, theta float32, at feature.Span) {
	if !a.blank {
		vec.AddScaled(sum, at.Here(a.evidence.Pix), theta)
	}
}

// addStep adds the log odds that an edge has a step, judged by its own difference
// alone, over maxStepOdds and within ±1.
func (a *analysis) addStep(sum []float32, theta float32, at feature.Span) {
	if !a.steps.found() {
		return
	}
	gain := float32(a.steps.height / square(a.steps.differenceNoise) / maxStepOdds)
	vec.AddStep(sum, at.Here(at.Picture.Pix), at.There(at.Picture.Pix), theta, a.leastStep(), gain)
}

func (a *analysis) addStepPeak(sum []float32, theta float32, at feature.Span) {
	peaks := &a.spare[0]
	if at.Down {
		peaks = &a.spare[1]
	}
	if a.steps.found() {
		vec.AddScaled(sum, at.Here(peaks.Pix), theta)
	}
}
