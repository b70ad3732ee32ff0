package tiff

import (
	"bufio"
	oldlzw "compress/lzw"
	"errors"
	"io"
	"math/bits"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/image/tiff/lzw"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/jpeg"
	"github.com/isingd/isingd/imageio/internal/tiff/fax"
	"github.com/isingd/isingd/imageio/internal/webp"
)

// A blockReader holds what the blocks of one page share while they are decoded.
type blockReader struct {
	*image
	decoder         *codec.Decoder
	src             codec.Source
	pixels, scratch []byte
	oldJPEGScan     []byte
	fax             fax.Decoder
	zstd            *zstd.Decoder
}

func (r *blockReader) close() {
	if r.zstd != nil {
		r.zstd.Close()
	}
}

// stored returns the bytes of a block with their high bits first.
func (r *blockReader) stored(block codec.Excerpt) *bufio.Reader {
	if r.lowBitFirst {
		return r.decoder.Buffer(bitReverser{block.From(0)})
	}
	return r.decoder.Buffer(block.From(0))
}

type bitReverser struct{ io.Reader }

func (r bitReverser) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	for i, b := range p[:n] {
		p[i] = bits.Reverse8(b)
	}
	return n, err
}

// A rowReader is an io.Reader that must be asked for one whole row at a time.
type rowReader struct {
	read func(dst []byte, y int) error
	y    int
}

func (r *rowReader) Read(dst []byte) (int, error) {
	if err := r.read(dst, r.y); err != nil {
		return 0, err
	}
	r.y++
	return len(dst), nil
}

func (r *blockReader) openPlain(block codec.Excerpt, _ int) (io.Reader, error) {
	return r.stored(block), nil
}

func (r *blockReader) openDeflate(block codec.Excerpt, _ int) (io.Reader, error) {
	return r.decoder.Inflate(r.stored(block))
}

func (r *blockReader) openLZW(block codec.Excerpt, _ int) (io.Reader, error) {
	input := r.stored(block)
	start, err := input.Peek(2)
	if err != nil {
		return nil, err
	}
	// Before TIFF 6, libtiff packed codes as GIF does. The opening clear code
	// gives that away.
	if start[0] == 0 && start[1]&1 == 1 {
		return oldlzw.NewReader(input, oldlzw.LSB, 8), nil
	}
	return lzw.NewReader(input, lzw.MSB, 8), nil
}

func (r *blockReader) openZstd(block codec.Excerpt, _ int) (_ io.Reader, err error) {
	if r.zstd == nil {
		r.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
		if err != nil {
			return nil, err
		}
	}
	return r.zstd, r.zstd.Reset(r.stored(block))
}

func (r *blockReader) openPackBits(block codec.Excerpt, _ int) (io.Reader, error) {
	return &packBitsReader{input: r.stored(block)}, nil
}

type packBitsReader struct {
	input  *bufio.Reader
	buffer [128]byte
	run    []byte // the unread part of buffer
}

func (r *packBitsReader) Read(p []byte) (int, error) {
	for len(r.run) == 0 {
		if err := r.readRun(); err != nil {
			return 0, err
		}
	}
	n := copy(p, r.run)
	r.run = r.run[n:]
	return n, nil
}

func (r *packBitsReader) readRun() error {
	control, err := r.input.ReadByte()
	switch {
	case err != nil || control == 128:
	case control < 128:
		r.run = r.buffer[:control+1]
		_, err = io.ReadFull(r.input, r.run)
	default:
		r.run = r.buffer[:257-int(control)]
		r.run[0], err = r.input.ReadByte()
		for i := range r.run {
			r.run[i] = r.run[0]
		}
	}
	return err
}

func (r *blockReader) openFax(block codec.Excerpt, _ int) (io.Reader, error) {
	coding := fax.Group4
	switch {
	case r.compression == compressionFaxBytes:
		coding = fax.ByteAligned
	case r.compression == compressionFaxWords:
		coding = fax.WordAligned
	case r.compression == compressionGroup3 && r.faxOptions&1 == 0:
		coding = fax.Group3
	case r.compression == compressionGroup3:
		coding = fax.Group3Mixed
	}
	r.fax.Reset(r.stored(block), coding, r.blockWidth)
	return &rowReader{read: func(dst []byte, _ int) error {
		err := r.fax.ReadRow(dst)
		if errors.Is(err, fax.ErrUncompressed) {
			return codec.Unsupported("%v", err)
		}
		return err
	}}, nil
}

func (r *blockReader) openJPEG(block codec.Excerpt, rows int) (io.Reader, error) {
	ycbcrChannels := 0
	if r.ycbcr && r.layout.Model != codec.ModelYCbCr {
		ycbcrChannels = r.blockChannels()
	}
	picture, err := jpeg.DecodeEmbedded(r.decoder, block, r.pictureLimits(), r.jpegTables, ycbcrChannels)
	if err != nil {
		return nil, err
	}
	return r.readPicture(picture, rows)
}

func (r *blockReader) openWebP(block codec.Excerpt, rows int) (io.Reader, error) {
	picture, err := webp.DecodeEmbedded(r.decoder, block, r.pictureLimits(), r.blockChannels() == 4)
	if err != nil {
		return nil, err
	}
	return r.readPicture(picture, rows)
}

// picturePadding allows a picture to fill up JPEG's largest units of blocks.
const picturePadding = 32

// pictureLimits keeps a block from claiming more memory than the page's header did.
func (r *blockReader) pictureLimits() *codec.Settings {
	return &codec.Settings{MaxPixels: int64(r.blockWidth+picturePadding) * int64(r.blockHeight+picturePadding), MaxPages: 1}
}

func (r *blockReader) readPicture(picture codec.Image, rows int) (io.Reader, error) {
	if picture.Width < r.blockWidth || picture.Height < rows || picture.Layout.Channels != r.blockChannels() {
		return nil, codec.Damaged("a %s of %dx%d with %d channels holds a picture of %dx%d with %d", r.blockName,
			r.blockWidth, rows, r.blockChannels(), picture.Width, picture.Height, picture.Layout.Channels)
	}
	return &rowReader{read: func(dst []byte, y int) error {
		copy(dst, picture.Read(r.decoder, y))
		return nil
	}}, nil
}
