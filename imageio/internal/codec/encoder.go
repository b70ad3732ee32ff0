package codec

import (
	"bufio"
	"bytes"
	"context"
	"io"

	"github.com/klauspost/compress/zlib"

	"github.com/isingd/isingd/internal/buffer"
)

// A Picture is what is to be written, with 1, 8 or 24 bits a pixel.
type Picture struct {
	Width, Height, Depth int
	// Read stores the pixels with indices from start up to end in dst. With a
	// depth of 1 the first pixel is the high bit, 1 is white, and the bits
	// after the last pixel are 0.
	Read func(dst []byte, start, end int)

	Software, Model string // short lines of text, or empty
	Resolution      Resolution
	Carried         any // from the [Page] that the picture was made of, in any format
}

// Size returns the bytes of the pixels, each row ending on a whole byte.
func (p Picture) Size() int64 { return (int64(p.Width)*int64(p.Depth) + 7) / 8 * int64(p.Height) }

// Inverted returns a picture of 1 bit a pixel in which 1 is black.
func (p Picture) Inverted() Picture {
	plain := p.Read
	p.Read = func(dst []byte, start, end int) {
		plain(dst, start, end)
		for i := range dst {
			dst[i] = ^dst[i]
		}
		dst[len(dst)-1] &= 0xff << ((start - end) & 7)
	}
	return p
}

// An Encoder takes a file from its format, and lends the format its working memory.
type Encoder struct {
	Ctx        context.Context // of the file being written
	Compressed blockBuffer     // empty at the start of a file
	Scratch    [1024]byte      // room for the usual header
	Cache      Cache

	output   io.Writer
	buffered *bufio.Writer
	piece    []byte
	deflater *zlib.Writer
}

// Encode writes p to w in a format that takes its depth.
func (e *Encoder) Encode(ctx context.Context, w io.Writer, format *Format, p Picture) error {
	e.Ctx, e.output = ctx, w
	defer func() { e.Ctx, e.output = nil, nil }()
	e.Compressed.Size = 0
	return format.Write(e, p)
}

// EncodeMemory bounds the working memory for writing p, and the size of the file.
func EncodeMemory(format *Format, p Picture) (working, file int64) {
	const (
		metadataBytes = 8 << 10 // the longest is a Y4M header line of 4 KiB
		// One block for writing, one that is partly filled, and one for pieces of rows.
		fixedBytes = 3*blockBytes + 4*metadataBytes
	)
	if format.WriteMemory == nil {
		return fixedBytes, p.Size() + metadataBytes
	}
	working, compressed := format.WriteMemory(p)
	blockList := compressed / 1024 // far more than a pointer for each block
	return fixedBytes + working + compressed + blockList, compressed + metadataBytes
}

// blockBytes is the size of a write, large enough that its system call does not count.
const blockBytes = 256 << 10

// writeFile writes a header, a body of the given size and a trailer.
func (e *Encoder) writeFile(header []byte, size int64, body func(io.Writer) error, trailer []byte) error {
	w := e.output
	memory, inMemory := w.(*bytes.Buffer)
	if inMemory {
		memory.Grow(len(header) + int(size) + len(trailer))
	} else {
		if e.buffered == nil {
			e.buffered = bufio.NewWriterSize(nil, blockBytes)
		}
		e.buffered.Reset(w)
		defer e.buffered.Reset(nil)
		w = e.buffered
	}
	// A bytes.Buffer never fails, and a bufio.Writer repeats its error.
	_, _ = w.Write(header)
	if err := body(w); err != nil {
		return err
	}
	_, _ = w.Write(trailer)
	if inMemory {
		return nil
	}
	return e.buffered.Flush()
}

// WritePlanes writes a file of a header and uncompressed planes of one size.
func (e *Encoder) WritePlanes(header []byte, planes ...Picture) error {
	return e.writeFile(header, int64(len(planes))*planes[0].Size(), func(w io.Writer) error {
		for _, p := range planes {
			if err := e.writeRows(w, p, nil); err != nil {
				return err
			}
		}
		return nil
	}, nil)
}

// WriteCompressed writes a file that has e.Compressed between a header and a trailer.
func (e *Encoder) WriteCompressed(header, trailer []byte) error {
	return e.writeFile(header, e.Compressed.Size, func(w io.Writer) error {
		return e.VisitCompressed(func(block []byte) error {
			_, err := w.Write(block)
			return err
		})
	}, trailer)
}

// VisitCompressed passes on e.Compressed a block at a time.
func (e *Encoder) VisitCompressed(visit func(block []byte) error) error {
	b := &e.Compressed
	for offset := int64(0); offset < b.Size; offset += blockBytes {
		if err := e.Ctx.Err(); err != nil {
			return err
		}
		if err := visit(b.blocks[offset/blockBytes][:min(blockBytes, b.Size-offset)]); err != nil {
			return err
		}
	}
	return nil
}

// writeRows writes each row after the given prefix. It takes a long row in
// pieces, so that neither its memory nor its time to stop grows with the width.
func (e *Encoder) writeRows(w io.Writer, p Picture, prefix []byte) error {
	const piecePixels = 32 << 10
	memory, inMemory := w.(*bytes.Buffer)
	for y := range p.Height {
		lead := prefix
		for x := 0; x < p.Width; x += piecePixels {
			if err := e.Ctx.Err(); err != nil {
				return err
			}
			start, n := y*p.Width+x, min(piecePixels, p.Width-x)
			e.piece = buffer.Resize(e.piece, len(lead)+(n*p.Depth+7)/8)
			piece := e.piece
			if inMemory && memory.Available() >= len(piece) { // spares a copy
				piece = memory.AvailableBuffer()[:len(piece)]
			}
			copy(piece, lead)
			p.Read(piece[len(lead):], start, start+n)
			if _, err := w.Write(piece); err != nil {
				return err
			}
			lead = nil
		}
	}
	return nil
}

// deflateLevel is where better compression of masks starts to cost much time.
const deflateLevel = 2

// Deflate sets e.Compressed to a zlib stream of the rows, each after the given prefix.
func (e *Encoder) Deflate(p Picture, prefix ...byte) error {
	if e.deflater == nil {
		e.deflater, _ = zlib.NewWriterLevel(nil, deflateLevel) // fails only for a level that does not exist
	}
	e.deflater.Reset(&e.Compressed)
	if err := e.writeRows(e.deflater, p, prefix); err != nil {
		return err
	}
	return e.deflater.Close()
}

// DeflateMemory is the [Format.WriteMemory] of [Encoder.Deflate] with a prefix
// of up to one byte.
func DeflateMemory(p Picture) (working, compressed int64) {
	const deflaterBytes = 1280 << 10 // its hash table, history and tokens
	// A block that would grow is stored, but deflate decides that by an
	// estimate that can be some hundred bytes off in 64 KiB.
	size := p.Size() + int64(p.Height)
	return deflaterBytes, size + size/128
}

// A blockBuffer holds compressed pixels until their length is known. It grows
// by whole blocks, so it never copies what it holds.
type blockBuffer struct {
	blocks []*[blockBytes]byte
	Size   int64
}

func (b *blockBuffer) Write(data []byte) (int, error) {
	for rest := data; len(rest) > 0; {
		index := int(b.Size / blockBytes)
		if index == len(b.blocks) {
			b.blocks = append(b.blocks, new([blockBytes]byte))
		}
		n := copy(b.blocks[index][b.Size%blockBytes:], rest)
		b.Size += int64(n)
		rest = rest[n:]
	}
	return len(data), nil
}
