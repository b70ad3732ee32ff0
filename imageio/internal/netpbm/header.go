package netpbm

import (
	"math"
	"strconv"
	"strings"

	"github.com/isingd/isingd/imageio/internal/codec"
)

func readHeader(c *codec.Cursor) (*image, error) {
	h := headerReader{Cursor: c}
	magic := h.word()
	if c.Err == nil && (len(magic) != 2 || magic[0] != 'P' || formatNames[magic[1]] == "") {
		c.Err = codec.Damaged("an image starts with %q", magic)
	}
	if c.Err != nil {
		return nil, c.Err
	}
	m := &image{kind: magic[1], Page: codec.Page{Format: formatNames[magic[1]]}}
	channels := 1
	if m.Format == "ppm" || m.kind == 'F' {
		channels = 3
	}
	if m.Format != "pam" {
		m.Width, m.Height = h.number("width"), h.number("height")
	}
	switch m.Format {
	case "pam":
		h.pamFields(m)
	case "pbm":
		m.layout = codec.Layout{Model: codec.ModelWhiteIsZero, Channels: 1, Bits: 1}
		if m.kind == '1' {
			m.layout.Bits, m.layout.Natural = 8, codec.Range{High: 1}
		}
	case "pfm":
		word := h.word()
		scale, err := strconv.ParseFloat(word, 64)
		if c.Err == nil && (err != nil || scale == 0 || math.IsNaN(scale)) {
			c.Err = codec.Damaged("the scale is %q", word)
		}
		m.layout = codec.PlainLayout(channels, 32)
		m.layout.Number, m.layout.LittleEndian = codec.Float, scale < 0
	default:
		m.layout = h.integerLayout(channels, h.number("maximum value"))
	}
	h.finish()
	m.start = c.Offset
	return m, c.Err
}

// headerReader reads the words of a header.
type headerReader struct {
	*codec.Cursor
	delimiter byte // what ended the last word
	bareCR    bool // a line has ended in CR without LF
	sawLF     bool // a line has ended in LF without CR
}

// skipBlanks returns the next byte that is not white space or in a comment.
func skipBlanks(c *codec.Cursor) byte {
	for {
		b := c.Byte()
		if b == '#' {
			b = skipComment(c)
		}
		if !codec.IsSpace(b) {
			return b
		}
	}
}

// skipComment returns the byte that ends the line.
func skipComment(c *codec.Cursor) byte {
	for {
		if b := c.Byte(); b == '\n' || b == '\r' || c.Err != nil {
			return b
		}
	}
}

// word reads a word and the one byte, or the comment, that ends it.
func (h *headerReader) word() string {
	if h.delimiter == '\r' && h.Err == nil {
		ahead := *h.Cursor
		h.bareCR = ahead.Byte() != '\n'
	}
	h.sawLF = h.sawLF || h.delimiter == '\n'
	const maxWord = 32 // longer than any number or keyword
	word := make([]byte, 0, maxWord)
	b := skipBlanks(h.Cursor)
	for ; h.Err == nil && !codec.IsSpace(b) && b != '#'; b = h.Byte() {
		word = append(word, b)
		if len(word) == cap(word) {
			h.Err = codec.Damaged("the header holds %q", string(word))
		}
	}
	if b == '#' {
		b = skipComment(h.Cursor)
	}
	h.delimiter = b
	return string(word)
}

// finish moves to the first sample. The format has one byte of white space
// there, but programs on Windows write CRLF. An LF after CR is a sample only if
// the header's other lines show that it does not use CRLF.
func (h *headerReader) finish() {
	if h.delimiter == '\r' && !h.bareCR && !h.sawLF && h.Err == nil {
		if ahead := *h.Cursor; ahead.Byte() == '\n' {
			h.Offset++
		}
	}
}

func (h *headerReader) number(name string) int {
	word := h.word()
	n, err := strconv.ParseUint(word, 10, 63)
	if h.Err == nil && err != nil {
		h.Err = codec.Damaged("the %s is %q", name, word)
	}
	return int(n)
}

func (h *headerReader) integerLayout(channels, maximum int) codec.Layout {
	if h.Err == nil && (maximum < 1 || maximum > math.MaxUint16) {
		h.Err = codec.Damaged("the maximum value is %d, not 1 to 65535", maximum)
	}
	l := codec.PlainLayout(channels, 8)
	if maximum > math.MaxUint8 {
		l.Bits = 16
	}
	l.Natural = codec.Range{High: float64(maximum)}
	return l
}

func (h *headerReader) pamFields(m *image) {
	var depth, maximum int
	var tuple string
	for h.Err == nil {
		switch key := h.word(); key {
		case "WIDTH":
			m.Width = h.number("width")
		case "HEIGHT":
			m.Height = h.number("height")
		case "DEPTH":
			depth = h.number("depth")
		case "MAXVAL":
			maximum = h.number("maximum value")
		case "TUPLTYPE":
			for h.Err == nil && h.delimiter != '\n' && h.delimiter != '\r' && tuple == "" {
				tuple = h.word()
			}
		case "ENDHDR":
			if h.Err == nil && (depth < 1 || depth > codec.MaxChannels) {
				h.Err = codec.Damaged("the depth is %d", depth)
			}
			m.layout = h.integerLayout(depth, maximum)
			if strings.HasPrefix(tuple, "CMYK") && (depth == 4 || depth == 5) {
				m.layout.Model, m.layout.Alpha = codec.ModelCMYK, 4*(depth-4)
			}
			return
		default:
			if h.Err == nil {
				h.Err = codec.Damaged("the header has the unknown field %q", key)
			}
		}
	}
}
