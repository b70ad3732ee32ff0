package codec

import (
	"errors"
	"io"
)

// A Stream is a [Source] that holds the bytes from the start of the current frame
// on. Offsets count from there.
type Stream struct {
	Reader   io.Reader
	Settings *Settings

	buffer []byte
	start  int   // of the current frame in buffer
	err    error // that ended the reader
}

// Held returns the bytes that have been read and not discarded.
func (s *Stream) Held() []byte { return s.buffer[s.start:] }

// Discard drops up to n held bytes.
func (s *Stream) Discard(n int64) { s.start += int(min(n, int64(len(s.Held())))) }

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
