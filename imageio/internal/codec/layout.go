package codec

import (
	"encoding/binary"
	"math"
)

// A Layout says how a format stores one row of pixels. Every format reduces
// its variants to a layout, so that one piece of code turns them into gray.
type Layout struct {
	Model        colorModel
	Channels     int // samples per pixel: the model's, then any others
	Bits         int // per sample; those that are no whole bytes are packed from the high bit down
	Number       numberKind
	LittleEndian bool // samples of whole bytes are little-endian

	// Natural holds the values of black and white, where they are not simply
	// the limits of the number type.
	Natural Range
	// Chroma holds the values of -½ and ½ in YCbCr, where they are not JPEG's.
	Chroma Range

	Alpha         int  // index of the alpha sample, or 0 for none
	Premultiplied bool // colour has been multiplied by alpha
	// AlphaMayBeBand is for formats in which measurements are often declared as alpha.
	AlphaMayBeBand bool

	Palette     [][4]float64 // red, green, blue and alpha, within Natural
	Transparent []float64    // the one colour that is transparent, or nil
	NoData      *float64     // a value that stands for no measurement, or nil
}

type colorModel uint8

// What the first samples of a pixel mean.
const (
	ModelGray colorModel = iota
	ModelRGB
	ModelCMYK
	ModelWhiteIsZero
	ModelPalette
	ModelBands // channels of unknown meaning, of which the user must choose one
	ModelYCbCr // only for a decoder that wants colour; the luma is the gray
)

// Samples returns how many samples of a pixel make its colour.
func (m colorModel) Samples() int {
	switch m {
	case ModelRGB, ModelYCbCr:
		return 3
	case ModelCMYK:
		return 4
	}
	return 1
}

type numberKind uint8

// The types of samples.
const (
	Unsigned numberKind = iota
	Signed
	Float
)

// The common layouts of 8 bits a sample.
var (
	Gray8 = Layout{Model: ModelGray, Channels: 1, Bits: 8}
	RGB8  = Layout{Model: ModelRGB, Channels: 3, Bits: 8}
	RGBA8 = Layout{Model: ModelRGB, Channels: 4, Bits: 8, Alpha: 3}
)

// PlainLayout is gray, gray and alpha, RGB, or RGB and alpha, by the count of
// channels.
func PlainLayout(channels, bits int) Layout {
	l := Layout{Channels: channels, Bits: bits}
	switch {
	case channels > 4:
		l.Model = ModelBands
	case channels > 2:
		l.Model = ModelRGB
	}
	if channels == 2 || channels == 4 {
		l.Alpha = channels - 1
	}
	return l
}

// RowBytes is the size of a row, which ends on a whole byte.
func (l *Layout) RowBytes(width int) int { return (width*l.Channels*l.Bits + 7) / 8 }

// naturalRange returns the values of black and white when the user names none.
func (l *Layout) naturalRange() Range {
	switch {
	case l.Natural != Range{}:
		return l.Natural
	case l.Number == Float:
		return Range{0, 1}
	case l.Number == Signed:
		half := math.Ldexp(1, l.Bits-1)
		return Range{-half, half - 1}
	}
	return Range{0, math.Ldexp(1, l.Bits) - 1}
}

// fullAlpha returns the stored alpha of an opaque pixel.
func (l *Layout) fullAlpha() float64 {
	if l.Model == ModelPalette { // whose natural range is that of its entries
		return math.Ldexp(1, l.Bits) - 1
	}
	return l.naturalRange().High
}

// unpack reads n samples from data into every stride-th element of dst.
func (l *Layout) unpack(dst []float64, stride int, data []byte, n int) {
	switch {
	case l.Number == Unsigned && l.Bits == 8:
		for i, b := range data[:n] {
			dst[i*stride] = float64(b)
		}
	case l.Number == Unsigned && l.Bits == 16 && !l.LittleEndian:
		for i := range n {
			dst[i*stride] = float64(binary.BigEndian.Uint16(data[2*i:]))
		}
	case l.Number == Unsigned && l.Bits == 16:
		for i := range n {
			dst[i*stride] = float64(binary.LittleEndian.Uint16(data[2*i:]))
		}
	case l.Number == Float && l.Bits == 32 && l.LittleEndian:
		for i := range n {
			dst[i*stride] = float64(math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:])))
		}
	case l.Bits%8 == 0:
		size := l.Bits / 8
		for i := range n {
			dst[i*stride] = l.value(LoadUint(data[i*size:][:size], l.LittleEndian))
		}
	default:
		var pending uint64 // its low `have` bits are unread
		have := 0
		for i := range n {
			for ; have < l.Bits; have += 8 {
				pending = pending<<8 | uint64(data[0])
				data = data[1:]
			}
			have -= l.Bits
			dst[i*stride] = l.value(pending >> have & (1<<l.Bits - 1))
		}
	}
}

// value interprets the bits of one sample.
func (l *Layout) value(raw uint64) float64 {
	switch {
	case l.Number == Unsigned:
		return float64(raw)
	case l.Number == Signed:
		return float64(int64(raw<<(64-l.Bits)) >> (64 - l.Bits))
	case l.Bits == 32:
		return float64(math.Float32frombits(uint32(raw)))
	case l.Bits == 64:
		return math.Float64frombits(raw)
	case l.Bits == 24:
		return shortFloat(raw, 7, 16)
	}
	return shortFloat(raw, 5, 10)
}

// shortFloat decodes an IEEE-style float with fields of the given widths.
func shortFloat(raw uint64, exponentBits, fractionBits int) float64 {
	top := 1<<exponentBits - 1
	exponent, fraction := int(raw>>fractionBits)&top, raw&(1<<fractionBits-1)
	var v float64
	switch {
	case exponent == top && fraction != 0:
		return math.NaN()
	case exponent == top:
		v = math.Inf(1)
	case exponent == 0:
		v = math.Ldexp(float64(fraction), 1-top/2-fractionBits)
	default:
		v = math.Ldexp(float64(fraction|1<<fractionBits), exponent-top/2-fractionBits)
	}
	if raw>>(exponentBits+fractionBits) != 0 {
		return -v
	}
	return v
}

// LoadUint reads an integer of up to eight bytes.
func LoadUint(data []byte, little bool) (v uint64) {
	if little {
		for i, b := range data {
			v |= uint64(b) << (8 * i & 63)
		}
		return v
	}
	for _, b := range data {
		v = v<<8 | uint64(b)
	}
	return v
}

// StoreUint is the inverse of [LoadUint].
func StoreUint(data []byte, little bool, v uint64) {
	for i := range data {
		if little {
			data[i] = byte(v)
		} else {
			data[len(data)-1-i] = byte(v)
		}
		v >>= 8
	}
}

// AddLeft adds to each byte the one step bytes before it, which undoes the
// simplest predictor of PNG and TIFF.
func AddLeft(row []byte, step int) {
	for lane := range step {
		var left byte
		for i := lane; i < len(row); i += step {
			left += row[i]
			row[i] = left
		}
	}
}
