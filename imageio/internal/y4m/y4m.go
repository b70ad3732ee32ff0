// Package y4m reads YUV4MPEG2 video, and writes gray or 4:4:4 frames.
package y4m

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/internal/integer"
)

// Format describes Y4M.
var Format = codec.Format{
	Name: "y4m", Title: "Y4M", Extensions: []string{".y4m"}, Signatures: []string{magic},
	Open: open, OpenStream: openStream, Depths: []int{8, 24}, Append: appendFile,
}

const (
	magic      = "YUV4MPEG2 "
	frameMagic = "FRAME"
)

// stream is the header of a YUV4MPEG2 stream.
type stream struct {
	page       codec.Page   // of every frame, but for its Decode
	layout     codec.Layout // of the luma
	sampling   sampling
	line       string // the header as it came, with its line end
	frameBytes int64
}

// carriedFields are the frame rate, interlacing and aspect of a stream, each
// after a space. The answer to the stream repeats them.
type carriedFields string

func open(src codec.Source, s *codec.Settings) (codec.PageIndex, error) {
	stream, err := readHeader(src, s)
	if err != nil {
		return codec.PageIndex{}, err
	}
	var pages []codec.Page
	for offset := int64(len(stream.line)); ; {
		p, end, err := stream.readFrame(src, offset)
		if err != nil {
			return codec.PageIndex{}, err
		}
		pages = append(pages, p)
		if err := s.CheckPages(len(pages)); err != nil {
			return codec.PageIndex{}, err
		}
		if errors.Is(codec.Reaches(src, end+1), codec.ErrTruncated) {
			return codec.IndexOf(pages...), nil
		}
		offset = end
	}
}

func readLine(c *codec.Cursor) string {
	const maxLine = 4096 // far more than any writer uses
	var line strings.Builder
	for b := byte(0); b != '\n' && c.Err == nil; {
		b = c.Byte()
		line.WriteByte(b)
		if line.Len() > maxLine {
			c.Err = codec.Damaged("a header line is longer than %d bytes", maxLine)
		}
	}
	return line.String()
}

func readHeader(src codec.Source, s *codec.Settings) (*stream, error) {
	c := codec.Cursor{Src: src}
	stream := &stream{line: readLine(&c)}
	if c.Err != nil {
		return nil, c.Err
	}
	h := &stream.page
	var carried carriedFields
	colorSpace, colorRange := "420", ""
	for _, field := range strings.Fields(stream.line)[1:] {
		var err error
		switch value := field[1:]; field[0] {
		case 'W':
			h.Width, err = strconv.Atoi(value)
		case 'H':
			h.Height, err = strconv.Atoi(value)
		case 'C':
			colorSpace = value
		case 'F', 'I', 'A':
			if field != "Im" { // mixed interlacing needs fields on each frame
				carried += carriedFields(" " + field)
			}
		case 'X':
			if name, ok := strings.CutPrefix(value, "COLORRANGE="); ok {
				colorRange = name
			}
		}
		if err != nil {
			return nil, codec.Damaged("the header has the field %q", field)
		}
	}
	if err := s.CheckSize(h.Width, h.Height); err != nil {
		return nil, err
	}
	sampling, depth, err := parseColorSpace(colorSpace)
	if err != nil {
		return nil, err
	}
	mono := strings.HasPrefix(colorSpace, "mono")
	if err := s.CheckLumaOnly("colour video"); err != nil && !mono {
		return nil, err
	}
	stream.layout = codec.Layout{Channels: 1, Bits: (depth + 7) / 8 * 8, LittleEndian: true}
	stream.layout.Natural.High = float64(int(1)<<depth - 1)
	stream.layout.Chroma = codec.Range{Low: 0.5, High: stream.layout.Natural.High + 0.5}
	if colorRange == "LIMITED" || colorRange != "FULL" && !mono {
		const black, white, fullChroma = 16, 235, 240 // of limited-range video with 8 bits
		stream.layout.Natural = codec.Range{Low: math.Ldexp(black, depth-8), High: math.Ldexp(white, depth-8)}
		stream.layout.Chroma = codec.Range{Low: stream.layout.Natural.Low, High: math.Ldexp(fullChroma, depth-8)}
	}
	stream.sampling = sampling
	samples := h.Width*h.Height + sampling.planes*integer.CeilDiv(h.Width, sampling.across)*integer.CeilDiv(h.Height, sampling.down)
	stream.frameBytes = int64(samples * stream.layout.Bits / 8)
	h.Carried = carried
	h.Memory = int64(stream.layout.RowBytes(h.Width))
	if !mono {
		h.Memory *= 4 // and a row in colour
	}
	return stream, nil
}

// sampling describes the planes of a frame.
type sampling struct {
	name                 string
	planes, across, down int // beside luma, and their subsampling
}

// parseColorSpace returns the sampling and the depth in bits, for a
// colour space such as "mono", "420jpeg" or "422p10".
func parseColorSpace(colorSpace string) (_ sampling, depth int, err error) {
	for _, sampling := range []sampling{
		{"mono", 0, 1, 1}, {"420", 2, 2, 2}, {"422", 2, 2, 1}, {"411", 2, 4, 1},
		{"440", 2, 1, 2}, {"444alpha", 3, 1, 1}, {"444", 2, 1, 1},
	} {
		suffix, ok := strings.CutPrefix(colorSpace, sampling.name)
		if !ok {
			continue
		}
		switch suffix {
		case "", "jpeg", "mpeg2", "paldv":
			depth = 8
		default:
			depth, _ = strconv.Atoi(strings.TrimPrefix(suffix, "p"))
		}
		if 8 <= depth && depth <= 16 {
			return sampling, depth, nil
		}
	}
	return sampling{}, 0, codec.Unsupported("the colour space %q", colorSpace)
}

// readFrame reads the structure of the frame at offset and finds its end.
func (y *stream) readFrame(src codec.Source, offset int64) (codec.Page, int64, error) {
	if ok, err := codec.Matches(src, offset, frameMagic+"_"); err != nil {
		return codec.Page{}, 0, err
	} else if !ok {
		return codec.Page{}, 0, codec.Damaged("no FRAME where one is due; the frame before may have had the wrong length")
	}
	c := codec.Cursor{Src: src, Offset: offset}
	readLine(&c)
	if c.Err != nil {
		return codec.Page{}, 0, c.Err
	}
	start, end := c.Offset, c.Offset+y.frameBytes
	if err := codec.Reaches(src, end); err != nil {
		return codec.Page{}, 0, err
	}
	p := y.page
	p.Decode = func(d *codec.Decoder, src codec.Source) error {
		if y.sampling.planes > 0 && d.WantsColor() {
			return y.decodeColor(d, src, start)
		}
		return d.WriteStoredRows(src, y.layout, start, int64(y.layout.RowBytes(y.page.Width)))
	}
	return p, end, nil
}
