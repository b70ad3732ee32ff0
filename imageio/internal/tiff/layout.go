package tiff

import (
	"cmp"
	"slices"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/ifd"
)

// The values of TagPhotometric.
const (
	photometricWhiteIsZero = 0
	photometricBlackIsZero = 1
	photometricRGB         = 2
	photometricPalette     = 3
	photometricMask        = 4
	photometricInks        = 5
	photometricYCbCr       = 6
)

var unreadPhotometrics = map[int]string{
	8: "CIE Lab", 9: "ICC Lab", 10: "ITU Lab", 32803: "a raw colour mosaic",
	32844: "LogL", 32845: "LogLuv", 34892: "linear raw",
}

// readLayout finds what the samples mean.
func (m *image) readLayout(dir *ifd.Directory, s *codec.Settings) error {
	l := &m.layout
	l.Channels = dir.Integer(ifd.TagSamplesPerPixel, max(1, int(dir.Field(ifd.TagBitsPerSample).Count)))
	l.LittleEndian = dir.LittleEndian
	if l.Channels < 1 || l.Channels > codec.MaxChannels {
		return codec.Unsupported("%d samples a pixel", l.Channels)
	}
	if err := m.readNumbers(dir); err != nil {
		return err
	}
	m.planes = 1
	if dir.Integer(ifd.TagPlanar, 1) == 2 {
		m.planes = l.Channels
	}
	if err := m.readColor(dir, s); err != nil {
		return err
	}
	if l.Channels < l.Model.Samples() {
		return codec.Damaged("%d samples a pixel are too few for its colours", l.Channels)
	}
	if !m.ycbcr {
		m.readExtraSamples(dir)
	}
	l.NoData, l.AlphaMayBeBand = noData(dir, l), true
	return m.checkCompression()
}

func (m *image) readNumbers(dir *ifd.Directory) error {
	l := &m.layout
	l.Bits = dir.Integer(ifd.TagBitsPerSample, 1)
	format := dir.Integer(ifd.TagSampleFormat, 1)
	for _, tag := range []uint16{ifd.TagBitsPerSample, ifd.TagSampleFormat} {
		f := dir.Field(tag)
		for i := int64(1); i < min(f.Count, int64(l.Channels)); i++ {
			if dir.IntegerAt(f, i) != dir.IntegerAt(f, 0) {
				return codec.Unsupported("channels of different depths or number types")
			}
		}
	}
	valid := 1 <= l.Bits && l.Bits <= 32 || l.Bits == 64
	switch format {
	case 1, 4: // unsigned, or undefined
	case 2:
		l.Number = codec.Signed
	case 3:
		l.Number = codec.Float
		valid = valid && l.Bits >= 16 && l.Bits%8 == 0
	default:
		return codec.Unsupported("complex numbers (sample format %d)", format)
	}
	if !valid {
		return codec.Unsupported("%d bits a sample", l.Bits)
	}
	return nil
}

func (m *image) readColor(dir *ifd.Directory, s *codec.Settings) error {
	l := &m.layout
	usual := photometricBlackIsZero
	switch {
	case m.scheme.kind == faxScheme:
		usual = photometricWhiteIsZero
	case dir.Has(ifd.TagColorMap):
		usual = photometricPalette
	case dir.Has(ifd.TagInkSet):
		usual = photometricInks
	case l.Channels == 3 || l.Channels == 4:
		usual = photometricRGB
	}
	switch photometric := dir.Integer(ifd.TagPhotometric, usual); {
	case m.compression == compressionOldJPEG && l.Channels == 3: // whatever the tag says
		return m.readYCbCr(dir, s)
	case photometric == photometricWhiteIsZero:
		l.Model = codec.ModelWhiteIsZero
	case photometric == photometricBlackIsZero || photometric == photometricMask:
	case photometric == photometricRGB:
		l.Model = codec.ModelRGB
	case photometric == photometricPalette:
		return m.readPalette(dir)
	case photometric == photometricInks && dir.Integer(ifd.TagInkSet, 1) == 1 && l.Channels >= 4:
		l.Model = codec.ModelCMYK
	case photometric == photometricInks:
		l.Model = codec.ModelBands
	case photometric == photometricYCbCr:
		return m.readYCbCr(dir, s)
	case s.Channel >= 0:
		l.Model = codec.ModelBands
	default:
		return codec.Unsupported("colour as %s (photometric %d); save it as RGB or gray, or choose a %s",
			cmp.Or(unreadPhotometrics[photometric], "an unknown model"), photometric, codec.OptionChannel)
	}
	return nil
}

func (m *image) readPalette(dir *ifd.Directory) error {
	l := &m.layout
	if l.Bits > 16 || l.Number != codec.Unsigned {
		return codec.Unsupported("a palette with signed, float or %d-bit indices", l.Bits)
	}
	size := 1 << l.Bits
	levels := dir.Integers(ifd.TagColorMap, 3*size)
	if levels == nil {
		return dir.Err
	}
	// Most palettes have 8 bits, which writers put in either byte or in both.
	unit, white := int64(1), float64(0xffff)
	for _, candidate := range []int64{1, 0x100, 0x101} {
		if !slices.ContainsFunc(levels, func(level int64) bool { return level%candidate != 0 || level/candidate > 0xff }) {
			unit, white = candidate, 0xff
		}
	}
	l.Model, l.Natural = codec.ModelPalette, codec.Range{High: white}
	l.Palette = make([][4]float64, size)
	for i := range l.Palette {
		l.Palette[i] = [4]float64{float64(levels[i] / unit), float64(levels[size+i] / unit), float64(levels[2*size+i] / unit), white}
	}
	return nil
}

// readYCbCr arranges for luma alone to be read, unless a channel of JPEG data is
// chosen. Interleaved chroma is read later, by a decoder that wants colour.
func (m *image) readYCbCr(dir *ifd.Directory, s *codec.Settings) error {
	l := &m.layout
	m.ycbcr = true
	switch {
	case l.Channels == 1:
		return nil
	case l.Channels != 3 || l.Bits != 8:
		return codec.Unsupported("YCbCr with %d samples of %d bits", l.Channels, l.Bits)
	case m.scheme.kind == pictureScheme && m.planes == 1:
		*l = codec.RGB8
		if s.Channel == codec.ChannelLuma {
			*l = codec.Gray8
			m.hasChroma = m.compression != compressionWebP
		}
		return nil
	}
	if err := s.CheckLumaOnly("YCbCr"); err != nil {
		return err
	}
	if f := dir.Field(ifd.TagReferenceRange); f.Count >= 2 {
		if luma := (codec.Range{Low: dir.RealAt(f, 0), High: dir.RealAt(f, 1)}); 0 <= luma.Low && luma.Low < luma.High && luma.High <= 255 {
			l.Natural = luma
		}
	}
	if f := dir.Field(ifd.TagReferenceRange); f.Count >= 4 {
		// The tag gives the values of 0 and of 127/255.
		if zero, top := dir.RealAt(f, 2), dir.RealAt(f, 3); 0 < zero && zero+1 <= top && top <= 255 {
			half := (top - zero) * 127.5 / 127
			l.Chroma = codec.Range{Low: zero - half, High: zero + half}
		}
	}
	m.hasChroma = m.planes == 1
	sampling := [2]int{2, 2}
	if f := dir.Field(ifd.TagSubsampling); f.Count > 0 {
		sampling = [2]int{int(dir.IntegerAt(f, 0)), int(dir.IntegerAt(f, 1))}
	}
	switch {
	case m.planes > 1:
		m.planes, l.Channels = 1, 1
	case sampling == [2]int{1, 1}:
	case min(sampling[0], sampling[1]) < 1 || max(sampling[0], sampling[1]) > 4:
		return codec.Damaged("the YCbCr subsampling is %dx%d", sampling[0], sampling[1])
	default:
		m.sampling = sampling
		l.Channels = 1
	}
	return nil
}

// readExtraSamples finds alpha among the samples that follow the colour.
func (m *image) readExtraSamples(dir *ifd.Directory) {
	const premultipliedAlpha, plainAlpha, corelAlpha = 1, 2, 999
	l := &m.layout
	colors, f := l.Model.Samples(), dir.Field(ifd.TagExtraSamples)
	extras := l.Channels - colors
	if f.Count == 0 && extras == 1 && l.Model == codec.ModelRGB {
		l.Alpha = colors
	}
	for i := 0; i < min(int(f.Count), extras) && l.Alpha == 0; i++ {
		if kind := dir.IntegerAt(f, int64(i)); kind == premultipliedAlpha || kind == plainAlpha || kind == corelAlpha {
			l.Alpha = colors + i
			l.Premultiplied = kind == premultipliedAlpha && l.Model != codec.ModelPalette
		}
	}
	switch {
	case l.Model == codec.ModelGray && extras > 0 && l.Alpha != 1:
		// This is how GIS and microscope software stores several bands.
		l.Model = codec.ModelBands
	case l.Premultiplied && (l.Model == codec.ModelCMYK || l.Model == codec.ModelWhiteIsZero):
		// Ink that has been thinned by alpha already lies on white.
		l.Alpha = 0
		l.Premultiplied = false
	}
}
