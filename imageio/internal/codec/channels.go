package codec

import (
	"image/color"
	"math"

	"github.com/isingd/isingd/internal/buffer"
)

// A channelWriter is the part of a [planeWriter] that fills the planes beside
// the grays. Each batch of pixels becomes gray first, and then each plane.
type channelWriter struct {
	request PlaneRequest
	kind    PlaneKind // what the page gives; known after Begin
	planes  [][]float32

	channels    []Channel // what each plane holds; empty if the grays can be copied
	values      grayConverter
	tables      [4][256]float32 // value by plane and sample, for the fast paths
	rgb         [3 * BatchPixels]byte
	colors      []float64 // the batch, if its samples are not yet colours
	watchAlpha  bool      // alpha that is not opaque would make the page one of bands
	translucent bool      // such alpha has been seen
}

// WantsColor reports whether a format that can skip chroma must decode it.
func (p *planeWriter) WantsColor() bool { return p.split != nil && p.split.request.Kind != GrayPlane }

// choose decides what each plane holds.
func (w *channelWriter) choose(l *Layout, s *Settings, pixels int) (count int, err error) {
	w.kind, count, err = w.request.choose(l, s)
	if err == nil && w.kind == BandPlanes && w.request.Bands == 0 {
		err = s.checkBands(count, pixels)
	}
	if err != nil {
		return 0, err
	}
	w.watchAlpha = w.request.Kind == AnyPlanes && w.kind != BandPlanes && l.Alpha != 0 && l.AlphaMayBeBand
	w.channels = w.channels[:0]
	switch w.kind {
	case ColorPlanes:
		w.channels = append(w.channels, ChannelRed, ChannelGreen, ChannelBlue)
	case BandPlanes:
		for c := range count {
			w.channels = append(w.channels, Channel(c))
		}
		if l.Model == ModelPalette && count == 2 {
			w.channels[1] = Channel(RGBA8.Alpha)
		}
	default:
		// Unsigned samples are never missing unless a tag says so, and need no offset.
		if l.Number != Unsigned || l.NoData != nil {
			w.channels = append(w.channels, s.Channel)
		}
	}
	return count, nil
}

// beginPlanes follows the choice of a fast path for gray, which it may change, and
// takes the memory for the planes.
func (p *planeWriter) beginPlanes(count int) {
	w, l := p.split, &p.layout
	w.values = p.converter.forPlanes(p.settings)
	if l.Model == ModelYCbCr {
		w.values.layout.Model = ModelRGB
	}
	switch {
	case w.watchAlpha, p.fastPath == viaLuma && (w.kind == BandPlanes || l.NoData != nil):
		p.fastPath = noFastPath
	case w.kind == ColorPlanes && l.isJPEGColor() && !p.measuring():
		p.fastPath = viaYCbCr
		for v := range p.table {
			p.table[v] = p.converter.gray([]float64{float64(v)})
		}
	}
	if p.fastPath != noFastPath {
		p.fillTables()
	}
	w.colors = buffer.Resize(w.colors, 4*BatchPixels)
	planes := w.planes[:cap(w.planes)]
	w.planes = append(planes, make([][]float32, max(0, count-len(planes)))...)[:count]
	for i := range w.planes {
		w.planes[i] = buffer.Resize(w.planes[i], p.width*p.height)
	}
}

// fillTables converts every value that a sample of an opaque pixel can have.
func (p *planeWriter) fillTables() {
	w := p.split
	for plane, channel := range w.channels {
		w.values.channel = channel
		for v := range 1 << p.layout.Bits {
			pixel := [4]float64{float64(v), float64(v), float64(v), w.values.opaque}
			switch {
			case p.layout.Model == ModelPalette:
				pixel = p.paletteColor(pixel[:1])
				w.tables[plane][v] = w.values.gray(pixel[:])
			case p.fastPath == viaTable:
				w.tables[plane][v] = w.values.gray(pixel[:1])
			default:
				w.tables[plane][v] = w.values.opaqueValue(pixel[:3])
			}
		}
	}
}

// splitBytes is [planeWriter.splitSamples] for a batch that took a fast path.
func (p *planeWriter) splitBytes(dst []float32, plane int, data []byte) {
	table, step := &p.split.tables[plane], p.layout.Channels
	switch {
	case p.fastPath == viaTable:
		lookUp(dst, data, p.layout.Bits, table)
		return
	case p.fastPath == viaYCbCr:
		data = p.split.rgb[:]
	case p.layout.Alpha != 0:
		for i := range dst {
			light, opacity := int(data[i*step+plane]), int(data[i*step+p.layout.Alpha])
			dst[i] = float32(light*opacity+255*(255-opacity)) / (255 * 255) // exact terms, as in luma8
		}
		return
	}
	for i := range dst {
		dst[i] = table[data[i*step+plane]]
	}
}

// convertYCbCr gives the grays of a batch, and keeps its colours for the planes.
func (p *planeWriter) convertYCbCr(dst []float32, data []byte) {
	for i := range dst {
		stored, rgb := data[3*i:][:3], p.split.rgb[3*i:][:3]
		dst[i] = p.table[stored[0]]
		rgb[0], rgb[1], rgb[2] = color.YCbCrToRGB(stored[0], stored[1], stored[2])
	}
}

// convertColors gives the grays of a batch of samples, and prepares it for the planes.
func (p *planeWriter) convertColors(dst []float32) {
	w, l := p.split, &p.layout
	for i := range dst {
		pixel := p.samples[i*l.Channels:][:l.Channels]
		switch l.Model {
		case ModelPalette:
			*(*[4]float64)(w.colors[4*i:]) = p.paletteColor(pixel)
		case ModelYCbCr:
			*(*[3]float64)(w.colors[3*i:]) = l.rgbOf(pixel)
		}
		if w.watchAlpha && !w.translucent {
			w.translucent = pixel[l.Alpha] != l.fullAlpha()
		}
		if l.Model == ModelYCbCr && w.kind == BandPlanes {
			pixel = w.colors[3*i:][:3]
		}
		dst[i] = p.gray(pixel)
	}
}

// splitSamples gives one plane of the batch that was last converted to gray.
func (p *planeWriter) splitSamples(dst []float32, plane int) {
	w := p.split
	samples, step := p.samples, w.values.layout.Channels
	if p.layout.Model == ModelPalette || p.layout.Model == ModelYCbCr {
		samples = w.colors
	}
	w.values.channel = w.channels[plane]
	for i := range dst {
		v := w.values.gray(samples[i*step:][:step])
		if math.IsInf(float64(v), 0) {
			v = float32(math.NaN())
		}
		dst[i] = v
	}
}
