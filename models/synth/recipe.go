// Package synth draws two-level pictures and damages them, which gives
// training and test images whose truth is known.
//
// A [Recipe] describes one picture completely, and equal recipes render equal
// pictures. [Preset] draws recipes at random from a named family.
//
// The ranges from which scenes and presets draw are empirical: they make pictures
// that look like real ones. The shipped models are trained on them, so a new kind
// of picture is a new entry in the table of scenes, effects or presets, and a new
// effect gets a random stream of its own, at the end of the list.
package synth

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/isingd/isingd/imageio"
)

// MaxSide is the longest side a recipe may have.
const MaxSide = 16384

// Recipe says what to draw and how to damage it. An effect whose strength is
// zero is skipped. Effects apply in the order of the fields. Those without an
// exported field are set by a preset, or by name with [Recipe.Apply].
type Recipe struct {
	Seed          uint64
	Width, Height int

	Scene Scene
	// Stroke is the typical width of a line or a letter's stem, in pixels.
	// Zero means 3.
	Stroke float64
	// Invert draws black objects on white instead of white on black.
	Invert bool

	pen pen // makes the objects look like ink on paper
	// Fade is the largest share of their contrast that objects lose locally.
	Fade float64
	// Blur is the σ of a Gaussian blur, in pixels.
	Blur float64
	// Bleed is the contrast of mirrored writing that shows through from the
	// back of the page, relative to the objects'.
	Bleed float64
	// bleedBlur is the σ that the paper adds to its blur, in stroke widths. Zero
	// means a random one from 0.25 to 0.6.
	bleedBlur float64
	// Stains is the contrast of blotches on the background, likewise.
	Stains float64
	// pores is the σ of the texture of bleed and stains, relative to their contrast.
	pores float64
	// Grain is the σ of a smooth texture, relative to the contrast.
	Grain float64
	// Squash is the gain of a logistic curve that turns the picture into a
	// classifier's probabilities.
	Squash float64

	// Black and White are the grays of the two labels. A White of zero means 1.
	Black, White float64
	// Light is the largest share of brightness lost to uneven lighting.
	Light float64

	// Pink mixes the picture 1:Pink with blurred uniform noise, as section 6.1
	// of Schraudolph and Kamenetsky does.
	Pink float64
	// PinkBlur is the σ of that noise's blur. Zero means the paper's 1.
	PinkBlur float64
	// Poisson is the mean number of photons that a gray of 1 stands for.
	Poisson float64
	// Gaussian is the σ of independent noise, relative to the contrast.
	Gaussian float64
	// Impulse is the share of pixels set to pure black or white at random.
	// Half of them land on the wrong level.
	Impulse float64
}

// Random streams, so that changing one effect leaves the others as they were.
const (
	streamScene = iota + 1
	streamFade
	streamBleed
	streamStains
	streamGrain
	streamLight
	streamPink
	streamPoisson
	streamGaussian
	streamImpulse
	streamPen
	streamPores
	streamStrengths
)

func (r Recipe) stream(id uint64) *rand.Rand {
	return rand.New(rand.NewPCG(splitMix64(r.Seed), splitMix64(id)))
}

// splitMix64 is the finalizer of that generator. It keeps nearby seeds unrelated.
func splitMix64(z uint64) uint64 {
	z += 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Render returns the damaged picture, rounded to 8 bits, and its truth. The
// recipe must pass [Recipe.Check], as those of [Preset] do.
func (r Recipe) Render() (*imageio.Gray, *imageio.Mask) {
	truth := r.Truth()
	return r.Damage(truth), truth
}

// Truth returns the clean picture. Unless it is a single pixel or the scene is
// [Blank], it holds both colours.
func (r Recipe) Truth() *imageio.Mask {
	c := newCanvas(r.Width, r.Height)
	c.draw(r.Scene, r.stroke(), r.stream(streamScene))
	if r.Invert {
		for i := range c.Pix {
			c.Pix[i] ^= 1
		}
	}
	return &c.Mask
}

func (r Recipe) stroke() float64 { return cmp.Or(r.Stroke, 3) }

// Check reports the first field that is out of range.
func (r Recipe) Check() error {
	if min(r.Width, r.Height) < 1 || max(r.Width, r.Height) > MaxSide {
		return fmt.Errorf("size %dx%d: each side must be from 1 to %d", r.Width, r.Height, MaxSide)
	}
	if _, ok := scenes[r.Scene]; !ok {
		return fmt.Errorf("unknown scene %q; choose from %s", r.Scene, strings.Join(Scenes(), ", "))
	}
	if s := r.stroke(); math.IsNaN(s) || s < 1 || s > 100 {
		return fmt.Errorf("stroke width %g: must be from 1 to 100 pixels", s)
	}
	for _, e := range r.effects() {
		if v := *e.value; math.IsNaN(v) || v < 0 || v > e.limit {
			return fmt.Errorf("%s=%g: must be from 0 to %g", e.name, v, e.limit)
		}
	}
	if black, white := r.levels(); black >= white {
		return fmt.Errorf("black=%g must be below white=%g", black, white)
	}
	return nil
}

func (r Recipe) levels() (black, white float64) { return r.Black, cmp.Or(r.White, 1) }

func uniform(rng *rand.Rand, low, high float64) float64 {
	return low + (high-low)*rng.Float64()
}

// logUniform favours no scale between low and high.
func logUniform(rng *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, rng.Float64())
}

func withProbability(rng *rand.Rand, p float64) bool { return rng.Float64() < p }

func pick[T any](rng *rand.Rand, options ...T) T { return options[rng.IntN(len(options))] }
