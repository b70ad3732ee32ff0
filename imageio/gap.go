package imageio

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// A gap is a run of bytes in a stream at which no frame starts. They are stray, or
// they are the remains of a frame. It keeps only what is needed to tell which.
type gap struct {
	length int64
	// reported means that it is the rest of a frame that has already failed.
	reported bool
	// cause is why its first bytes are no frame, if they have a signature.
	cause error

	head   []byte // the first bytes
	tail   uint64 // the last eight, with zeros before the first
	binary int64  // counts the bytes that are neither text nor zero
	ending uint64 // the tail as it was after the last of those
}

const (
	// gapHeadBytes has room for the header of a frame or of a multipart section.
	gapHeadBytes = 512
	// leastRemains is how many binary bytes show that a gap held a picture. A camera
	// that merely repeats an end marker sends fewer.
	leastRemains = 8
	// leastSignature is how much of a signature stands for a frame. One byte is too often stray.
	leastSignature = 2
)

func (g *gap) reset(reported bool) { *g = gap{reported: reported, head: g.head[:0]} }

func (g *gap) add(data []byte) {
	g.length += int64(len(data))
	g.head = append(g.head, data[:min(len(data), gapHeadBytes-len(g.head))]...)
	for _, b := range data {
		g.tail = g.tail<<8 | uint64(b)
		if b > '~' || b < ' ' && b != 0 && !codec.IsSpace(b) {
			g.binary++
			g.ending = g.tail
		}
	}
}

// endsWith reports whether eight bytes in a number end with suffix, which is not empty.
func endsWith(last uint64, suffix string) bool {
	return suffix != "" && bytes.HasSuffix(binary.BigEndian.AppendUint64(make([]byte, 0, 8), last), []byte(suffix))
}

// endsFrame reports whether the gap ends like a frame, but for text and zeros.
func (g *gap) endsFrame(f *codec.Framing) bool { return endsWith(g.ending, f.Trailer) }

// frameIsDue reports whether the gap ends as gaps before frames do, and not in the
// middle of something. Zeros pad frames, but also precede thumbnails in a stream
// that has just been joined.
func (g *gap) frameIsDue(f *codec.Framing, joined bool) bool {
	return g.length == 0 || g.endsFrame(f) || endsWith(g.tail, codec.SectionStart) ||
		g.binary == 0 && (!joined || byte(g.tail) != 0)
}

// mayEndInMetadata reports whether a zero is among the last bytes, as it is before
// a thumbnail, or whether the gap is too short to tell.
func (g *gap) mayEndInMetadata() bool {
	return bytes.IndexByte(binary.BigEndian.AppendUint64(nil, g.tail), 0) >= 0
}

// isSignature reports whether the gap is no more than the first bytes of a frame, at
// least that many, with only padding or the lines of a multipart section around them.
func (g *gap) isSignature(f *codec.Framing, least int) bool {
	part := g.head
	if _, content, ok := bytes.Cut(part, []byte(codec.SectionStart)); ok {
		part = content
	}
	part, _, _ = bytes.Cut(part, []byte("\n--"))
	part = bytes.Trim(part, " \t\r\n\x00")
	return g.length == int64(len(g.head)) && len(part) >= least && slices.ContainsFunc(f.Signatures, func(signature string) bool {
		return len(part) <= len(signature) && codec.Expect(codec.Memory(part), 0, signature[:len(part)]) == nil
	})
}

// isFrame reports whether the gap is what is left of a frame with a damaged or missing
// start, given what its neighbours look like. The gap at which a stream is joined
// counts only if it has the start.
func (g *gap) isFrame(f *codec.Framing, like *frameShape, joined bool) bool {
	switch {
	case g.isSignature(f, leastSignature):
		return true
	case f.Trailer != "":
		return g.endsFrame(f) && g.binary >= leastRemains && (!joined || g.cause != nil)
	case g.binary > 0 && g.length > like.length/2 && len(like.header) > 0 && bytes.HasPrefix(g.head, like.header[:leastSignature]):
		return true
	}
	return !joined && g.hasRestOfHeader(like)
}

// hasRestOfHeader lays the gap over a frame so that their ends meet, and reports
// whether it agrees with most of the header that it then covers.
func (g *gap) hasRestOfHeader(like *frameShape) bool {
	missing := like.length - g.length
	if missing < 0 || missing > int64(len(like.header)-leastSignature) {
		return false
	}
	rest, agreeing := like.header[missing:], 0
	for i, b := range rest {
		if g.head[i] == b {
			agreeing++
		}
	}
	return agreeing > len(rest)/2
}
