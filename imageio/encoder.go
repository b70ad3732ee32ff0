package imageio

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/klauspost/compress/zlib"

	"github.com/isingd/isingd/imageio/internal/fax"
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
// The Write methods make few, large writes, so their writer needs no buffer,
// and they grow a [bytes.Buffer] only once. They stop within milliseconds when
// their context ends. After an error the writer may hold part of a file.
type Encoder struct {
	appended bytes.Buffer
	buffered *bufio.Writer
	piece    []byte
	colors   []byte
	packed   blockBuffer
	deflater *zlib.Writer
	fax      fax.Encoder
}

// A raster is a picture to be written, with 1, 8 or 24 bits a pixel.
type raster struct {
	width, height, depth int
	// read stores the pixels with indices from start up to end in dst. With a
	// depth of 1 the first pixel is the high bit, 1 is white, and the bits
	// after the last pixel are 0.
	read func(dst []byte, start, end int)
}

func (r raster) rowBytes() int { return (r.width*r.depth + 7) / 8 }
func (r raster) size() int64   { return int64(r.rowBytes()) * int64(r.height) }

// WriteMask writes a file of m to w: with 1 bit a pixel in PNG, PBM and TIFF
// (Group 4), and as 0 and 255 in PGM, Y4M and raw.
func (e *Encoder) WriteMask(ctx context.Context, w io.Writer, format Format, m *Mask, meta Metadata) error {
	depth, convert := 8, spreadLabels
	if format == PNG || format == PBM || format == TIFF {
		depth, convert = 1, packLabels
	}
	read := func(dst []byte, start, end int) { convert(dst, m.Pix[start:end]) }
	return e.write(ctx, w, format, raster{m.Width, m.Height, depth, read}, len(m.Pix), meta)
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
	return e.write(ctx, w, format, raster{g.Width, g.Height, 8, read}, len(g.Pix), meta)
}

// WriteRGB writes a file of c to w in PNG, PPM, TIFF, Y4M (4:4:4) or raw.
func (e *Encoder) WriteRGB(ctx context.Context, w io.Writer, format Format, c *RGB, meta Metadata) error {
	read := func(dst []byte, start, end int) { copy(dst, c.Pix[3*start:3*end]) }
	return e.write(ctx, w, format, raster{c.Width, c.Height, 24, read}, len(c.Pix)/3, meta)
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

func (e *Encoder) write(ctx context.Context, w io.Writer, format Format, r raster, pixels int, meta Metadata) error {
	if r.width < 1 || r.height < 1 || r.width > maxSide || r.height > maxSide || pixels != r.width*r.height {
		return fmt.Errorf("cannot write %d pixels as a picture of %dx%d", pixels, r.width, r.height)
	}
	meta.Software = oneLine(meta.Software)
	meta.Model = oneLine(meta.Model)
	switch {
	case format == PNG:
		return e.writePNG(ctx, w, r, meta)
	case format == TIFF:
		return e.writeTIFF(ctx, w, r, meta)
	case format == Y4M:
		return e.writeY4M(ctx, w, r, meta)
	case format == Raw:
		return e.writePlanes(ctx, w, nil, r)
	case format == PBM && r.depth == 1:
		return e.writePlanes(ctx, w, netpbmHeaderOf('4', r, meta), r.inverted())
	case format == PGM && r.depth == 8:
		return e.writePlanes(ctx, w, netpbmHeaderOf('5', r, meta), r)
	case format == PPM && r.depth == 24:
		return e.writePlanes(ctx, w, netpbmHeaderOf('6', r, meta), r)
	}
	return fmt.Errorf("cannot write this kind of picture as %q", format)
}

// EncodeMemory bounds the working memory that an [Encoder] takes for any one
// picture of the given size, and the length of the file. The bits per pixel are
// 1 for a [Mask], 8 for a [Gray] and 24 for an [RGB].
//
// The bounds allow for some kilobytes of GeoTIFF tags in [Metadata.Source].
// Longer ones add their own length to both.
func EncodeMemory(format Format, width, height, bitsPerPixel int) (working, file int64) {
	const (
		metadataBytes = 8 << 10 // the longest is a Y4M header line of 4 KiB
		fixedBytes    = 3*blockBytes + 4*metadataBytes
		deflaterBytes = 1280 << 10 // its hash table, history and tokens
	)
	r := raster{width: width, height: height, depth: bitsPerPixel}
	switch {
	case format == TIFF && r.depth == 1:
		working, file = fax.EncodeMemory(width, height)
		working += file + file/1024
	case format == TIFF || format == PNG:
		// A block that would grow is stored, but deflate decides that by an
		// estimate that can be some hundred bytes off in 64 KiB.
		file = r.size() + int64(height)
		file += file / 128
		working = deflaterBytes + file + file/1024
	default:
		if format != PBM {
			r.depth = max(r.depth, 8)
		}
		file = r.size()
	}
	return working + fixedBytes, file + metadataBytes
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

// inverted returns a raster of 1 bit a pixel in which 1 is black.
func (r raster) inverted() raster {
	plain := r.read
	r.read = func(dst []byte, start, end int) {
		plain(dst, start, end)
		for i := range dst {
			dst[i] = ^dst[i]
		}
		dst[len(dst)-1] &= 0xff << ((start - end) & 7)
	}
	return r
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

func netpbmHeaderOf(kind byte, r raster, meta Metadata) []byte {
	dst := []byte{'P', kind, '\n'}
	if meta.Software != "" {
		dst = fmt.Appendf(dst, "# Software: %s\n", meta.Software)
	}
	if meta.Model != "" {
		dst = fmt.Appendf(dst, "# Model: %s\n", meta.Model)
	}
	dst = fmt.Appendf(dst, "%d %d\n", r.width, r.height)
	if r.depth > 1 {
		dst = append(dst, "255\n"...)
	}
	return dst
}

func (e *Encoder) writeY4M(ctx context.Context, w io.Writer, r raster, meta Metadata) error {
	colorSpace, planes := "mono", []raster{r}
	if r.depth == 24 {
		colorSpace, planes = "444", []raster{e.plane(r, 0), e.plane(r, 1), e.plane(r, 2)}
	}
	header := fmt.Appendf(nil, "%sW%d H%d%s C%s XCOLORRANGE=FULL\n%s\n",
		y4mMagic, r.width, r.height, cmp.Or(meta.Source.video, " F25:1 Ip A1:1"), colorSpace, y4mFrameMagic)
	return e.writePlanes(ctx, w, header, planes...)
}

// ycbcrWeights give full-range Y, Cb and Cr in units of 2⁻¹⁶. The offset centres
// the colour differences and rounds.
var ycbcrWeights = [3]struct{ red, green, blue, offset int32 }{
	{19595, 38470, 7471, 1 << 15},
	{-11056, -21712, 32768, 257 << 15},
	{32768, -27440, -5328, 257 << 15},
}

// plane returns the Y, Cb or Cr of a colour picture.
func (e *Encoder) plane(r raster, index int) raster {
	return raster{r.width, r.height, 8, func(dst []byte, start, end int) {
		e.colors = buffer.Resize(e.colors, 3*len(dst))
		r.read(e.colors, start, end)
		w, colors := ycbcrWeights[index], e.colors
		for x := range dst {
			rgb := colors[3*x : 3*x+3]
			sum := w.red*int32(rgb[0]) + w.green*int32(rgb[1]) + w.blue*int32(rgb[2]) + w.offset
			dst[x] = byte(min(sum>>16, 255))
		}
	}}
}

// blockBytes is the size of a write, large enough that its system call does not count.
const blockBytes = 256 << 10

// writeFile has write send a file of the given size to w, in large writes.
func (e *Encoder) writeFile(w io.Writer, size int64, write func(io.Writer) error) error {
	if memory, ok := w.(*bytes.Buffer); ok {
		memory.Grow(int(size))
		return write(memory)
	}
	if e.buffered == nil {
		e.buffered = bufio.NewWriterSize(nil, blockBytes)
	}
	e.buffered.Reset(w)
	defer e.buffered.Reset(nil)
	if err := write(e.buffered); err != nil {
		return err
	}
	return e.buffered.Flush()
}

// writePlanes writes a file of a header and uncompressed planes of one size.
func (e *Encoder) writePlanes(ctx context.Context, w io.Writer, header []byte, planes ...raster) error {
	return e.writeFile(w, int64(len(header))+int64(len(planes))*planes[0].size(), func(w io.Writer) error {
		_, err := w.Write(header)
		for i := 0; i < len(planes) && err == nil; i++ {
			err = e.writeRows(ctx, w, planes[i], nil)
		}
		return err
	})
}

// writePacked writes a file that has e.packed between a header and a trailer.
func (e *Encoder) writePacked(ctx context.Context, w io.Writer, header, trailer []byte) error {
	return e.writeFile(w, int64(len(header)+len(trailer))+e.packed.size, func(w io.Writer) error {
		if _, err := w.Write(header); err != nil {
			return err
		}
		if err := e.packed.writeTo(ctx, w); err != nil {
			return err
		}
		_, err := w.Write(trailer)
		return err
	})
}

// writeRows writes each row after the given prefix. It takes a long row in
// pieces, so that neither its memory nor its time to stop grows with the width.
func (e *Encoder) writeRows(ctx context.Context, w io.Writer, r raster, prefix []byte) error {
	const piecePixels = 32 << 10
	for y := range r.height {
		for x, lead := 0, prefix; x < r.width; x, lead = x+piecePixels, nil {
			if err := ctx.Err(); err != nil {
				return err
			}
			start, n := y*r.width+x, min(piecePixels, r.width-x)
			e.piece = buffer.Resize(e.piece, len(lead)+(n*r.depth+7)/8)
			copy(e.piece, lead)
			r.read(e.piece[len(lead):], start, start+n)
			if _, err := w.Write(e.piece); err != nil {
				return err
			}
		}
	}
	return nil
}

// deflateLevel is where better compression of masks starts to cost much time.
const deflateLevel = 2

// deflate sets e.packed to a zlib stream of the rows, each after the given prefix.
func (e *Encoder) deflate(ctx context.Context, r raster, prefix ...byte) error {
	if e.deflater == nil {
		e.deflater, _ = zlib.NewWriterLevel(nil, deflateLevel) // fails only for a level that does not exist
	}
	e.packed.size = 0
	e.deflater.Reset(&e.packed)
	if err := e.writeRows(ctx, e.deflater, r, prefix); err != nil {
		return err
	}
	return e.deflater.Close()
}

// A blockBuffer holds compressed pixels until their length is known. It grows
// by whole blocks, so it never copies what it holds.
type blockBuffer struct {
	blocks []*[blockBytes]byte
	size   int64
}

func (b *blockBuffer) Write(data []byte) (int, error) {
	for rest := data; len(rest) > 0; {
		index := int(b.size / blockBytes)
		if index == len(b.blocks) {
			b.blocks = append(b.blocks, new([blockBytes]byte))
		}
		n := copy(b.blocks[index][b.size%blockBytes:], rest)
		b.size += int64(n)
		rest = rest[n:]
	}
	return len(data), nil
}

func (b *blockBuffer) writeTo(ctx context.Context, w io.Writer) error {
	for offset := int64(0); offset < b.size; offset += blockBytes {
		if err := ctx.Err(); err != nil {
			return err
		}
		if _, err := w.Write(b.blocks[offset/blockBytes][:min(blockBytes, b.size-offset)]); err != nil {
			return err
		}
	}
	return nil
}
