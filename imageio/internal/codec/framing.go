package codec

import (
	"bytes"
	"errors"
)

// A Framing cuts the frames of one format from a stream.
type Framing struct {
	// Header is set if the stream starts with one. Then all frames are of this
	// format, and the header makes each a file.
	Header string
	// Signatures are the patterns with which a frame begins. Without any, no
	// frame can be found after a bad one.
	Signatures []string
	// Cut reads the frame that starts the stream. It fails a frame that is cut
	// short, and does not take the next frame's bytes for the missing ones.
	Cut func(*Stream) (Cut, error)
	// Confirm is set if Cut may read far beyond a signature that is there by chance,
	// among the bytes of another format. It is a stricter test that ends sooner.
	Confirm func(Source) bool

	// Trailer is the last bytes of every frame, at most eight. A format that has
	// none has HeaderAt, which returns nil if the header of a frame is at offset,
	// and [ErrTruncated] if the source ends too early to tell.
	Trailer  string
	HeaderAt func(src Source, offset int64) error

	// NextSize is set if frames can hold thumbnails. It returns the pixels that the
	// next header from offset on announces, or 0, and whether that header belongs
	// to a picture that began before offset.
	NextSize func(src Source, offset int64) (pixels int, enclosing bool)
}

// OpenStream is the [Format.OpenStream] of a format whose frames are whole files.
func (f *Framing) OpenStream(Source, *Settings) (*Framing, error) { return f, nil }

// A Cut is a frame at the start of a stream, or what is known of a failed one.
type Cut struct {
	Page
	// End is the length of a whole frame. Of a failed one, it is how many bytes
	// surely hold no other frame.
	End int64
	// ThumbnailAt is where the first picture inside it starts, or zero.
	ThumbnailAt int64

	// These describe a whole frame of a format without a trailer.
	HeaderBytes int64
	Text        bool  // its samples are text, which ends with white space
	HoldsHeader bool  // its samples hold a header, so it may be parts of two frames
	Overlap     int64 // its last bytes that may yet turn out to start the next frame

	// These describe a failed frame.
	Evidence      Evidence
	ThumbnailsEnd int64 // pictures between End and here may be its thumbnails
}

// Evidence says how far bytes with a signature went on like a frame.
type Evidence uint8

// The degrees of evidence.
const (
	SignatureOnly Evidence = iota
	HeaderBegun            // which stray bytes and pixels also do, by chance
	HeaderRead
)

// SectionStart ends the header of a multipart section, in which IP cameras send each frame.
const SectionStart = "\r\n\r\n"

// CutShort is the failure of a frame in which the next one starts at offset.
func CutShort(offset int64) error {
	return Damaged("it is cut short: another frame starts after %d of its bytes", offset)
}

// longestHeader bounds the search for the end of a header that may be none.
const longestHeader = 4 << 10

// CheckHeader fails a frame that is cut short inside free text in its header, where
// the start of the next header passes for more text. The header then repeats itself.
func (c *Cut) CheckHeader(held []byte, magic string) error {
	header := held[:min(c.HeaderBytes, longestHeader)]
	if at := 1 + bytes.Index(header[1:], []byte(magic)); at > 0 && bytes.HasPrefix(header[at:], header[:at]) {
		c.End = int64(at)
		return CutShort(c.End)
	}
	return nil
}

// CheckSamples reads up to c.End, in a format without a trailer. A frame that is cut
// short has the next header, which begins with one of magics, among its samples.
//
// Only such a header makes it wait for bytes beyond the frame. If the last samples
// are the start of one and no more has come, the question is left in c.Overlap.
func (c *Cut) CheckSamples(s *Stream, headerAt func(Source, int64) error, magics ...string) error {
	end := c.End
	c.End = c.HeaderBytes
	err := Reaches(s, end)
	if err != nil && !errors.Is(err, ErrTruncated) {
		return err
	}
	inner, undecided := end, end
	for _, magic := range magics {
		whole, partial := findHeader(s.Held(), c.HeaderBytes, inner, magic, headerAt)
		inner, undecided = whole, min(undecided, partial)
	}
	switch {
	case inner == end && err != nil:
		return err
	case inner == end:
		c.Overlap = end - undecided
	case err == nil && (Reaches(s, end+1) != nil || headerAt(s, end) == nil):
		c.HoldsHeader = true // but it ends just where a frame should
	default:
		c.End = inner
		return CutShort(inner)
	}
	c.End = end
	return nil
}

// findHeader returns the first offset in [from, to) at which a header starts, and the
// first at which held ends too early to tell. Either is to if there is none.
func findHeader(held []byte, from, to int64, magic string, headerAt func(Source, int64) error) (whole, partial int64) {
	partial = to
	stop := min(to, int64(len(held)))
	tail := stop - int64(len(magic)) // after this, only a part of magic has room
	for at := from; at < stop; at++ {
		if at <= tail {
			if i := bytes.Index(held[at:stop], []byte(magic)); i >= 0 {
				at += int64(i)
			} else {
				at = tail + 1
			}
		}
		if held[at] != magic[0] {
			continue
		}
		rest := held[at:min(at+longestHeader, int64(len(held)))]
		switch err := headerAt(Memory(rest), 0); {
		case err == nil:
			return at, partial
		case errors.Is(err, ErrTruncated) && len(rest) < longestHeader:
			partial = min(partial, at)
		}
	}
	return to, partial
}
