package imageio

import (
	"bytes"
	"errors"
	"slices"
	"sync"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/ifd"
	"github.com/isingd/isingd/imageio/internal/tiff"
	"github.com/isingd/isingd/imageio/internal/y4m"
)

// A candidate is what stands at the start of a stream's unread bytes: a frame, the
// header of the frames to come, or something that only has their signature.
type candidate struct {
	codec.Cut
	format   *codec.Format // nil if there is no signature
	framing  *codec.Framing
	isHeader bool
	err      error // why it is no whole frame
}

// maxMetadataBytes is the most that a JPEG segment holds, and so a thumbnail or an EXIF block.
const maxMetadataBytes = 64 << 10

// examine reads the candidate. Its error ends the stream.
func (s *Splitter) examine() (c candidate, _ error) {
	unmarked := s.framing != nil && len(s.framing.Signatures) == 0
	if unmarked || s.framing != nil && s.framing.Header != "" && s.startsWith(s.framing.Signatures) {
		c.format, c.framing = s.format, s.framing
	} else if err := s.recognize(&c); err != nil || c.framing == nil || c.isHeader {
		return c, err
	}
	if c.framing != s.framing && c.framing.Confirm != nil && !s.gap.frameIsDue(c.framing, s.framing == nil) && !c.framing.Confirm(&s.stream) {
		return candidate{}, nil
	}
	c.Cut, c.err = c.framing.Cut(&s.stream)
	if unmarked || codec.IsReadError(c.err) {
		return c, c.err
	}
	if c.err == nil && s.lostDigits(&c) {
		c.End, c.err = c.HeaderBytes, codec.Damaged("its header says %dx%d, but more samples follow", c.Width, c.Height)
	}
	return c, nil
}

// lostDigits reports whether a smaller frame is one of the usual size whose header has lost
// a part. Then the header is the latest less one piece, and no frame follows the samples.
// It does not wait to see what follows.
func (s *Splitter) lostDigits(c *candidate) bool {
	held, usual := s.stream.Held(), s.latest.header
	header := held[:c.HeaderBytes]
	if len(header) == 0 || len(header) >= len(usual) || c.Width*c.Height >= s.latest.pixels {
		return false
	}
	same := 0
	for same < len(header) && header[same] == usual[same] {
		same++
	}
	rest := bytes.TrimLeft(held[c.End:], " \t\r\n")
	return bytes.HasSuffix(usual, header[same:]) && len(rest) > 1 && nextSignature(rest[:2], 0) > 0
}

func (s *Splitter) startsWith(signatures []string) bool {
	return slices.ContainsFunc(signatures, func(signature string) bool { return codec.Expect(&s.stream, 0, signature) == nil })
}

// recognize finds the format of a candidate. After a stream's header, only another header can change it.
func (s *Splitter) recognize(c *candidate) error {
	first := s.stream.Offset == 0
	index := slices.IndexFunc(formats, func(f *codec.Format) bool {
		return f.OpenStream != nil && (s.framing == nil || s.framing.Header == "" || f == s.format) && s.startsWith(f.Signatures)
	})
	if index < 0 {
		if first && !startsWithEXIF(&s.stream) {
			// DICOM's signature comes later than a small frame ends, and is not waited for.
			const longestSignature = 18
			_ = codec.Reaches(&s.stream, longestSignature) // a shorter stream is judged as it is
			return refuseOtherFormat(codec.Memory(s.stream.Held()))
		}
		return nil
	}
	c.format = formats[index]
	framing, err := c.format.OpenStream(&s.stream, s.stream.Settings)
	switch {
	case err == nil:
		c.framing, c.isHeader, c.End = framing, framing.Header != "", int64(len(framing.Header))
	case first || !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrTruncated):
		return label(c.format, err) // without their header, no frame can be read
	}
	return nil
}

// counts reports whether a candidate is a frame or a header, and not part of a gap.
func (s *Splitter) counts(c *candidate) bool {
	if c.framing == nil || c.isHeader {
		return c.isHeader
	}
	due := s.gap.frameIsDue(c.framing, s.framing == nil)
	pixels := c.Width * c.Height
	likeLatest := pixels > 0 && pixels == s.latest.pixels && (c.ThumbnailAt > 0) == (s.latest.thumbnailAt > 0)
	nested := s.stream.Offset+max(c.End, c.ThumbnailsEnd, 1) <= s.thumbnailsEnd
	switch {
	case s.thumbnailAt > 0 && s.stream.Offset == s.thumbnailAt && c.ThumbnailAt == 0:
		return false // it stands where frames have their thumbnail, and has none itself
	case c.err == nil:
		// A picture that cuts a frame short, and is unlike the others, may be that frame's thumbnail.
		interrupts := s.gap.reported && s.latest.pixels > 0
		return likeLatest || !s.isThumbnail(c, due && !interrupts, nested)
	case nested:
		return likeLatest
	case due:
		return c.Evidence >= codec.HeaderBegun
	}
	return c.Evidence == codec.HeaderRead && (s.framing == nil || c.framing == s.framing)
}

// isThumbnail tells a whole picture that lies inside a frame whose start or structure is
// lost. It is followed by the rest of that frame. Only a picture in a suspect place waits
// for what follows. A nested one lies in a segment of a failed frame that may be cut short.
func (s *Splitter) isThumbnail(c *candidate, due, nested bool) bool {
	pixels := c.Width * c.Height
	switch {
	case c.framing.NextSize == nil || c.End > maxMetadataBytes:
		return false
	case nested && pixels < s.latest.pixels:
		return true
	}
	var following codec.Source = codec.Memory(s.stream.Held())
	if nested || !due && s.gap.mayEndInMetadata() {
		following = &s.stream
	}
	next, enclosing := c.framing.NextSize(following, c.End)
	if nested && next == 0 { // nothing is left but the failed frame, unless this picture ends the stream
		return s.stream.Offset+c.End == s.thumbnailsEnd || int64(len(s.stream.Held())) > c.End
	}
	return enclosing && !due || (enclosing || nested) && next > pixels
}

// refuseOtherFormat returns an error if src starts like a file that is no stream. It
// goes by signatures that pixels do not have by chance.
func refuseOtherFormat(src codec.Source) error {
	if format, err := identify(src); err == nil && format.OpenStream == nil {
		return label(format, codec.Unsupported("as a stream; send PGM, PNG, MJPEG, Y4M or raw frames"))
	}
	const leastTelling = 4
	return refuseUnread(src, leastTelling)
}

// startsWithEXIF tells a stream that is joined at a frame's EXIF block from a TIFF
// file. They begin alike, but the block describes no pixels.
func startsWithEXIF(src codec.Source) bool {
	if format, _ := identify(src); format != &tiff.Format {
		return false
	}
	header, err := ifd.ReadHeader(src)
	if err != nil || header.First > maxMetadataBytes {
		return false
	}
	dir, _ := header.ReadDirectory(src, header.First)
	return dir == nil || !dir.Has(ifd.TagStripOffsets) && !dir.Has(ifd.TagTileOffsets)
}

// signatureStarts is indexed by two bytes, and is true if a frame or header can begin with them.
var signatureStarts = sync.OnceValue(func() *[256][256]bool {
	starts := new([256][256]bool)
	signatures := []string{y4m.FrameLine}
	for _, format := range formats {
		if format.OpenStream != nil {
			signatures = append(signatures, format.Signatures...)
		}
	}
	for _, signature := range signatures {
		starts[signature[0]][signature[1]] = true
	}
	return starts
})

// nextSignature returns the first index from from on at which a signature may begin.
func nextSignature(data []byte, from int) int {
	starts := signatureStarts()
	for from+1 < len(data) && !starts[data[from]][data[from+1]] {
		from++
	}
	return min(from, len(data))
}
