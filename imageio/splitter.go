package imageio

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/netpbm"
	"github.com/isingd/isingd/imageio/internal/raw"
)

// Frame is one picture cut from a stream.
type Frame struct {
	Number int // counted from 1, failed frames included
	Header Header
	// Data is a whole file of one page, for [Open]. A Y4M frame is given the
	// stream's header and a raw frame a PGM header.
	Data []byte
}

// Splitter cuts a stream into frames without decoding them. It follows each
// format's structure, so it does not matter how the bytes are divided among
// reads, and it returns a frame as soon as its last byte has come.
type Splitter struct {
	stream   codec.Stream
	fatal    error // to be reported by the next call
	finished bool
	frames   int

	format    *codec.Format // of the latest frame, or nil
	framing   *codec.Framing
	searching bool // the stream is not at the start of a frame
}

// NewSplitter returns a Splitter for a Y4M stream, or for netpbm, PNG and JPEG
// images that follow each other.
func NewSplitter(r io.Reader, options Options) *Splitter {
	settings, err := options.resolve()
	// If the first bytes fail before their format is known, netpbm frames are searched for.
	return &Splitter{stream: codec.Stream{Reader: r, Settings: settings}, fatal: err, framing: &netpbm.Framing}
}

// NewRawSplitter returns a Splitter for frames of width×height gray bytes.
func NewRawSplitter(r io.Reader, width, height int, options Options) *Splitter {
	s := NewSplitter(r, options)
	if s.fatal == nil {
		s.fatal = s.stream.Settings.CheckSize(width, height)
	}
	s.format, s.framing = &raw.Format, raw.Framing(width, height)
	return s
}

// Next returns the next frame, with its Data appended to buffer, or io.EOF
// after the last one.
//
// Any other error stands for one failed frame, of which only Number is set.
// Next may be called again: it resumes at the next frame it can find, or gives
// io.EOF if the stream cannot go on. So no byte but white space between frames
// is ever skipped without an error.
func (s *Splitter) Next(buffer []byte) (Frame, error) {
	if s.finished {
		return Frame{}, io.EOF
	}
	header, end, err := s.cut()
	if errors.Is(err, io.EOF) {
		s.finished = true
		return Frame{}, io.EOF
	}
	s.frames++
	if err != nil {
		s.finished = s.finished || s.fatal != nil || codec.IsReadError(err)
		s.searching = true
		s.stream.Discard(max(end, 1))
		return Frame{Number: s.frames}, err
	}
	buffer = append(append(buffer, s.framing.Header...), s.stream.Held()[:end]...)
	s.stream.Discard(end)
	return Frame{s.frames, header, buffer}, nil
}

// cut finds the frame at the start of the stream. With an error, end is how
// many bytes surely hold no other frame.
func (s *Splitter) cut() (header Header, end int64, err error) {
	if s.fatal != nil {
		return Header{}, 0, s.fatal
	}
	if err := s.seekFrame(); err != nil {
		return Header{}, 0, err
	}
	if s.framing.Header == "" {
		if err := s.chooseFraming(); err != nil {
			return Header{}, 0, err
		}
		if s.framing.Header != "" {
			s.stream.Discard(int64(len(s.framing.Header)))
			return s.cut()
		}
	}
	p, end, err := s.framing.Read(&s.stream, s.stream.Settings)
	switch {
	case err == nil:
		p.Format = cmp.Or(p.Format, s.format.Name)
		return describe(p), end, nil
	case s.framing.Signature == "": // so no later frame can be found
		s.finished = true
		return Header{}, 0, err
	}
	return Header{}, end, label(s.format, err)
}

// chooseFraming recognizes the format of the next frame.
func (s *Splitter) chooseFraming() error {
	format, err := identify(&s.stream)
	if err != nil {
		return s.unrecognized(err)
	}
	if format.OpenStream == nil {
		s.finished = true
		return label(format, codec.Unsupported("as a stream; send PGM, PNG, MJPEG, Y4M or raw frames"))
	}
	framing, err := format.OpenStream(&s.stream, s.stream.Settings)
	if err != nil {
		s.finished = true
		return label(format, err)
	}
	s.format, s.framing = format, framing
	return nil
}

// unrecognized explains bytes that start no frame.
func (s *Splitter) unrecognized(err error) error {
	switch {
	case !errors.Is(err, ErrNotImage):
		return err
	case s.format != nil:
		return label(s.format, codec.Damaged("no frame starts where one is due; the frame before may have had the wrong length"))
	}
	s.finished = true
	head := s.stream.Held()
	if err := describeUnknown(codec.Memory(head)); errors.Is(err, ErrUnsupported) {
		return err
	}
	return fmt.Errorf("%w: the stream starts with %q, unlike PGM, PNG, MJPEG or Y4M; raw frames need %s WxH",
		ErrNotImage, head[:min(len(head), quotedBytes)], codec.OptionRaw)
}

// seekFrame drops padding, or after a failure everything before the next frame.
// It returns io.EOF if nothing else is left.
func (s *Splitter) seekFrame() error {
	for {
		data, err := s.stream.Window(0, 1)
		switch {
		case errors.Is(err, ErrTruncated):
			return io.EOF
		case err != nil:
			return err
		case s.searching && s.atFrame():
			s.searching = false
		case s.searching:
			skipped, _, _ := bytes.Cut(s.stream.Held()[1:], []byte{s.framing.Signature[0]})
			s.stream.Discard(1 + int64(len(skipped)))
		case s.format != nil && s.framing.Header == "" && (codec.IsSpace(data[0]) || data[0] == 0 && s.framing.ZeroPadded):
			s.stream.Discard(1)
		default:
			return nil
		}
	}
}

// atFrame reports whether a frame like the latest starts here.
func (s *Splitter) atFrame() bool {
	ok, _ := codec.Matches(&s.stream, 0, s.framing.Signature)
	return ok && (s.framing.Confirm == nil || s.framing.Confirm(&s.stream))
}
