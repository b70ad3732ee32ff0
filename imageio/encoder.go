package imageio

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// Metadata is recorded in a result as far as its format allows. All of it is
// optional.
type Metadata struct {
	// Source is the header of the input. Its resolution carries over, and so
	// do GeoTIFF tags into TIFF and the frame rate into Y4M.
	Source   Header
	Software string // the program and its version
	Model    string // the model that made the result
}

// Encoder writes PNG, PBM, PGM, PPM, TIFF, Y4M and raw files, and keeps its
// working memory between them. The zero value is ready to use, by one goroutine
// at a time. Equal arguments give equal bytes.
//
// The Write methods make few, large writes, so their writer needs no buffer,
// and they grow a [bytes.Buffer] only once. They stop within milliseconds when
// their context ends, though Group 4 finishes its row. After an error the writer
// may hold part of a file.
type Encoder struct {
	appended bytes.Buffer
	encoder  codec.Encoder
}

// WriteMask writes a file of m to w: with 1 bit a pixel in PNG, PBM and TIFF
// (Group 4), and as 0 and 255 in PGM, Y4M and raw.
func (e *Encoder) WriteMask(ctx context.Context, w io.Writer, format Format, m *Mask, meta Metadata) error {
	depth, convert := maskDepth(format), spreadLabels
	if depth == 1 {
		convert = packLabels
	}
	read := func(dst []byte, start, end int) { convert(dst, m.Pix[start:end]) }
	return e.write(ctx, w, format, codec.Picture{Width: m.Width, Height: m.Height, Depth: depth, Read: read}, len(m.Pix), meta)
}

// maskDepth returns the bits that a pixel of a mask takes.
func maskDepth(format Format) int {
	if slices.Contains(format.lookUp().Depths, 1) {
		return 1
	}
	return 8
}

// WriteGray writes a file of g to w, with 8 bits a pixel, in PNG, PGM, TIFF,
// Y4M or raw.
func (e *Encoder) WriteGray(ctx context.Context, w io.Writer, format Format, g *Gray, meta Metadata) error {
	read := func(dst []byte, start, end int) {
		for x, gray := range g.Pix[start:end] {
			dst[x] = 0
			if gray > 0 {
				dst[x] = uint8(float32(min(gray, 1)*255) + 0.5)
			}
		}
	}
	return e.write(ctx, w, format, codec.Picture{Width: g.Width, Height: g.Height, Depth: 8, Read: read}, len(g.Pix), meta)
}

// WriteRGB writes a file of c to w in PNG, PPM, TIFF, Y4M (4:4:4) or raw.
func (e *Encoder) WriteRGB(ctx context.Context, w io.Writer, format Format, c *RGB, meta Metadata) error {
	read := func(dst []byte, start, end int) { copy(dst, c.Pix[3*start:3*end]) }
	return e.write(ctx, w, format, codec.Picture{Width: c.Width, Height: c.Height, Depth: 24, Read: read}, len(c.Pix)/3, meta)
}

// AppendMask appends to dst the file that [Encoder.WriteMask] writes.
func (e *Encoder) AppendMask(dst []byte, format Format, m *Mask, meta Metadata) ([]byte, error) {
	return e.append(dst, func(w io.Writer) error { return e.WriteMask(context.Background(), w, format, m, meta) })
}

// AppendGray appends to dst the file that [Encoder.WriteGray] writes.
func (e *Encoder) AppendGray(dst []byte, format Format, g *Gray, meta Metadata) ([]byte, error) {
	return e.append(dst, func(w io.Writer) error { return e.WriteGray(context.Background(), w, format, g, meta) })
}

// AppendRGB appends to dst the file that [Encoder.WriteRGB] writes.
func (e *Encoder) AppendRGB(dst []byte, format Format, c *RGB, meta Metadata) ([]byte, error) {
	return e.append(dst, func(w io.Writer) error { return e.WriteRGB(context.Background(), w, format, c, meta) })
}

func (e *Encoder) append(dst []byte, write func(io.Writer) error) ([]byte, error) {
	e.appended = *bytes.NewBuffer(dst)
	defer func() { e.appended = bytes.Buffer{} }()
	if err := write(&e.appended); err != nil {
		return dst, err
	}
	return e.appended.Bytes(), nil
}

func (e *Encoder) write(ctx context.Context, w io.Writer, format Format, p codec.Picture, pixels int, meta Metadata) error {
	if p.Width < 1 || p.Height < 1 || p.Width > codec.MaxSide || p.Height > codec.MaxSide || pixels != p.Width*p.Height {
		return fmt.Errorf("cannot write %d pixels as a picture of %dx%d", pixels, p.Width, p.Height)
	}
	entry := format.lookUp()
	if !slices.Contains(entry.Depths, p.Depth) {
		return fmt.Errorf("cannot write this kind of picture as %q", format)
	}
	p.Software, p.Model = oneLine(meta.Software), oneLine(meta.Model)
	p.Resolution = codec.Resolution(meta.Source.Resolution)
	p.Carried = meta.Source.carried
	return e.encoder.Encode(ctx, w, entry, p)
}

// EncodeMemory bounds the working memory that an [Encoder] takes for any one
// picture of the given size, and the length of the file. The bits per pixel are
// 1 for a [Mask], 8 for a [Gray] and 24 for an [RGB].
//
// The bounds allow for some kilobytes of GeoTIFF tags in [Metadata.Source].
// Longer ones add their own length to both.
func EncodeMemory(format Format, width, height, bitsPerPixel int) (working, file int64) {
	if bitsPerPixel == 1 {
		bitsPerPixel = maskDepth(format)
	}
	return codec.EncodeMemory(format.lookUp(), codec.Picture{Width: width, Height: height, Depth: bitsPerPixel})
}

// oneLine makes text safe for any header: short, and on one line.
func oneLine(text string) string {
	const maxLength = 240 // Tesseract and others read header lines into small buffers
	return strings.ToValidUTF8(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text[:min(len(text), maxLength)]), "")
}

const lowBits = 0x0101010101010101 // of eight labels read as one word

func packLabels(dst, labels []byte) {
	for ; len(labels) >= 8; dst, labels = dst[1:], labels[8:] {
		// The product gathers the bit of label i at bit 63-i.
		dst[0] = byte(binary.LittleEndian.Uint64(labels) & lowBits * 0x8040201008040201 >> 56)
	}
	clear(dst)
	for i, label := range labels {
		dst[0] |= label & 1 << (7 - i)
	}
}

func spreadLabels(dst, labels []byte) {
	for ; len(labels) >= 8; dst, labels = dst[8:], labels[8:] {
		binary.LittleEndian.PutUint64(dst, binary.LittleEndian.Uint64(labels)&lowBits*255)
	}
	for i, label := range labels {
		dst[i] = label & 1 * 255
	}
}
