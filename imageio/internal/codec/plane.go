package codec

import (
	"context"

	"github.com/isingd/isingd/internal/buffer"
)

// BatchPixels is how many pixels are converted at a time. It bounds the scratch
// memory, and as a multiple of 8 it ends on a byte at any depth.
const BatchPixels = 512

// A planeWriter converts stored rows to gray and puts them in their upright place.
type planeWriter struct {
	Ctx           context.Context // of the page being decoded
	settings      *Settings
	levels        Range // zero for the natural one
	zeroIsBlack   bool
	width, height int // as stored

	// Stored pixel (x, y) is pix[origin + x*xStep + y*yStep].
	pix                  []float32
	origin, xStep, yStep int

	layout    Layout
	converter grayConverter
	fastPath  fastPath
	table     [256]float32 // gray by sample value, for viaTable
	samples   []float64
	grays     [BatchPixels]float32

	split *channelWriter // nil if only grays are wanted
}

// A fastPath gives the same result as the converter for a common layout, faster.
type fastPath uint8

const (
	noFastPath fastPath = iota
	viaTable            // one sample of 1, 2, 4 or 8 bits
	viaLuma             // 8-bit RGB, with or without alpha
	viaYCbCr            // JPEG's colours, for planes
)

// reset prepares for a page, to be written into the memory of pix if it fits.
func (p *planeWriter) reset(ctx context.Context, target *Page, s *Settings, pix []float32) {
	*p = planeWriter{Ctx: ctx, settings: s, levels: s.Range, width: target.Width, height: target.Height, pix: pix, samples: p.samples}
	upright := target.Upright()
	right, down := 1, upright.Width
	if target.Orientation.mirrorsX() {
		p.origin += upright.Width - 1
		right = -right
	}
	if target.Orientation.mirrorsY() {
		p.origin += (upright.Height - 1) * down
		down = -down
	}
	p.xStep, p.yStep = right, down
	if target.Orientation.transposed() {
		p.xStep, p.yStep = down, right
	}
}

// Begin announces the layout of the rows to come and takes the memory for the
// picture.
func (p *planeWriter) Begin(l Layout) error {
	if natural := l.naturalRange(); p.zeroIsBlack && natural.Low < 0 {
		l.Natural = Range{0, natural.High}
	}
	settings, planes := *p.settings, 0
	if p.split != nil {
		var err error
		planes, err = p.split.choose(&l, p.settings, p.width*p.height)
		if err != nil {
			return err
		}
		if p.split.kind == BandPlanes {
			settings.Channel = 0 // bands need not be colours
		}
	}
	converter, err := newGrayConverter(l, &settings, p.levels)
	if err != nil {
		return err
	}
	p.converter = converter
	p.layout = l
	p.fastPath = noFastPath
	bytewise := l.Number == Unsigned && 8%l.Bits == 0
	switch {
	case !bytewise || p.measuring():
		// Only the converter records which values occur.
	case l.Channels == 1:
		p.fastPath = viaTable
		for v := range 1 << l.Bits {
			p.table[v] = p.gray([]float64{float64(v)})
		}
	case l.Model == ModelRGB && p.converter.levels == Range{0, 255} && l.Bits == 8 && l.Transparent == nil &&
		p.converter.channel == ChannelLuma && !p.converter.invert && !l.Premultiplied:
		p.fastPath = viaLuma
	}
	p.samples = buffer.Resize(p.samples, BatchPixels*l.Channels)
	p.pix = buffer.Resize(p.pix, p.width*p.height)
	if p.split != nil {
		p.beginPlanes(planes)
	}
	return nil
}

// measuring reports whether this is the first pass of an automatic range.
func (p *planeWriter) measuring() bool { return p.settings.AutoRange && p.levels == Range{} }

// WriteRow writes a whole row.
func (p *planeWriter) WriteRow(y int, data []byte) error {
	return p.WriteRun(0, y, 1, p.width, data)
}

// WriteRun writes n pixels of row y: every step-th, from x on.
func (p *planeWriter) WriteRun(x, y, step, n int, data []byte) error {
	split := p.splitSamples
	var batch []byte
	if p.fastPath != noFastPath {
		split = func(dst []float32, plane int) { p.splitBytes(dst, plane, batch) }
	}
	return p.writeBatches(x, y, step, n, split, func(dst []float32, first int) {
		batch = data[p.layout.RowBytes(first):]
		switch p.fastPath {
		case viaTable:
			lookUp(dst, batch, p.layout.Bits, &p.table)
		case viaLuma:
			luma8(dst, batch, p.layout.Channels, p.layout.Alpha)
		case viaYCbCr:
			p.convertYCbCr(dst, batch)
		default:
			p.layout.unpack(p.samples, 1, batch, len(dst)*p.layout.Channels)
			p.convertSamples(dst)
		}
	})
}

// WritePlanes writes n pixels of row y from x on, given each channel apart.
func (p *planeWriter) WritePlanes(x, y, n int, plane func(channel int) []byte) error {
	return p.writeBatches(x, y, 1, n, p.splitSamples, func(dst []float32, first int) {
		for c := range p.layout.Channels {
			p.layout.unpack(p.samples[c:], p.layout.Channels, plane(c)[first*p.layout.Bits/8:], len(dst))
		}
		p.convertSamples(dst)
	})
}

// WriteMissing writes an area for which nothing is stored, as if every sample
// were the one for no data, or 0.
func (p *planeWriter) WriteMissing(x, y, width, height int) (err error) {
	pixel := p.samples[:p.layout.Channels]
	clear(pixel)
	if p.layout.NoData != nil {
		for i := range pixel {
			pixel[i] = *p.layout.NoData
		}
	}
	var gray [1]float32
	p.convertSamples(gray[:])
	split := func(dst []float32, plane int) {
		p.splitSamples(dst[:1], plane)
		fill(dst, dst[0])
	}
	for row := 0; row < height && err == nil; row++ {
		err = p.writeBatches(x, y+row, 1, width, split, func(dst []float32, _ int) { fill(dst, gray[0]) })
	}
	return err
}

func fill(dst []float32, v float32) {
	for i := range dst {
		dst[i] = v
	}
}

// writeBatches calls convert for the grays of each batch, and then split for each of its planes.
func (p *planeWriter) writeBatches(x, y, step, n int, split func(dst []float32, plane int), convert func(dst []float32, first int)) error {
	at, stride := p.origin+x*p.xStep+y*p.yStep, step*p.xStep
	for first := 0; first < n; first += BatchPixels {
		count := min(BatchPixels, n-first)
		p.place(p.pix, at+first*stride, stride, count, convert, first)
		if p.split == nil {
			continue
		}
		for plane := range p.split.channels {
			p.place(p.split.planes[plane], at+first*stride, stride, count, split, plane)
		}
	}
	return p.Ctx.Err()
}

// place puts the count values that produce gives for its argument at every stride-th place in pix.
func (p *planeWriter) place(pix []float32, at, stride, count int, produce func([]float32, int), argument int) {
	if stride == 1 {
		produce(pix[at:][:count], argument)
		return
	}
	produce(p.grays[:count], argument)
	for i, v := range p.grays[:count] {
		pix[at+i*stride] = v
	}
}

func (p *planeWriter) convertSamples(dst []float32) {
	channels := p.layout.Channels
	if channels == 1 && p.layout.Model == ModelGray && p.layout.Transparent == nil {
		p.converter.plainGrays(dst, p.samples)
		return
	}
	if p.split != nil {
		p.convertColors(dst)
		return
	}
	for i := range dst {
		dst[i] = p.gray(p.samples[i*channels:][:channels])
	}
}

func (p *planeWriter) gray(pixel []float64) float32 {
	if p.layout.Model == ModelPalette {
		color := p.paletteColor(pixel)
		pixel = color[:]
	}
	if p.split != nil && p.split.kind == BandPlanes {
		return p.converter.mean(pixel, p.split.channels)
	}
	return p.converter.gray(pixel)
}

// paletteColor returns the red, green, blue and alpha of a pixel.
func (p *planeWriter) paletteColor(pixel []float64) [4]float64 {
	// An index beyond the palette is black, as in browsers.
	color := [4]float64{3: p.converter.opaque}
	if index := int(pixel[0]); index < len(p.layout.Palette) {
		color = p.layout.Palette[index]
	}
	if alpha := p.layout.Alpha; alpha != 0 {
		color[3] = pixel[alpha] * p.converter.opaque / float64(int(1)<<p.layout.Bits-1)
	}
	return color
}

func lookUp(dst []float32, data []byte, bits int, table *[256]float32) {
	switch bits {
	case 8:
		for ; len(dst) >= 8 && len(data) >= 8; dst, data = dst[8:], data[8:] {
			dst[0], dst[1], dst[2], dst[3] = table[data[0]], table[data[1]], table[data[2]], table[data[3]]
			dst[4], dst[5], dst[6], dst[7] = table[data[4]], table[data[5]], table[data[6]], table[data[7]]
		}
	case 1:
		for ; len(dst) >= 8; dst, data = dst[8:], data[1:] {
			b := data[0]
			dst[0], dst[1], dst[2], dst[3] = table[b>>7], table[b>>6&1], table[b>>5&1], table[b>>4&1]
			dst[4], dst[5], dst[6], dst[7] = table[b>>3&1], table[b>>2&1], table[b>>1&1], table[b&1]
		}
	}
	drop := uint(8-bits) & 7
	for i := range dst {
		bit := uint(i * bits)
		dst[i] = table[data[bit/8]<<(bit%8)>>drop]
	}
}

func luma8(dst []float32, data []byte, channels, alpha int) {
	const white = lumaTotal * 255
	for i := range dst {
		pixel := data[i*channels:]
		light := lumaBlue*int(pixel[2]) + lumaGreen*int(pixel[1]) + lumaRed*int(pixel[0])
		if alpha == 0 {
			// Both terms are exact in float32, whose quotient equals the
			// float64 one rounded again.
			dst[i] = float32(light) / white
			continue
		}
		opacity := int(pixel[alpha])
		dst[i] = float32(float64(light*opacity+white*(255-opacity)) / (white * 255))
	}
}
