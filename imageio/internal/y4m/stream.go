package y4m

import (
	"cmp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// FrameLine is how nearly all writers begin each frame.
const FrameLine = frameMagic + "\n"

func openStream(src codec.Source, s *codec.Settings) (*codec.Framing, error) {
	y, err := readHeader(src, s)
	if err != nil {
		return nil, err
	}
	if strings.HasSuffix(y.line, FrameLine) {
		return nil, codec.Damaged("the header is cut short")
	}
	framing := &codec.Framing{Header: y.line, Signatures: []string{frameMagic + "_"}, Cut: y.cut, HeaderAt: headerAt}
	return framing, s.CheckFrameBytes(y.frameBytes)
}

// headerAt accepts the line of a frame, or the header of a producer that has started again.
func headerAt(src codec.Source, offset int64) error {
	c := codec.Cursor{Src: src, Offset: offset}
	if ahead := c; ahead.Byte() == magic[0] {
		return codec.Expect(src, offset, magic)
	}
	if err := beginsFrame(src, offset); err != nil {
		return err
	}
	return skipFrameLine(&c)
}

// beginsFrame tells the start of a frame's line from other words.
func beginsFrame(src codec.Source, offset int64) error {
	if err := codec.Expect(src, offset, frameMagic); err != nil {
		return err
	}
	c := codec.Cursor{Src: src, Offset: offset + int64(len(frameMagic))}
	switch c.Byte() {
	case '\n', '\r':
		return nil
	case ' ':
		if field := c.Byte(); 'A' <= field && field <= 'Z' {
			return nil
		}
	}
	return cmp.Or(c.Err, codec.ErrDamaged)
}

// skipFrameLine fails a line that has lost its end, and runs on into samples or the next line.
func skipFrameLine(c *codec.Cursor) error {
	line := readLine(c)
	isBinary := func(r rune) bool { return r == utf8.RuneError || unicode.IsControl(r) && !unicode.IsSpace(r) }
	if c.Err == nil && (strings.ContainsFunc(line, isBinary) || strings.HasSuffix(line[1:], FrameLine)) {
		return codec.Damaged("the FRAME line has lost its end")
	}
	return c.Err
}

func (y *stream) cut(stream *codec.Stream) (codec.Cut, error) {
	var c codec.Cut
	if beginsFrame(stream, 0) == nil {
		c.Evidence = codec.HeaderRead
	}
	line := codec.Cursor{Src: stream}
	if err := skipFrameLine(&line); err != nil {
		return c, err
	}
	c.Page, c.HeaderBytes, c.End = y.page, line.Offset, line.Offset+y.frameBytes
	if err := c.CheckHeader(stream.Held(), frameMagic); err != nil {
		return c, err
	}
	err := c.CheckSamples(stream, headerAt, frameMagic, magic)
	return c, err
}
