package codec

import (
	"bytes"
	"context"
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

// NewDiskSource returns a Source that buffers a file of the given size. It fails
// soon after ctx has ended, so a parser need not watch ctx, however long its loops.
func NewDiskSource(ctx context.Context, r io.ReaderAt, size int64) Source {
	return &fileSource{ctx: ctx, reader: r, size: size}
}

// NewMemorySource is like [NewDiskSource] for a file in memory, which it does not copy.
func NewMemorySource(ctx context.Context, data []byte) Source {
	return &fileSource{ctx: ctx, data: data, size: int64(len(data))}
}

type fileSource struct {
	ctx    context.Context
	reader io.ReaderAt // nil if the file is in data
	data   []byte
	size   int64
	start  int64 // offset of buffer[0]
	buffer []byte
	calls  uint
}

const (
	// The bytes at hand beyond those asked for. The most also bounds what a parser
	// can search between two looks at the context.
	leastAhead, mostAhead = 1 << 10, 256 << 10
	// callsPerCheck spares parsers that take single bytes a look at the context for each.
	callsPerCheck = 1 << 10
)

func (f *fileSource) Window(offset int64, n int) ([]byte, error) {
	if offset < 0 || n < 0 || offset > f.size-int64(n) {
		return nil, endsAt(f.size)
	}
	skip := offset - f.start
	atHand := skip >= 0 && skip+int64(n) <= int64(len(f.buffer))
	f.calls++
	if !atHand || f.calls%callsPerCheck == 0 {
		if err := f.ctx.Err(); err != nil {
			return nil, readError{err}
		}
	}
	if atHand {
		return f.buffer[skip:], nil
	}
	return f.load(offset, n)
}

// load moves the buffer to offset.
func (f *fileSource) load(offset int64, n int) ([]byte, error) {
	skip := offset - f.start
	f.start = offset
	if f.reader == nil {
		f.buffer = f.data[offset:min(offset+int64(max(n, mostAhead)), f.size)]
		return f.buffer, nil
	}
	// Read far ahead only while reading in order: a walk over a thousand
	// directories should not read the pixels between them.
	ahead := leastAhead
	if skip > 0 && skip <= int64(len(f.buffer)) {
		ahead = min(4*len(f.buffer), mostAhead)
	}
	f.buffer = buffer.Resize(f.buffer, int(min(int64(max(n, ahead)), f.size-offset)))
	if got, err := f.reader.ReadAt(f.buffer, offset); got < len(f.buffer) {
		f.buffer = f.buffer[:0]
		if errors.Is(err, io.EOF) {
			return nil, endsAt(offset + int64(got))
		}
		return nil, readError{err}
	}
	return f.buffer, nil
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

// An Excerpt is a part of a file, known to be there, that is parsed or read on its own.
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

// From returns the excerpt from offset on.
func (e Excerpt) From(offset int64) *Excerpt {
	return &Excerpt{e.Src, e.Start + offset, e.Length - offset}
}

// Read takes bytes off the start of the excerpt.
func (e *Excerpt) Read(p []byte) (int, error) {
	if e.Length <= 0 {
		return 0, io.EOF
	}
	data, err := e.Window(0, 1)
	n := copy(p, data)
	e.Start += int64(n)
	e.Length -= int64(n)
	return n, err
}

// MaxMetadata bounds the EXIF blocks and tag values that are loaded.
const MaxMetadata = 1 << 20

// A Stream is a [Source] that holds the bytes from the start of the current frame
// on. Offsets count from there.
type Stream struct {
	Reader   io.Reader
	Settings *Settings
	Offset   int64 // of the current frame, from the start of the stream

	buffer []byte
	start  int   // of the current frame in buffer
	err    error // that ended the reader
}

// Held returns the bytes that have been read and not discarded.
func (s *Stream) Held() []byte { return s.buffer[s.start:] }

// Discard drops up to n held bytes.
func (s *Stream) Discard(n int64) {
	n = min(n, int64(len(s.Held())))
	s.start += int(n)
	s.Offset += n
}

// Find returns the offset of the first needle that lies between from and limit, or -1.
// It waits for no byte beyond that needle.
func (s *Stream) Find(needle string, from, limit int64) (int64, error) {
	for from+int64(len(needle)) <= limit {
		data, err := s.Window(from, len(needle))
		if err != nil {
			return -1, err
		}
		data = data[:min(int64(len(data)), limit-from)]
		if i := bytes.Index(data, []byte(needle)); i >= 0 {
			return from + int64(i), nil
		}
		from += int64(len(data) - len(needle) + 1)
	}
	return -1, nil
}

// Window implements [Source].
func (s *Stream) Window(offset int64, n int) ([]byte, error) {
	end := offset + int64(n)
	if end > s.Settings.MaxFrameBytes {
		return nil, s.Settings.CheckFrameBytes(end)
	}
	for int64(len(s.Held())) < end {
		if errors.Is(s.err, io.EOF) {
			return nil, endsAt(int64(len(s.Held())))
		}
		if s.err != nil {
			return nil, readError{s.err}
		}
		s.readMore()
	}
	return s.Held()[offset:], nil
}

// readMore reads once. The buffer grows with the bytes that have come, never
// with what a header claims.
func (s *Stream) readMore() {
	const minRead = 64 << 10
	held := s.Held()
	if room := cap(s.buffer) - len(s.buffer); room < minRead || s.start > len(held) {
		if cap(s.buffer) < len(held)+len(held)/4+minRead {
			s.buffer = make([]byte, 0, min(2*int64(len(held)), s.Settings.MaxFrameBytes)+2*minRead)
		}
		s.buffer = append(s.buffer[:0], held...)
		s.start = 0
	}
	var n int
	n, s.err = io.ReadAtLeast(s.Reader, s.buffer[len(s.buffer):cap(s.buffer)], 1)
	s.buffer = s.buffer[:len(s.buffer)+n]
}
