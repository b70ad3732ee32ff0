package png

import "github.com/isingd/isingd/imageio/internal/codec"

var framing = codec.Framing{Signatures: []string{magic}, Cut: cut, Trailer: "IEND\xae\x42\x60\x82"}

func cut(stream *codec.Stream) (codec.Cut, error) {
	var next int64 // where the frame starts that cuts this one short
	m, end, err := readStructure(stream, stream.Settings, func(c chunk) (err error) {
		next, err = findNextFrame(stream, c)
		return err
	})
	evidence := codec.HeaderBegun
	if m.Width != 0 {
		evidence = codec.HeaderRead
	}
	return codec.Cut{Page: m.Page, End: max(end, next), Evidence: evidence}, err
}

// findNextFrame fails a chunk that is cut short, and so claims the start of the next
// frame. A sound chunk may hold a signature too, but then it passes its checksum.
func findNextFrame(stream *codec.Stream, c chunk) (int64, error) {
	if err := stream.Settings.CheckFrameBytes(c.end()); err != nil {
		return 0, err
	}
	limit := c.end()
	if c.name != "IEND" {
		limit += int64(len(magic)) - 1 // a signature may straddle the end
	}
	at, err := stream.Find(magic, c.start, limit)
	if at < 0 {
		return 0, err
	}
	// The next frame may end before this chunk would, and is not to wait for that.
	if c.name == "IDAT" && int64(len(stream.Held())) < c.end() {
		rest := codec.Excerpt{Src: stream, Start: at, Length: c.end() - at}
		if _, _, err := readStructure(rest, stream.Settings, nil); err == nil {
			return at, codec.CutShort(at)
		}
	}
	if _, err := c.checkedContent(stream); err != nil {
		return at, codec.CutShort(at)
	}
	return 0, nil
}
