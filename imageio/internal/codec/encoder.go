package codec

import (
	"context"
	"io"
	"math"
	"slices"

	"github.com/klauspost/compress/zlib"

	"github.com/isingd/isingd/internal/buffer"
)

// A Picture is what is to be written, with 1, 8 or 24 bits a pixel.
type Picture struct {
	Width, Height, Depth int
	// Row stores row y in dst. With a depth of 1 the first pixel is the high
	// bit, 1 is white, and the bits after the last pixel are 0.
	Row func(dst []byte, y int)

	Software, Model string // short lines of text, or empty
	Resolution      Resolution
	Carried         any // from the [Page] that the picture was made of, in any format
}

// RowBytes is the size of a row, which ends on a whole byte.
func (p Picture) RowBytes() int { return (p.Width*p.Depth + 7) / 8 }

// Inverted returns a picture of 1 bit a pixel in which 1 is black.
func (p Picture) Inverted() Picture {
	plain, lastBits := p.Row, byte(0xff)<<(-p.Width&7)
	p.Row = func(dst []byte, y int) {
		plain(dst, y)
		for i := range dst {
			dst[i] = ^dst[i]
		}
		dst[len(dst)-1] &= lastBits
	}
	return p
}

// AppendRows appends the pixels of p, uncompressed.
func AppendRows(ctx context.Context, dst []byte, p Picture) ([]byte, error) {
	size := p.RowBytes()
	dst = slices.Grow(dst, size*p.Height)
	for y := 0; y < p.Height && ctx.Err() == nil; y++ {
		dst = dst[:len(dst)+size]
		p.Row(dst[len(dst)-size:], y)
	}
	return dst, ctx.Err()
}

// An Encoder lends the formats their working memory.
type Encoder struct {
	Scratch []byte // for a row
	Cache   Cache

	deflater *zlib.Writer
	deflated buffer.Capped
}

// deflateLevel is where better compression of masks starts to cost much time.
const deflateLevel = 2

// AppendDeflated appends a zlib stream of the rows, each after the given prefix.
func (e *Encoder) AppendDeflated(ctx context.Context, dst []byte, p Picture, prefix ...byte) ([]byte, error) {
	if e.deflater == nil {
		e.deflater, _ = zlib.NewWriterLevel(nil, deflateLevel) // fails only for a level that does not exist
	}
	e.deflated = buffer.Capped{Data: dst, Limit: math.MaxInt64}
	defer func() { e.deflated.Data = nil }()
	e.deflater.Reset(&e.deflated)
	e.Scratch = buffer.Resize(e.Scratch, len(prefix)+p.RowBytes())
	copy(e.Scratch, prefix)
	for y := range p.Height {
		p.Row(e.Scratch[len(prefix):], y)
		if err := WriteBlocks(ctx, e.deflater, e.Scratch); err != nil {
			return nil, err
		}
	}
	err := e.deflater.Close()
	return e.deflated.Data, err
}

// DeflateMemory is the [Format.AppendMemory] of [Encoder.AppendDeflated] with a
// prefix of up to one byte.
func DeflateMemory(p Picture) (working, compressed int64) {
	const deflaterBytes = 1280 << 10 // its hash table, history and tokens
	// A block that would grow is stored, but deflate decides that by an
	// estimate that can be some hundred bytes off in 64 KiB.
	size := int64(1+p.RowBytes()) * int64(p.Height)
	return deflaterBytes, size + size/128
}

// WriteBlocks writes data in pieces, so that it stops soon after ctx has ended.
func WriteBlocks(ctx context.Context, w io.Writer, data []byte) error {
	const blockBytes = 256 << 10 // large enough that a system call does not count
	for start := 0; start < len(data); start += blockBytes {
		if err := ctx.Err(); err != nil {
			return err
		}
		if _, err := w.Write(data[start:min(start+blockBytes, len(data))]); err != nil {
			return err
		}
	}
	return nil
}
