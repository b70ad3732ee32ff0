// Package png reads and writes PNG. It stands in for image/png so that rows are
// passed on as they are inflated, and a stream of frames allocates nothing.
package png

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/ifd"
)

// Format describes PNG.
var Format = codec.Format{
	Name: "png", Title: "PNG", Extensions: []string{".png"}, Signatures: []string{magic},
	Open: open, OpenStream: framing.OpenStream,
	Depths: []int{1, 8, 24}, Append: appendFile, AppendMemory: codec.DeflateMemory,
}

const magic = "\x89PNG\r\n\x1a\n"

// The colour types.
const (
	colorGray      = 0
	colorRGB       = 2
	colorPalette   = 3
	colorGrayAlpha = 4
	colorRGBA      = 6
)

// colorTypes gives the samples of a pixel, and the bits that each may have.
var colorTypes = map[byte]struct {
	channels int
	depths   []int
}{
	colorGray:      {1, []int{1, 2, 4, 8, 16}},
	colorPalette:   {1, []int{1, 2, 4, 8}},
	colorGrayAlpha: {2, []int{8, 16}},
	colorRGB:       {3, []int{8, 16}},
	colorRGBA:      {4, []int{8, 16}},
}

type image struct {
	codec.Page
	layout     codec.Layout
	interlaced bool
	dataStart  int64 // of the first IDAT chunk
	dataBytes  int64 // in all of them
	frames     int   // that an animation announces
}

type chunk struct {
	name   string
	start  int64 // of the content
	length int
}

// end is where the next chunk begins.
func (c chunk) end() int64 { return c.start + int64(c.length) + 4 }

func readChunk(src codec.Source, offset int64) (chunk, error) {
	head, err := codec.BytesAt(src, offset, 8)
	if err != nil {
		return chunk{}, err
	}
	length := binary.BigEndian.Uint32(head)
	notLetter := func(b byte) bool { return b|0x20 < 'a' || b|0x20 > 'z' }
	if length > math.MaxInt32 || slices.ContainsFunc(head[4:], notLetter) {
		return chunk{}, codec.Damaged("no chunk starts at byte %d", offset)
	}
	chunk := chunk{"IDAT", offset + 8, int(length)}
	if string(head[4:]) != chunk.name { // spares the common name an allocation
		chunk.name = string(head[4:])
	}
	return chunk, nil
}

// content returns a short chunk's bytes, checked against its CRC.
func (c chunk) content(src codec.Source) ([]byte, error) {
	if c.length > codec.MaxMetadata {
		return nil, codec.Damaged("chunk %s has %d bytes", c.name, c.length)
	}
	return c.checkedContent(src)
}

// checkedContent is like content for a chunk of any length.
func (c chunk) checkedContent(src codec.Source) ([]byte, error) {
	data, err := codec.BytesAt(src, c.start-4, c.length+8)
	if err != nil {
		return nil, err
	}
	if crc32.ChecksumIEEE(data[:c.length+4]) != binary.BigEndian.Uint32(data[c.length+4:]) {
		return nil, codec.Damaged("chunk %s fails its checksum", c.name)
	}
	return data[4:][:c.length], nil
}

func open(src codec.Source, s *codec.Settings) (codec.PageIndex, error) {
	m, _, err := readStructure(src, s, nil)
	return codec.IndexOf(m.Page), err
}

// readStructure walks the chunks, and shows each to check unless that is nil. It returns
// the end of the file, or with an error the start of the chunk at fault.
func readStructure(src codec.Source, s *codec.Settings, check func(chunk) error) (*image, int64, error) {
	m := &image{}
	offset := int64(len(magic))
	for name := ""; name != "IEND"; {
		chunk, err := readChunk(src, offset)
		if err == nil && check != nil {
			err = check(chunk)
		}
		if err == nil {
			err = m.addChunk(src, chunk, s)
		}
		if err != nil {
			return m, offset, err
		}
		name, offset = chunk.name, chunk.end()
	}
	return m, offset, nil
}

func (m *image) addChunk(src codec.Source, chunk chunk, s *codec.Settings) error {
	switch {
	case chunk.name == "CgBI":
		return codec.Unsupported("Apple's CgBI variant")
	case (chunk.name == "IHDR") != (m.Width == 0):
		return codec.Damaged("chunk %s is out of place", chunk.name)
	}
	switch chunk.name {
	case "IDAT":
		if m.dataStart == 0 {
			m.dataStart = chunk.start - 8
		}
		m.dataBytes += int64(chunk.length)
		return nil
	case "IHDR", "IEND", "PLTE", "tRNS", "pHYs", "eXIf", "acTL":
	default:
		if chunk.name[0] < 'a' {
			return codec.Unsupported("the critical chunk %s", chunk.name)
		}
		return nil
	}
	data, err := chunk.content(src)
	switch {
	case err != nil:
		return err
	case chunk.name == "IHDR":
		return m.readHeader(data, s)
	case chunk.name == "IEND":
		return m.check()
	case chunk.name == "PLTE" && m.layout.Model == codec.ModelPalette:
		for ; len(data) >= 3 && len(m.layout.Palette) < 256; data = data[3:] {
			m.layout.Palette = append(m.layout.Palette, [4]float64{float64(data[0]), float64(data[1]), float64(data[2]), 255})
		}
	case chunk.name == "tRNS":
		m.readTransparency(data)
	case chunk.name == "pHYs" && len(data) == 9 && data[8] == 1:
		m.Resolution = codec.ResolutionPer(codec.Metre, float64(binary.BigEndian.Uint32(data)), float64(binary.BigEndian.Uint32(data[4:])))
	case chunk.name == "eXIf":
		ifd.ApplyEXIF(&m.Page, data)
	case chunk.name == "acTL" && len(data) == 8:
		m.frames = int(binary.BigEndian.Uint32(data))
	}
	return nil
}

func (m *image) readHeader(data []byte, s *codec.Settings) error {
	if len(data) != 13 || data[10] != 0 || data[11] != 0 || data[12] > 1 {
		return codec.Damaged("the IHDR chunk is not valid")
	}
	bits, colorType := int(data[8]), data[9]
	if !slices.Contains(colorTypes[colorType].depths, bits) {
		return codec.Damaged("colour type %d with %d bits", colorType, bits)
	}
	m.layout = codec.PlainLayout(colorTypes[colorType].channels, bits)
	if colorType == colorPalette {
		m.layout.Model, m.layout.Natural = codec.ModelPalette, codec.Range{High: 255}
	}
	m.interlaced = data[12] == 1
	m.Decode = m.decode
	m.Width, m.Height = int(binary.BigEndian.Uint32(data)), int(binary.BigEndian.Uint32(data[4:]))
	m.Memory = 3*int64(m.layout.RowBytes(m.Width)) + 2*blockBytes
	return s.CheckSize(m.Width, m.Height)
}

func (m *image) readTransparency(data []byte) {
	l := &m.layout
	if l.Model == codec.ModelPalette {
		for i := range min(len(data), len(l.Palette)) {
			l.Palette[i][3] = float64(data[i])
		}
	} else if l.Alpha == 0 && len(data) == 2*l.Channels {
		l.Transparent = make([]float64, l.Channels)
		for i := range l.Transparent {
			l.Transparent[i] = float64(int(binary.BigEndian.Uint16(data[2*i:])) & (1<<l.Bits - 1))
		}
	}
}

func (m *image) check() error {
	switch {
	case m.frames > 1:
		return codec.Unsupported("an animation (APNG) of %d frames; save them as TIFF pages or pipe them", m.frames)
	case m.layout.Model == codec.ModelPalette && len(m.layout.Palette) == 0:
		return codec.Damaged("the palette is missing")
	case m.dataBytes*codec.MaxDeflateRatio < int64(m.layout.RowBytes(m.Width))*int64(m.Height):
		return codec.TooFewBytes(m.dataBytes, m.Width, m.Height)
	}
	return nil
}
