package imageio

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/internal/buffer"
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
// The Write methods make the file in that memory and then write it in large
// blocks, so their writer needs no buffer. They stop at the next row or block
// when their context ends. After an error the writer may hold part of a file.
type Encoder struct {
	encoder codec.Encoder
	file    []byte // of the Write methods
}

// AppendMask appends a file of m to dst: with 1 bit a pixel in PNG, PBM and
// TIFF (Group 4), and as 0 and 255 in PGM, Y4M and raw.
func (e *Encoder) AppendMask(dst []byte, format Format, m *Mask, meta Metadata) ([]byte, error) {
	return e.append(context.Background(), dst, format, m.raster(format), meta)
}

// AppendGray appends a file of g to dst, with 8 bits a pixel, in PNG, PGM, TIFF,
// Y4M or raw.
func (e *Encoder) AppendGray(dst []byte, format Format, g *Gray, meta Metadata) ([]byte, error) {
	return e.append(context.Background(), dst, format, g.raster(), meta)
}

// AppendRGB appends a file of c to dst in PNG, PPM, TIFF, Y4M (4:4:4) or raw.
func (e *Encoder) AppendRGB(dst []byte, format Format, c *RGB, meta Metadata) ([]byte, error) {
	return e.append(context.Background(), dst, format, c.raster(), meta)
}

// WriteMask writes the file of [Encoder.AppendMask] to w.
func (e *Encoder) WriteMask(ctx context.Context, w io.Writer, format Format, m *Mask, meta Metadata) error {
	return e.write(ctx, w, format, m.raster(format), meta)
}

// WriteGray writes the file of [Encoder.AppendGray] to w.
func (e *Encoder) WriteGray(ctx context.Context, w io.Writer, format Format, g *Gray, meta Metadata) error {
	return e.write(ctx, w, format, g.raster(), meta)
}

// WriteRGB writes the file of [Encoder.AppendRGB] to w.
func (e *Encoder) WriteRGB(ctx context.Context, w io.Writer, format Format, c *RGB, meta Metadata) error {
	return e.write(ctx, w, format, c.raster(), meta)
}

func (e *Encoder) append(ctx context.Context, dst []byte, format Format, r raster, meta Metadata) ([]byte, error) {
	if !r.valid() {
		return dst, fmt.Errorf("cannot write %d pixels as a picture of %dx%d", r.pixels, r.width, r.height)
	}
	entry := format.lookUp()
	if !slices.Contains(entry.Depths, r.depth) {
		return dst, fmt.Errorf("cannot write this kind of picture as %q", format)
	}
	file, err := entry.Append(ctx, &e.encoder, dst, codec.Picture{
		Width: r.width, Height: r.height, Depth: r.depth, Row: r.row,
		Software: oneLine(meta.Software), Model: oneLine(meta.Model),
		Resolution: codec.Resolution(meta.Source.Resolution), Carried: meta.Source.carried,
	})
	if err != nil {
		return dst, err
	}
	return file, nil
}

func (e *Encoder) write(ctx context.Context, w io.Writer, format Format, r raster, meta Metadata) error {
	if r.valid() {
		// With room for the longest file, it is never copied to grow.
		_, longest := EncodeMemory(format, r.width, r.height, r.depth)
		e.file = buffer.Resize(e.file, int(longest))
	}
	file, err := e.append(ctx, e.file[:0], format, r, meta)
	if err != nil {
		return err
	}
	return codec.WriteBlocks(ctx, w, file)
}

// EncodeMemory bounds the working memory that an [Encoder] takes for any one
// picture of the given size, and the length of the file. The bits per pixel are
// 1 for a [Mask], 8 for a [Gray] and 24 for an [RGB].
//
// The bounds allow for some kilobytes of GeoTIFF tags in [Metadata.Source], and
// may not hold for longer ones.
func EncodeMemory(format Format, width, height, bitsPerPixel int) (working, file int64) {
	const (
		metadataBytes = 8 << 10  // the longest is a Y4M header line of 4 KiB
		smallBytes    = 64 << 10 // for copies of the metadata, and the rounding of allocations
	)
	p := codec.Picture{Width: width, Height: height, Depth: bitsPerPixel}
	if bitsPerPixel == 1 {
		p.Depth = maskDepth(format)
	}
	row := int64(p.RowBytes())
	file = row * int64(height)
	if compressor := format.lookUp().AppendMemory; compressor != nil {
		working, file = compressor(p)
	}
	file += metadataBytes
	return working + row + file + smallBytes, file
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

// A raster is a [Mask], [Gray] or [RGB] seen as rows of bytes.
type raster struct {
	width, height, depth int
	pixels               int                     // that it really has
	row                  func(dst []byte, y int) // see [codec.Picture]
}

func (r raster) valid() bool {
	return min(r.width, r.height) >= 1 && max(r.width, r.height) <= codec.MaxSide && r.pixels == r.width*r.height
}

func (g *Gray) raster() raster {
	return raster{g.Width, g.Height, 8, len(g.Pix), func(dst []byte, y int) {
		for x, gray := range g.Pix[y*g.Width:][:g.Width] {
			dst[x] = 0
			if gray > 0 {
				dst[x] = uint8(float32(min(gray, 1)*255) + 0.5)
			}
		}
	}}
}

func (c *RGB) raster() raster {
	return raster{c.Width, c.Height, 24, len(c.Pix) / 3, func(dst []byte, y int) { copy(dst, c.Pix[3*y*c.Width:]) }}
}

func (m *Mask) raster(format Format) raster {
	depth, convert := maskDepth(format), spreadLabels
	if depth == 1 {
		convert = packLabels
	}
	return raster{m.Width, m.Height, depth, len(m.Pix), func(dst []byte, y int) { convert(dst, m.Pix[y*m.Width:][:m.Width]) }}
}

// maskDepth returns the bits that a pixel of a mask takes.
func maskDepth(format Format) int {
	if slices.Contains(format.lookUp().Depths, 1) {
		return 1
	}
	return 8
}

const lowBits = 0x0101010101010101 // of eight labels read as one word

func packLabels(dst, labels []byte) {
	for i := range dst[:len(labels)/8] {
		// The product gathers the bit of label k at bit 63-k.
		dst[i] = byte(binary.LittleEndian.Uint64(labels[8*i:8*i+8]) & lowBits * 0x8040201008040201 >> 56)
	}
	clear(dst[len(labels)/8:])
	for i := len(labels) &^ 7; i < len(labels); i++ {
		dst[i/8] |= labels[i] & 1 << (7 - i%8)
	}
}

func spreadLabels(dst, labels []byte) {
	for i := 0; i+8 <= len(labels); i += 8 {
		binary.LittleEndian.PutUint64(dst[i:i+8], binary.LittleEndian.Uint64(labels[i:i+8])&lowBits*255)
	}
	for i := len(labels) &^ 7; i < len(labels); i++ {
		dst[i] = labels[i] & 1 * 255
	}
}
