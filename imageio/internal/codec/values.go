package codec

import "math"

// forPlanes returns a converter with the arithmetic of g, so that equal pictures
// give equal bits in planes too. It differs in that a missing sample becomes NaN.
// Unless a range is given, it also leaves floats and signed integers unclamped and
// keeps their zero.
func (g *grayConverter) forPlanes(s *Settings) grayConverter {
	values := *g
	values.keepsMissing = true
	values.known = Range{math.Inf(1), math.Inf(-1)} // every sample goes to planeLevel
	if s.Range == (Range{}) && !s.AutoRange && g.layout.Number != Unsigned {
		values.unclamped = true
		values.levels = Range{0, g.opaque}
	}
	return values
}

// planeLevel is level for a converter of planes, given the snapped value v.
func (g *grayConverter) planeLevel(sample, v float64) float64 {
	switch {
	case !Measurable(sample) || g.layout.NoData != nil && sample == *g.layout.NoData:
		return math.NaN()
	case !g.unclamped:
		return min(max(v, g.levels.Low), g.levels.High) - g.levels.Low
	}
	return v
}

// opaqueValue is gray for the colour of a pixel, whatever the layout says of alpha.
func (g *grayConverter) opaqueValue(pixel []float64) float32 {
	light, white := g.color(pixel)
	if g.invert {
		light = white - light
	}
	return float32(light / white)
}

// mean is gray for a pixel of bands, of which these channels count.
func (g *grayConverter) mean(pixel []float64, channels []Channel) float32 {
	full := g.levels.High - g.levels.Low
	var light, white float64
	for _, c := range channels {
		level := g.level(pixel[c])
		if c == 0 && g.layout.Model == ModelWhiteIsZero {
			level = full - level
		}
		light, white = light+level, white+full
	}
	if g.invert {
		light = white - light
	}
	return float32(light / white)
}
