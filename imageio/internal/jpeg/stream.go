package jpeg

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/isingd/isingd/imageio/internal/codec"
)

var framing = codec.Framing{Signatures: []string{Magic}, Cut: cut, Confirm: confirm, Trailer: "\xff\xd9", NextSize: nextSize}

// leastThumbnailBytes is less than the tables and headers of any picture take.
const leastThumbnailBytes = 100

func isApplication(marker byte) bool {
	return marker>>4 == markerApplication>>4 || marker == markerComment
}

func isFrameHeader(marker byte) bool { return MarkerBaseline <= marker && marker <= MarkerProgressive }

// isHeader reports whether a marker can stand between the start and the first scan.
func isHeader(marker byte) bool {
	return isApplication(marker) || isFrameHeader(marker) || marker == markerHuffman || marker == markerQuantization || marker == markerInterval
}

// A cutter watches the segments of a frame. One that is cut short claims the bytes
// that follow, so it holds the start of the next frame. A sound one may hold the
// start of a thumbnail.
type cutter struct {
	codec.Cut
	stream  *codec.Stream
	scanned bool  // a scan has begun
	due     int64 // where the latest segment ends
	// doubt is the first start of a picture in a segment that may be cut short, or
	// zero, and doubtEnd is where that segment ends.
	doubt, doubtEnd int64
}

func cut(stream *codec.Stream) (codec.Cut, error) {
	c := &cutter{stream: stream}
	m, err := readStructure(stream, stream.Settings, c.checkSegment)
	if err == nil {
		err = m.prepare(stream.Settings)
		return codec.Cut{Page: m.Page, End: m.end, ThumbnailAt: c.ThumbnailAt, Evidence: codec.HeaderRead}, err
	}
	c.Page, c.End = m.Page, m.end
	if c.doubt > 0 {
		c.End = c.doubt
	}
	if held := stream.Held(); len(held) > len(Magic) && isHeader(held[len(Magic)]) {
		c.Evidence = max(c.Evidence, codec.HeaderBegun)
	}
	return c.Cut, err
}

// checkSegment is told of each segment, from its length field up to end.
func (c *cutter) checkSegment(marker byte, start, end int64) error {
	if follows := start-2 == c.due; follows && isHeader(marker) {
		c.Evidence = codec.HeaderRead
		// A thumbnail's segment has proved sound, unless it may have ended by
		// chance between the scans of another frame, where tables stand.
		if c.doubtEnd == c.due && marker != markerHuffman {
			c.doubt, c.ThumbnailsEnd = 0, 0
		}
	}
	c.due = end
	c.scanned = c.scanned || marker == MarkerScan
	mayNest := isApplication(marker) && !c.scanned && end-start >= leastThumbnailBytes
	for at := start; ; at++ {
		var err error
		// The start may straddle the end, after which any frame has two more bytes.
		at, err = c.stream.Find(Magic, at, end+int64(len(Magic))-1)
		if at < 0 {
			return err
		}
		// No thumbnail starts in the length field, or after the header of a multipart section.
		mayNest = mayNest && at >= start+2 && !bytes.HasSuffix(c.stream.Held()[:at], []byte(codec.SectionStart))
		if mayNest && c.ThumbnailAt == 0 {
			c.ThumbnailAt = at
		}
		if c.doubt == 0 {
			c.doubt, c.doubtEnd = at, end
			if mayNest {
				c.ThumbnailsEnd = end
			}
		}
		if reach, scan := followHeaders(c.stream, at, end); reach >= end || scan && !mayNest {
			return codec.CutShort(at)
		}
	}
}

// followHeaders follows the segments of the picture that seems to start at offset, until
// its first scan or beyond end. It returns where the last marker is, or 0 if they break off.
func followHeaders(src codec.Source, offset, end int64) (reach int64, scan bool) {
	c := codec.Cursor{Src: src, Offset: offset + 2}
	for c.Byte() == 0xff {
		reach = c.Offset - 1
		switch marker := c.Byte(); {
		case marker == 0xff: // padding
			c.Offset--
		case marker != MarkerScan && !isHeader(marker):
			return 0, false
		case marker == MarkerScan || reach >= end:
			return reach, marker == MarkerScan
		case codec.Expect(src, c.Offset, Magic) == nil: // it is cut short itself, before a length
			return 0, false
		default:
			c.Offset = reach + 2 + int64(binary.BigEndian.Uint16(c.Take(2)))
		}
	}
	return 0, false
}

func confirm(src codec.Source) bool {
	_, scan := followHeaders(src, 0, math.MaxInt64)
	return scan
}

// nextSize implements [codec.Framing.NextSize].
func nextSize(src codec.Source, offset int64) (pixels int, enclosing bool) {
	enclosing = true
	for c := (codec.Cursor{Src: src, Offset: offset}); c.Err == nil; {
		marker := nextMarker(&c)
		ahead := c // the marker may be there by chance, so its segment is checked
		switch {
		case marker == markerStart:
			enclosing = false
		case marker == MarkerEnd || marker == MarkerScan:
			return 0, false
		case isApplication(marker):
			ahead.Offset = c.Offset + int64(binary.BigEndian.Uint16(ahead.Take(2)))
			if ahead.Byte() == 0xff {
				c.Offset = ahead.Offset - 1
			}
		case isFrameHeader(marker):
			if h := ahead.Take(8); h[2] == 8 && int(binary.BigEndian.Uint16(h)) == 8+3*int(h[7]) {
				return int(binary.BigEndian.Uint16(h[3:])) * int(binary.BigEndian.Uint16(h[5:])), enclosing
			}
		}
	}
	return 0, false
}
