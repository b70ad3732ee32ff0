package imageio

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/raw"
	"github.com/isingd/isingd/imageio/internal/y4m"
	"github.com/isingd/isingd/internal/panics"
)

// Frame is one picture cut from a stream.
type Frame struct {
	Number int // counted from 1, failed frames included
	Header Header
	// Data is a whole file of one page, for [Open]. A Y4M frame is given the
	// stream's header and a raw frame a PGM header.
	Data []byte
}

// StreamWarning tells of bytes in a stream that are amiss, but stand for no frame of their own.
type StreamWarning struct {
	Message       string
	Offset, Bytes int64 // where they are, counted from the start of the stream
	// Frame is the number of the frame that they precede or belong to.
	Frame int
	// Err is set if they show that this frame, which was returned as whole, is damaged.
	Err error
}

// Splitter cuts a stream into frames without decoding them. It follows each
// format's structure, so whole frames are the same however the bytes are divided
// among reads, and it returns a frame as soon as its last byte has come.
//
// A frame keeps its number whatever befalls the others: a damaged frame counts
// as one, and stray bytes count as none. A stream that is joined in the middle
// of a frame starts with the next.
type Splitter struct {
	// Warn, if set, is called from within Next.
	Warn func(StreamWarning)

	stream   codec.Stream
	fatal    error // to be reported by the next call
	finished bool
	frames   int

	format  *codec.Format // of the latest frame, or nil
	framing *codec.Framing
	latest  frameShape // of the latest whole frame
	gap     gap        // since the latest frame

	overlap int64 // see [codec.Cut]
	// These are as there for the latest failed frame, but counted from the start of the
	// stream. The first is set only if the whole frame before had a thumbnail in that place.
	thumbnailAt, thumbnailsEnd int64
	y4mFrames                  int // seen before any header
}

// frameShape is what a frame tells about its neighbours.
type frameShape struct {
	pixels      int
	length      int64
	header      []byte // in a format without a trailer
	text        bool
	thumbnailAt int64
}

// NewSplitter returns a Splitter for a Y4M stream, or for netpbm, PNG and JPEG
// images that follow each other.
func NewSplitter(r io.Reader, options Options) *Splitter {
	settings, err := options.resolve()
	return &Splitter{stream: codec.Stream{Reader: r, Settings: settings}, fatal: err}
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
// io.EOF if the stream cannot go on. No byte is skipped without an error or a
// call of Warn.
func (s *Splitter) Next(buffer []byte) (Frame, error) {
	if s.finished {
		return Frame{}, io.EOF
	}
	var c candidate
	err := s.fatal
	if err == nil {
		err = panics.Catch(func() (err error) {
			c, err = s.find()
			return err
		})
	}
	s.finished = err != nil
	if errors.Is(err, io.EOF) {
		return Frame{}, io.EOF
	}
	s.frames++
	if err := cmp.Or(err, c.err); err != nil {
		return Frame{Number: s.frames}, err
	}
	buffer = append(append(buffer, s.framing.Header...), s.stream.Held()[:c.End]...)
	s.stream.Discard(c.End - c.Overlap)
	s.overlap = c.Overlap
	c.Format = cmp.Or(c.Format, s.format.Name)
	return Frame{s.frames, describe(c.Page), buffer}, nil
}

// find moves to the next frame, or past the start of a failed one. Its own error ends the stream.
func (s *Splitter) find() (candidate, error) {
	s.settleOverlap()
	for {
		data, err := s.stream.Window(0, 1)
		switch {
		case errors.Is(err, ErrTruncated):
			return candidate{}, cmp.Or(s.closeLastGap(), io.EOF)
		case err != nil:
			return candidate{}, err
		case s.latest.text && s.gap.length == 0 && codec.IsSpace(data[0]):
			s.stream.Discard(1)
			continue
		}
		c, err := s.examine()
		switch {
		case err != nil:
			return candidate{}, err
		case !s.counts(&c):
			if err := s.skip(&c); err != nil {
				return candidate{}, err
			}
			continue
		}
		if c.err == nil && s.latest.length == 0 {
			s.remember(&c)
		}
		if err := s.closeGap(&c); err != nil {
			return candidate{err: err}, nil // the next call finds c again
		}
		s.accept(&c)
		if !c.isHeader {
			return c, nil
		}
	}
}

// accept makes a candidate the latest frame. A whole frame stays in the stream.
func (s *Splitter) accept(c *candidate) {
	s.format, s.framing = c.format, c.framing
	switch {
	case c.isHeader:
		s.stream.Discard(c.End)
	case c.err != nil:
		s.thumbnailsEnd = s.stream.Offset + c.ThumbnailsEnd
		if c.ThumbnailAt > 0 && c.ThumbnailAt == s.latest.thumbnailAt {
			s.thumbnailAt = s.stream.Offset + c.ThumbnailAt
		}
		s.stream.Discard(max(c.End, 1))
		s.gap.reset(true)
		c.err = label(c.format, c.err)
	default:
		s.remember(c)
		if c.HoldsHeader {
			s.warn("a frame holds the header of another among its samples; it may be parts of two frames", s.stream.Offset, c.End)
		}
	}
}

func (s *Splitter) remember(c *candidate) {
	header := s.stream.Held()[:min(c.HeaderBytes, gapHeadBytes)]
	s.latest = frameShape{c.Width * c.Height, c.End, append(s.latest.header[:0], header...), c.Text, c.ThumbnailAt}
}

func (s *Splitter) warn(message string, offset, bytes int64) {
	s.send(StreamWarning{Message: message, Offset: offset, Bytes: bytes, Frame: s.frames + 1})
}

func (s *Splitter) send(w StreamWarning) {
	if s.Warn != nil {
		s.Warn(w)
	}
}

// settleOverlap decides whose the last bytes of the latest frame are.
func (s *Splitter) settleOverlap() {
	overlap := s.overlap
	s.overlap = 0
	if overlap == 0 || s.framing.HeaderAt(&s.stream, 0) != nil || s.framing.HeaderAt(&s.stream, overlap) == nil {
		s.stream.Discard(overlap)
		return
	}
	s.send(StreamWarning{
		Message: "the last samples of a frame were the start of the next", Offset: s.stream.Offset, Bytes: overlap, Frame: s.frames,
		Err: label(s.format, codec.CutShort(s.latest.length-overlap)),
	})
}

const (
	// patienceBytes is how long the search for the first frame goes on without a word.
	patienceBytes = 4 << 20
	// mostBareY4MFrames is how many Y4M frames may pass, a second's worth, before their header is missed.
	mostBareY4MFrames = 25
)

// skip adds a candidate to the gap, and the bytes after it that can start no frame.
// It fails if the stream has had no frame, and is too long to have been joined in one.
func (s *Splitter) skip(c *candidate) error {
	if s.gap.length == 0 && c.err != nil {
		s.gap.cause = label(c.format, c.err)
	}
	if s.framing == nil && codec.Expect(&s.stream, 0, y4m.FrameLine) == nil {
		s.y4mFrames++
	}
	held, before := s.stream.Held(), s.gap.length
	end := nextSignature(held, int(max(c.End, 1)))
	s.gap.add(held[:end])
	s.stream.Discard(int64(end))
	switch {
	case s.framing != nil:
	case s.gap.length > s.stream.Settings.MaxFrameBytes || s.y4mFrames >= mostBareY4MFrames:
		return s.explainNoFrame()
	case before < patienceBytes && s.gap.length >= patienceBytes:
		s.warn(fmt.Sprintf("no frame has started yet; raw frames need %s WxH", codec.OptionRaw), 0, s.gap.length)
	}
	return nil
}

// closeGap ends the gap before a frame. It returns an error if the gap was a frame too.
func (s *Splitter) closeGap(next *candidate) error {
	g, joined := &s.gap, s.framing == nil
	defer g.reset(false)
	if g.length == 0 || g.reported {
		return nil
	}
	format, framing := cmp.Or(s.format, next.format), cmp.Or(s.framing, next.framing)
	if g.isFrame(framing, &s.latest, joined) {
		return label(format, codec.Damaged("the %d bytes from offset %d on are the remains of a frame", g.length, s.stream.Offset-g.length))
	}
	if err := refuseOtherFormat(codec.Memory(g.head)); err != nil && !joined && g.binary >= leastRemains {
		return err
	}
	message := "skipped stray bytes that are no frame"
	if joined {
		message = "skipped to the first whole frame; the stream may have been joined in the middle of one"
	}
	s.warn(message, s.stream.Offset-g.length, g.length)
	return nil
}

// closeLastGap is like closeGap at the end of the stream.
func (s *Splitter) closeLastGap() error {
	switch g := &s.gap; {
	case g.length == 0 || g.reported:
		return nil
	case s.framing == nil:
		return s.explainNoFrame()
	case g.isSignature(s.framing, 1):
		return label(s.format, codec.Truncated("it ends early, after %d bytes", g.length))
	}
	return s.closeGap(&candidate{})
}

// explainNoFrame is the failure of a stream that is all gap.
func (s *Splitter) explainNoFrame() error {
	head := codec.Memory(s.gap.head)
	if s.y4mFrames > 0 {
		return label(&y4m.Format, codec.Damaged("frames come without the header that gives their size; a Y4M stream must be read from its start"))
	}
	if _, err := identify(head); s.gap.cause != nil || errors.Is(err, ErrTruncated) {
		return cmp.Or(s.gap.cause, err)
	}
	if err := describeUnknown(head); errors.Is(err, ErrUnsupported) {
		return err
	}
	return fmt.Errorf("%w: the stream starts with %q, unlike PGM, PNG, MJPEG or Y4M, and no frame follows in %d bytes; raw frames need %s WxH",
		ErrNotImage, head[:min(len(head), quotedBytes)], s.gap.length, codec.OptionRaw)
}
