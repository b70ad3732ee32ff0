package codec

import (
	"errors"
	"io"

	"github.com/isingd/isingd/internal/buffer"
)

// A Source gives parsers the bytes of a file in memory, a file on disk or a
// stream, so that one parser serves all three.
type Source interface {
	// Window returns at least n bytes from offset on, and more if they are
	// at hand. They are valid until the next call and must not be changed.
	Window(offset int64, n int) ([]byte, error)
}

func endsAt(size int64) error {
	if size == 0 {
		return Truncated("it is empty")
	}
	return Truncated("it ends early, after %d bytes", size)
}

// Reaches checks that the source is at least end bytes long.
func Reaches(src Source, end int64) error {
	_, err := src.Window(end-1, 1)
	return err
}

// BytesAt returns exactly n bytes, valid until the source is used again.
func BytesAt(src Source, offset int64, n int) ([]byte, error) {
	data, err := src.Window(offset, n)
	if err != nil {
		return nil, err
	}
	return data[:n], nil
}

// Memory is a file in memory.
type Memory []byte

// Window implements [Source].
func (m Memory) Window(offset int64, n int) ([]byte, error) {
	if offset < 0 || n < 0 || offset > int64(len(m))-int64(n) {
		return nil, endsAt(int64(len(m)))
	}
	return m[offset:], nil
}

// NewDiskSource returns a Source that buffers a file of the given size.
func NewDiskSource(r io.ReaderAt, size int64) Source { return &diskSource{reader: r, size: size} }

type diskSource struct {
	reader io.ReaderAt
	size   int64
	start  int64 // offset of buffer[0]
	buffer []byte
}

func (d *diskSource) Window(offset int64, n int) ([]byte, error) {
	if offset < 0 || n < 0 || offset > d.size-int64(n) {
		return nil, endsAt(d.size)
	}
	skip := offset - d.start
	if skip >= 0 && skip+int64(n) <= int64(len(d.buffer)) {
		return d.buffer[skip:], nil
	}
	// Read far ahead only while reading in order: a walk over a thousand
	// directories should not read the pixels between them.
	const leastAhead, mostAhead = 1 << 10, 256 << 10
	ahead := leastAhead
	if skip > 0 && skip <= int64(len(d.buffer)) {
		ahead = min(4*len(d.buffer), mostAhead)
	}
	d.start = offset
	d.buffer = buffer.Resize(d.buffer, int(min(int64(max(n, ahead)), d.size-offset)))
	if got, err := d.reader.ReadAt(d.buffer, offset); got < len(d.buffer) {
		d.buffer = d.buffer[:0]
		if errors.Is(err, io.EOF) {
			return nil, endsAt(offset + int64(got))
		}
		return nil, readError{err}
	}
	return d.buffer, nil
}

// A Cursor reads a source in order. After its first error it gives zeros, so
// a parser can read a group of fields and then check Err once.
type Cursor struct {
	Src    Source
	Offset int64
	Err    error
}

// Take returns the next n bytes, valid until the source is used again. It is
// meant for short fields: after an error it allocates them.
func (c *Cursor) Take(n int) []byte {
	if c.Err == nil {
		var data []byte
		data, c.Err = c.Src.Window(c.Offset, n)
		if c.Err == nil {
			c.Offset += int64(n)
			return data[:n]
		}
	}
	return make([]byte, n)
}

// Byte returns the next byte.
func (c *Cursor) Byte() byte { return c.Take(1)[0] }

// A Section reads the bytes of a source up to End.
type Section struct {
	Src         Source
	Offset, End int64
}

func (s *Section) Read(p []byte) (int, error) {
	if s.Offset >= s.End {
		return 0, io.EOF
	}
	data, err := s.Src.Window(s.Offset, 1)
	if err != nil {
		return 0, err
	}
	n := copy(p, data[:min(int64(len(data)), s.End-s.Offset)])
	s.Offset += int64(n)
	return n, nil
}

// An Excerpt is a part of a file, known to be there, that is parsed on its own.
type Excerpt struct {
	Src           Source
	Start, Length int64
}

// Window implements [Source].
func (e Excerpt) Window(offset int64, n int) ([]byte, error) {
	if offset+int64(n) > e.Length {
		return nil, io.ErrUnexpectedEOF
	}
	data, err := e.Src.Window(e.Start+offset, n)
	return data[:min(int64(len(data)), e.Length-offset)], err
}

// From reads the excerpt from offset on.
func (e Excerpt) From(offset int64) io.Reader {
	return &Section{e.Src, e.Start + offset, e.Start + e.Length}
}

// MaxMetadata bounds the EXIF blocks and tag values that are loaded.
const MaxMetadata = 1 << 20
