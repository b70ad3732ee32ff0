package tiff

import (
	"bytes"
	"io"

	"github.com/ulikunitz/xz/lzma"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// openLZMA reads the first block of an xz stream. Package xz cannot: it lacks
// the delta filter that libtiff puts before LZMA2, and takes as much memory as
// the stream asks for.
func (r *blockReader) openLZMA(block codec.Excerpt, rows int) (io.Reader, error) {
	const (
		magic        = "\xfd7zXZ\x00"
		streamHeader = 12
		deltaFilter  = "\x03\x01" // its number, and the size of its one property
		lzma2Filter  = "\x21\x01"
	)
	c := codec.Cursor{Src: block}
	isXZ := bytes.HasPrefix(c.Take(streamHeader), []byte(magic))
	header := c.Take(4*int(c.Byte()) + 3)
	if c.Err != nil {
		return nil, c.Err
	}
	if !isXZ || len(header) < 7 {
		return nil, codec.Damaged("the LZMA data has no xz header")
	}
	flags, filters := header[0], header[1:]
	for sizes := flags>>7 + flags>>6&1; sizes > 0 && len(filters) > 0; filters = filters[1:] {
		sizes -= 1 - filters[0]>>7 // a number ends with a byte below 128
	}
	delta := &deltaReader{}
	if rest, ok := bytes.CutPrefix(filters, []byte(deltaFilter)); ok && len(rest) > 0 {
		delta.history = make([]byte, 1+int(rest[0]))
		filters = rest[1:]
	}
	if !bytes.HasPrefix(filters, []byte(lzma2Filter)) {
		return nil, codec.Unsupported("an xz filter other than delta and LZMA2")
	}
	// No match reaches further back than the block is long.
	window := min(max(r.storedBytes(rows), lzma.MinDictCap), maxWindow)
	content, err := lzma.Reader2Config{DictCap: int(window)}.NewReader2(r.decoder.Buffer(block.From(c.Offset)))
	delta.input = content
	if delta.history == nil {
		return content, err
	}
	return delta, err
}

// A deltaReader adds to each byte the one that came len(history) before it.
type deltaReader struct {
	input   io.Reader
	history []byte
	next    int
}

func (r *deltaReader) Read(p []byte) (int, error) {
	n, err := r.input.Read(p)
	for i := range p[:n] {
		p[i] += r.history[r.next]
		r.history[r.next] = p[i]
		r.next++
		if r.next == len(r.history) {
			r.next = 0
		}
	}
	return n, err
}
