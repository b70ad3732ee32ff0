package netpbm

import (
	"bytes"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// framing cuts images of the whole family from a stream.
var framing = codec.Framing{
	Signatures: []string{"P1_", "P2_", "P3_", "P4_", "P5_", "P6_", "P7_", "Pf_", "PF_"}, Cut: cut, HeaderAt: headerAt,
}

func headerAt(src codec.Source, offset int64) error {
	if err := codec.Expect(src, offset, "P?_"); err != nil {
		return err
	}
	_, err := readHeader(&codec.Cursor{Src: src, Offset: offset})
	return err
}

func cut(stream *codec.Stream) (codec.Cut, error) {
	cursor := codec.Cursor{Src: stream}
	m, err := readHeader(&cursor)
	if err != nil {
		// Any header within this one's reach would have ended it, but for one in a comment.
		const longestComment = 4 << 10
		return codec.Cut{End: max(0, cursor.Offset-longestComment), Evidence: evidenceOf(stream.Held())}, err
	}
	c := codec.Cut{HeaderBytes: m.start, Text: m.isText(), Evidence: codec.HeaderRead}
	magic := string(stream.Held()[:2])
	if err := c.CheckHeader(stream.Held(), magic); err != nil {
		return c, err
	}
	c.End, err = m.prepare(stream, stream.Settings)
	c.Page = m.Page
	if err == nil && !c.Text {
		err = c.CheckSamples(stream, headerAt, magic)
	}
	return c, err
}

// evidenceOf tells a header that broke off from words that begin like one.
func evidenceOf(header []byte) codec.Evidence {
	starts := "#0123456789"
	if header[1] == '7' {
		starts = "#WHDMT"
	}
	if rest := bytes.TrimSpace(header[2:]); bytes.ContainsAny(rest[:min(len(rest), 1)], starts) {
		return codec.HeaderBegun
	}
	return codec.SignatureOnly
}
