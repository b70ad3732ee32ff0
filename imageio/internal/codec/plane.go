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
}

// A fastPath gives the same result as the converter for a common layout, faster.
type fastPath uint8

const (
	noFastPath fastPath = iota
	viaTable            // one sample of 1, 2, 4 or 8 bits
	viaLuma             // 8-bit RGB, with or without alpha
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
	converter, err := newGrayConverter(l, p.settings, p.levels)
	if err != nil {
		return err
	}
	p.converter = converter
	p.layout = l
	p.fastPath = noFastPath
	bytewise := l.Number == Unsigned && 8%l.Bits == 0
	switch {
	case !bytewise || p.settings.AutoRange && p.levels == Range{}:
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
	return nil
}

// WriteRow writes a whole row.
func (p *planeWriter) WriteRow(y int, data []byte) error {
	return p.WriteRun(0, y, 1, p.width, data)
}

// WriteRun writes n pixels of row y: every step-th, from x on.
func (p *planeWriter) WriteRun(x, y, step, n int, data []byte) error {
	return p.writeBatches(x, y, step, n, func(dst []float32, first int) {
		data := data[p.layout.RowBytes(first):]
		switch p.fastPath {
		case viaTable:
			lookUp(dst, data, p.layout.Bits, &p.table)
		case viaLuma:
			luma8(dst, data, p.layout.Channels, p.layout.Alpha)
		default:
			p.layout.unpack(p.samples, 1, data, len(dst)*p.layout.Channels)
			p.convertSamples(dst)
		}
	})
}

// WritePlanes writes n pixels of row y from x on, given each channel apart.
func (p *planeWriter) WritePlanes(x, y, n int, plane func(channel int) []byte) error {
	return p.writeBatches(x, y, 1, n, func(dst []float32, first int) {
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
	gray := p.gray(pixel)
	for row := 0; row < height && err == nil; row++ {
		err = p.writeBatches(x, y+row, 1, width, func(dst []float32, _ int) {
			for i := range dst {
				dst[i] = gray
			}
		})
	}
	return err
}

func (p *planeWriter) writeBatches(x, y, step, n int, convert func(dst []float32, first int)) error {
	at, stride := p.origin+x*p.xStep+y*p.yStep, step*p.xStep
	for first := 0; first < n; first += BatchPixels {
		count := min(BatchPixels, n-first)
		if stride == 1 {
			convert(p.pix[at+first:][:count], first)
			continue
		}
		convert(p.grays[:count], first)
		for i, gray := range p.grays[:count] {
			p.pix[at+(first+i)*stride] = gray
		}
	}
	return p.Ctx.Err()
}

func (p *planeWriter) convertSamples(dst []float32) {
	channels := p.layout.Channels
	if channels == 1 && p.layout.Model == ModelGray && p.layout.Transparent == nil {
		p.converter.plainGrays(dst, p.samples)
		return
	}
	for i := range dst {
		dst[i] = p.gray(p.samples[i*channels:][:channels])
	}
}

func (p *planeWriter) gray(pixel []float64) float32 {
	if p.layout.Model != ModelPalette {
		return p.converter.gray(pixel)
	}
	// An index beyond the palette is black, as in browsers.
	color := [4]float64{3: p.converter.opaque}
	if index := int(pixel[0]); index < len(p.layout.Palette) {
		color = p.layout.Palette[index]
	}
	if alpha := p.layout.Alpha; alpha != 0 {
		color[3] = pixel[alpha] * p.converter.opaque / float64(int(1)<<p.layout.Bits-1)
	}
	return p.converter.gray(color[:])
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
