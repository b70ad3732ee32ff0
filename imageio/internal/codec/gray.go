package codec

import (
	"fmt"
	"math"
	"slices"
)

// The BT.601 luma weights, as integers.
const (
	lumaRed   = 299
	lumaGreen = 587
	lumaBlue  = 114
	lumaTotal = lumaRed + lumaGreen + lumaBlue
)

// A grayConverter turns the samples of a pixel into gray.
//
// Invariant: for samples of up to 16 bits, range, luma, alpha and inversion
// make one fraction of integers below 2^53, which is divided once. A division
// is correctly rounded, so equal fractions give equal bits: 7/255, 1799/65535
// and black ink of opacity 248/255 are the same float32. Floats join in by
// being recognized as fractions of 65535. Products are wrapped in float64() so
// that no CPU fuses them with a sum.
type grayConverter struct {
	layout  Layout
	channel Channel
	invert  bool
	levels  Range   // in the units of the samples, times scale
	scale   float64 // floatLevels for floats that are to be snapped, else 1
	opaque  float64 // full alpha, times scale

	seen    Range // the least and greatest sample so far, times scale
	known   Range // the part of seen that lies within levels
	clamped int   // how many samples lay outside levels or were NaN

	keepsMissing, unclamped bool // see forPlanes
}

// floatLevels is white at 16 bits.
const floatLevels = 65535

// newGrayConverter returns the converter for a layout. A zero range means the natural one.
func newGrayConverter(l Layout, s *Settings, chosen Range) (grayConverter, error) {
	natural := l.naturalRange()
	g := grayConverter{layout: l, channel: s.Channel, invert: s.Invert, levels: chosen, scale: 1, opaque: max(natural.High, 1)}
	g.seen = Range{math.Inf(1), math.Inf(-1)}
	g.known = g.seen
	if chosen == (Range{}) {
		g.levels = natural
	}
	if l.Number == Float {
		g.scale, g.opaque = floatLevels, floatLevels
		g.levels = Range{g.snap(g.levels.Low), g.snap(g.levels.High)}
	}
	if l.Model == ModelPalette {
		g.layout.Model = ModelRGB
		g.layout.Channels, g.layout.Alpha = RGBA8.Channels, RGBA8.Alpha
	}
	if l.Model == ModelYCbCr {
		g.layout.Model = ModelGray
	}
	switch {
	case int(g.channel) >= g.layout.Channels:
		return g, Unsupported("there is no channel %d: %s counts from 0, and the picture has %d", g.channel, OptionChannel, g.layout.Channels)
	case l.Model == ModelBands && g.channel < 0:
		return g, Unsupported("%d channels that are not colours; choose one with %s 0 to %d", l.Channels, OptionChannel, l.Channels-1)
	case g.channel == ChannelAlpha && g.layout.Alpha == 0 && l.Transparent == nil:
		return g, Unsupported("%s alpha, but the picture has no alpha channel", OptionChannel)
	}
	return g, nil
}

// snap scales a float sample. If it is a 16-bit level but for the rounding of
// float32 arithmetic, the result is that level exactly.
func (g *grayConverter) snap(v float64) float64 {
	if g.scale == 1 {
		return v
	}
	v = float64(v * floatLevels)
	if level := math.RoundToEven(v); math.Abs(v-level) <= level*0x1p-22 && level <= floatLevels {
		return level
	}
	return v
}

// level returns how far a sample lies above black, clamped to the range.
func (g *grayConverter) level(sample float64) float64 {
	v := g.snap(sample)
	if g.isKnown(v) {
		return v - g.levels.Low
	}
	return g.recordLevel(sample, v)
}

// isKnown reports whether v needs no clamping and tells nothing new, which
// holds for nearly every sample.
func (g *grayConverter) isKnown(v float64) bool { return g.known.Low <= v && v <= g.known.High }

// recordLevel is level for a sample whose snapped value v is not known.
func (g *grayConverter) recordLevel(sample, v float64) float64 {
	if g.keepsMissing {
		return g.planeLevel(sample, v)
	}
	if g.layout.NoData == nil || sample != *g.layout.NoData {
		if Measurable(sample) {
			g.seen = Range{min(g.seen.Low, v), max(g.seen.High, v)}
			g.known = Range{max(g.seen.Low, g.levels.Low), min(g.seen.High, g.levels.High)}
		}
		if !(v >= g.levels.Low && v <= g.levels.High) {
			g.clamped++
		}
	}
	switch {
	case v >= g.levels.High:
		return g.levels.High - g.levels.Low
	case v > g.levels.Low:
		return v - g.levels.Low
	}
	return 0
}

// plainGrays is gray for pixels of one sample, with black at 0 and no transparency.
func (g *grayConverter) plainGrays(dst []float32, samples []float64) {
	white := g.levels.High - g.levels.Low
	for i, sample := range samples[:len(dst)] {
		v := g.snap(sample)
		light := v - g.levels.Low
		if !g.isKnown(v) {
			light = g.recordLevel(sample, v)
		}
		if g.invert {
			light = white - light
		}
		dst[i] = float32(light / white)
	}
}

// gray converts the samples of one pixel.
func (g *grayConverter) gray(pixel []float64) float32 {
	l := &g.layout
	var light, white float64
	switch {
	case g.channel >= 0:
		light, white = g.level(pixel[g.channel]), g.levels.High-g.levels.Low
		if g.channel == 0 && l.Model == ModelWhiteIsZero {
			light = white - light
		}
	case g.channel == ChannelAlpha:
		light, white = g.opacity(pixel), g.opaque
	default:
		light, white = g.color(pixel)
		if l.Alpha == 0 && l.Transparent == nil {
			break
		}
		opacity := g.opacity(pixel)
		cover := opacity
		if l.Premultiplied {
			cover = g.opaque
		}
		light = float64(light*cover) + float64(white*(g.opaque-opacity))
		white = float64(white * g.opaque)
		if !g.unclamped {
			light = min(light, white)
		}
	}
	if g.invert {
		light = white - light
	}
	return float32(light / white)
}

// color returns the brightness of a pixel, ignoring alpha, as a fraction.
func (g *grayConverter) color(pixel []float64) (light, white float64) {
	white = g.levels.High - g.levels.Low
	switch g.layout.Model {
	case ModelGray:
		return g.level(pixel[0]), white
	case ModelWhiteIsZero:
		return white - g.level(pixel[0]), white
	}
	if g.channel == ChannelLuma {
		light = float64(lumaRed*g.level(pixel[0])) + float64(lumaGreen*g.level(pixel[1])) + float64(lumaBlue*g.level(pixel[2]))
	} else {
		light = float64(lumaTotal * g.level(pixel[g.channel-ChannelRed]))
	}
	full := float64(lumaTotal * white)
	if g.layout.Model == ModelCMYK {
		return float64((full - light) * (white - g.level(pixel[3]))), float64(full * white)
	}
	return light, full
}

func (g *grayConverter) opacity(pixel []float64) float64 {
	if g.layout.Alpha == 0 {
		if slices.Equal(pixel, g.layout.Transparent) {
			return 0
		}
		return g.opaque
	}
	if alpha := g.snap(pixel[g.layout.Alpha]); alpha > 0 {
		return min(alpha, g.opaque)
	}
	return 0
}

// seenRange returns the least and greatest sample in the file's own units, if
// they differ.
func (g *grayConverter) seenRange() (Range, bool) {
	return Range{g.seen.Low / g.scale, g.seen.High / g.scale}, g.seen.Low < g.seen.High
}

// warning says so if the natural range suits the samples seen badly, and whether
// stretching them would mend that.
func (g *grayConverter) warning(pixels int) (text string, stretchable bool) {
	// Both shares are empirical. The second is just above that of 12 bits in 16.
	const clampedShare, narrowShare = 10, 15 // one in so many
	samples := pixels
	if g.channel == ChannelLuma {
		samples *= g.layout.Model.Samples()
	}
	seen, varied := g.seenRange()
	natural := g.layout.naturalRange()
	switch {
	case varied && g.layout.Bits == 8 && g.layout.Number == Signed && seen.Low < 0:
		return "the samples are signed bytes, so -128 is black, but most viewers show them as unsigned; " + OptionRange + " -128:127 confirms it", false
	case g.clamped > samples/clampedShare && g.layout.Number == Float && seen.Low > seen.High:
		return "no sample is a finite number", false
	case g.clamped > samples/clampedShare && g.layout.Number == Float:
		return fmt.Sprintf("%d%% of the samples are NaN or outside 0:1 and were clamped; they span %.6g:%.6g; try %s",
			100*g.clamped/samples, seen.Low, seen.High, OptionRange), true
	case !varied || g.layout.Bits <= 8:
	case seen.High-seen.Low < (natural.High-natural.Low)/narrowShare && g.layout.Number != Float:
		return fmt.Sprintf("the samples span only %.0f:%.0f of %.0f:%.0f; try %s LO:HI or %s auto",
			seen.Low, seen.High, natural.Low, natural.High, OptionRange, OptionRange), true
	}
	return "", false
}
