// Package gif reads GIF. It stands in for image/gif, which decodes either the
// first frame or all of them at once.
package gif

import (
	"bytes"
	"cmp"
	"compress/lzw"
	"encoding/binary"
	"image"
	"io"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/internal/buffer"
)

// Format describes GIF.
var Format = codec.Format{Name: "gif", Title: "GIF", Extensions: []string{".gif"}, Signatures: []string{"GIF8?a"}, Open: open}

// The bytes that introduce a block.
const (
	blockExtension   = '!'
	blockImage       = ','
	blockTrailer     = ';'
	extensionControl = 0xf9 // the extension that describes the next image
)

type frame struct {
	codec.Frame
	colors      colorTable
	transparent int // an index, or -1
	interlaced  bool
	start       int64 // of the code size, which the data follows
}

// A colorTable is where the colours are, three bytes each.
type colorTable struct {
	offset int64
	size   int
}

func open(src codec.Source, s *codec.Settings) (codec.PageIndex, error) {
	a := &codec.Animation{}
	c := codec.Cursor{Src: src, Offset: 6}
	a.Width, a.Height = readNumber(&c), readNumber(&c)
	shared := skipColorTable(&c, c.Take(3)[0])
	f := &frame{colors: shared, transparent: -1}
	for {
		switch introducer := c.Byte(); {
		case c.Err != nil:
			return codec.PageIndex{}, c.Err
		case introducer == 0: // some writers end the data twice
		case introducer == blockExtension:
			f.readExtension(&c)
		case introducer == blockImage:
			if err := f.readImage(&c, s); err != nil {
				return codec.PageIndex{}, err
			}
			a.Frames = append(a.Frames, f.Frame)
			if len(a.Frames) == 1 {
				// Viewers enlarge a screen that is too small for the first frame.
				a.Width, a.Height = max(a.Width, f.Area.Max.X), max(a.Height, f.Area.Max.Y)
			}
			if err := s.CheckPages(len(a.Frames)); err != nil {
				return codec.PageIndex{}, err
			}
			f = &frame{colors: shared, transparent: -1}
		case introducer != blockTrailer:
			return codec.PageIndex{}, codec.Damaged("no block starts at byte %d", c.Offset-1)
		case len(a.Frames) == 0:
			return codec.PageIndex{}, codec.Damaged("it has no picture")
		default:
			return a.Index(), cmp.Or(s.CheckSize(a.Width, a.Height), codec.CheckCoverage(c.Offset, a.Width, a.Height))
		}
	}
}

func readNumber(c *codec.Cursor) int { return int(binary.LittleEndian.Uint16(c.Take(2))) }

func skipColorTable(c *codec.Cursor, flags byte) colorTable {
	if flags&0x80 == 0 {
		return colorTable{}
	}
	p := colorTable{c.Offset, 2 << (flags & 7)}
	c.Offset += 3 * int64(p.size)
	return p
}

// skipData passes a chain of sub-blocks, each led by its length.
func skipData(c *codec.Cursor) {
	for length := c.Byte(); length > 0; length = c.Byte() {
		c.Offset += int64(length)
	}
}

func (f *frame) readExtension(c *codec.Cursor) {
	if c.Byte() == extensionControl {
		ahead := *c
		if control := ahead.Take(5); control[0] >= 4 {
			f.Disposal = [8]codec.Disposal{2: codec.DisposeClear, 3: codec.DisposePrevious}[control[1]>>2&7]
			f.transparent = -1
			if control[1]&1 == 1 {
				f.transparent = int(control[4])
			}
		}
	}
	skipData(c)
}

func (f *frame) readImage(c *codec.Cursor, s *codec.Settings) error {
	x, y, width, height, flags := readNumber(c), readNumber(c), readNumber(c), readNumber(c), c.Byte()
	f.Area = image.Rect(x, y, x+width, y+height)
	f.Replaces = f.transparent < 0
	f.Read = f.readRows
	f.interlaced = flags&0x40 != 0
	if own := skipColorTable(c, flags); own.size > 0 {
		f.colors = own
	}
	f.start = c.Offset
	c.Offset++
	skipData(c)
	if err := cmp.Or(c.Err, s.CheckSize(width, height)); err != nil {
		return err
	}
	switch size := c.Offset - f.start; {
	case f.colors.size == 0:
		return codec.Damaged("the palette is missing")
	case size*codec.MaxLZWRatio < int64(width)*int64(height):
		return codec.TooFewBytes(size, width, height)
	}
	return nil
}

func (f *frame) readRows(d *codec.Decoder, src codec.Source, visit func(y int, row []byte)) error {
	c := codec.Cursor{Src: src, Offset: f.colors.offset}
	var palette [256][4]byte
	for i := range palette {
		palette[i][3] = 255
		if i < f.colors.size {
			copy(palette[i][:], c.Take(3))
		}
	}
	if f.transparent >= 0 {
		palette[f.transparent] = [4]byte{}
	}
	c.Offset = f.start
	codeSize := int(c.Byte())
	if c.Err != nil {
		return c.Err
	}
	pixels := lzw.NewReader(d.Buffer(&dataReader{cursor: c}), lzw.LSB, codeSize)
	width := f.Area.Dx()
	d.Scratch = buffer.Resize(d.Scratch, 5*width)
	indices, row := d.Scratch[:width], d.Scratch[width:]
	passes := []struct{ first, step int }{{0, 8}, {4, 8}, {2, 4}, {1, 2}}
	if !f.interlaced {
		passes = []struct{ first, step int }{{0, 1}}
	}
	for _, pass := range passes {
		for y := pass.first; y < f.Area.Dy(); y += pass.step {
			if _, err := io.ReadFull(pixels, indices); err != nil {
				return codec.Classify("pixel data", err)
			}
			for x, index := range indices {
				*(*[4]byte)(row[4*x:]) = palette[index]
			}
			visit(y, row)
		}
	}
	return nil
}

// dataReader reads the content of a chain of sub-blocks.
type dataReader struct {
	cursor   codec.Cursor
	subBlock bytes.Reader
}

func (r *dataReader) Read(p []byte) (int, error) {
	if r.subBlock.Len() == 0 {
		r.subBlock.Reset(r.cursor.Take(int(r.cursor.Byte())))
	}
	if r.cursor.Err != nil {
		return 0, r.cursor.Err
	}
	return r.subBlock.Read(p)
}
