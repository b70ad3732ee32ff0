// Package jpeg reads Huffman-coded JPEG with 8-bit samples, sequential or
// progressive (ITU-T T.81).
//
// It stands in for image/jpeg, which allocates each picture anew, always
// computes the colour, and rounds differently from one Go release to the next.
package jpeg

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"strings"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/ifd"
)

// Format describes JPEG.
var Format = codec.Format{
	Name: "jpeg", Title: "JPEG", Extensions: []string{".jpg", ".jpeg", ".jpe", ".jfif"}, Signatures: []string{Magic},
	Open: open, OpenStream: framing.OpenStream,
}

// Magic is the start marker and the first byte of the next marker.
const Magic = "\xff\xd8\xff"

// Markers, without the 0xff before them.
const (
	MarkerBaseline     = 0xc0
	markerExtended     = 0xc1
	MarkerProgressive  = 0xc2
	markerHuffman      = 0xc4
	markerRestart0     = 0xd0
	markerRestart7     = 0xd7
	markerStart        = 0xd8
	MarkerEnd          = 0xd9
	MarkerScan         = 0xda
	markerQuantization = 0xdb
	markerInterval     = 0xdd

	markerLineCount   = 0xdc
	markerJFIF        = 0xe0
	markerEXIF        = 0xe1
	markerAdobe       = 0xee
	markerApplication = 0xe0 // and the next 15
	markerComment     = 0xfe
)

// maxScans bounds the passes over the picture. Encoders write about ten, and
// each further one costs the file a few bytes but the decoder a whole pass.
const maxScans = 128

// usualSurplus is the most bytes that cameras leave after a scan, to fill up a transfer.
const usualSurplus = 64

type file struct {
	codec.Page
	colorHints
	components  int
	progressive bool
	scans       int
	scanBytes   int64
	end         int64
}

func open(src codec.Source, s *codec.Settings) (codec.PageIndex, error) {
	m, err := readStructure(src, s, nil)
	if err == nil {
		err = m.prepare(s)
	}
	return codec.IndexOf(m.Page), err
}

// prepare completes the page once the structure has been read.
func (m *file) prepare(s *codec.Settings) error {
	color, err := m.colorOf(m.components, s.Channel == codec.ChannelLuma)
	withChroma := color
	if m.components == 3 && color.layout.Channels == 1 {
		withChroma.layout = codec.YCbCr8
	}
	m.Memory = m.request(withChroma).Memory() + int64(withChroma.layout.RowBytes(m.Width))
	m.Decode = func(d *codec.Decoder, src codec.Source) error {
		color := color
		if d.WantsColor() {
			color = withChroma
		}
		rows, err := m.decode(d, &codec.Excerpt{Src: src, Start: 2, Length: m.end - 2}, color)
		if err != nil {
			return err
		}
		return d.WriteImage(rows)
	}
	return err
}

// DecodeEmbedded decodes a picture inside another format, which may keep tables
// apart and which says how colour is stored. If it says YCbCr, ycbcrChannels is
// 1 for luma or 3 for RGB. Otherwise it is 0, and the components are left alone.
func DecodeEmbedded(d *codec.Decoder, src codec.Excerpt, s *codec.Settings, tables string, ycbcrChannels int) (codec.Image, error) {
	m, err := readStructure(src, s, nil)
	if err != nil {
		return codec.Image{}, err
	}
	color := colorPlan{layout: codec.Layout{Channels: m.components, Bits: 8}}
	if ycbcrChannels > 0 && m.components == 3 {
		color.layout.Channels = ycbcrChannels
		color.ycbcr = ycbcrChannels == 3
	}
	return m.decode(d, io.MultiReader(strings.NewReader(tables), src.From(2)), color)
}

// MaxMemory bounds the bytes that decoding any picture of this size takes.
func MaxMemory(width, height int) int64 {
	return request{Width: width, Height: height, Progressive: true, Kept: maxComponents}.Memory()
}

// readStructure goes through the segments up to the end marker. It never looks inside
// one for markers, since thumbnails have their own, but check may, unless it is nil.
// After an error, the end is where the last segment that looked right began.
func readStructure(src codec.Source, s *codec.Settings, check func(marker byte, start, end int64) error) (*file, error) {
	m := &file{end: 2}
	c := codec.Cursor{Src: src, Offset: 2}
	for inScan := false; ; {
		before := c.Offset
		marker := nextMarker(&c)
		if inScan {
			m.scanBytes += c.Offset - before
		}
		switch {
		case c.Err != nil:
			return m, c.Err
		case marker == markerStart:
			m.end = c.Offset - 2
			return m, codec.Damaged("another picture starts before this one has ended")
		case marker == MarkerEnd:
			m.end = c.Offset
			return m, m.check()
		case marker < MarkerBaseline:
			return m, codec.Damaged("the unknown marker %#02x at byte %d", marker, c.Offset-2)
		}
		m.end = c.Offset - 2
		length := int(binary.BigEndian.Uint16(c.Take(2))) - 2
		if c.Err == nil && length < 0 {
			return m, codec.Damaged("the segment at byte %d has no length", m.end)
		}
		if c.Err == nil && check != nil {
			c.Err = check(marker, c.Offset-2, c.Offset+int64(length))
		}
		segment := c.Take(max(length, 0))
		if c.Err != nil {
			return m, c.Err
		}
		if err := m.addSegment(marker, segment, s); err != nil {
			return m, err
		}
		inScan = marker == MarkerScan
	}
}

// nextMarker skips coded data, restart markers and padding.
func nextMarker(c *codec.Cursor) byte {
	for c.Err == nil {
		var data []byte
		data, c.Err = c.Src.Window(c.Offset, 2)
		if c.Err != nil {
			break
		}
		i := bytes.IndexByte(data[:len(data)-1], 0xff)
		if i < 0 {
			c.Offset += int64(len(data) - 1)
			continue
		}
		for i+2 < len(data) && data[i+1] == 0xff {
			i++
		}
		c.Offset += int64(i + 1)
		if marker := data[i+1]; marker != 0 && marker != 0xff && (marker < markerRestart0 || marker > markerRestart7) {
			c.Offset++
			return marker
		}
	}
	return 0
}

func (m *file) addSegment(marker byte, segment []byte, s *codec.Settings) error {
	switch marker {
	case MarkerBaseline, markerExtended, MarkerProgressive:
		if len(segment) < 6 || m.Width != 0 {
			return codec.Damaged("a frame header is short or repeated")
		}
		m.Height, m.Width = int(binary.BigEndian.Uint16(segment[1:])), int(binary.BigEndian.Uint16(segment[3:]))
		m.components = int(segment[5])
		m.progressive = marker == MarkerProgressive
		if segment[0] != 8 {
			return codec.Unsupported("%d bits a sample", segment[0])
		}
		if m.components > maxComponents {
			return codec.Unsupported("%d components", m.components)
		}
		m.namedRGB = len(segment) == 15 && segment[6] == 'R' && segment[9] == 'G' && segment[12] == 'B'
		return s.CheckSize(m.Width, m.Height)
	case 0xc3, 0xf7:
		return codec.Unsupported("lossless coding")
	case 0xc5, 0xc6, 0xc7:
		return codec.Unsupported("hierarchical coding")
	case 0xc9, 0xca, 0xcb, 0xcd, 0xce, 0xcf:
		return codec.Unsupported("arithmetic coding")
	case MarkerScan:
		m.scans++
		if m.scans > maxScans {
			return codec.Unsupported("more than %d scans", maxScans)
		}
	case markerJFIF:
		m.jfif = m.jfif || bytes.HasPrefix(segment, []byte("JFIF\x00"))
		if len(segment) >= 12 && string(segment[:5]) == "JFIF\x00" && (segment[7] == 1 || segment[7] == 2) {
			unit := [...]float64{1: codec.Inch, 2: codec.Centimetre}[segment[7]]
			m.Resolution = codec.ResolutionPer(unit, float64(binary.BigEndian.Uint16(segment[8:])), float64(binary.BigEndian.Uint16(segment[10:])))
		}
	case markerEXIF:
		if bytes.HasPrefix(segment, []byte(ifd.EXIFPrefix)) {
			ifd.ApplyEXIF(&m.Page, segment)
		}
	case markerAdobe:
		if len(segment) >= 12 && bytes.HasPrefix(segment, []byte("Adobe")) {
			m.adobe = true
			m.transformed = segment[11] != 0
		}
	}
	return nil
}

func (m *file) check() error {
	switch {
	case m.Width == 0 || m.components == 0 || m.scans == 0:
		return codec.Damaged("it has no picture")
	case m.scanBytes*8 < int64(m.Width/8)*int64(m.Height/8): // a block takes at least a bit
		return codec.TooFewBytes(m.scanBytes, m.Width, m.Height)
	}
	return nil
}

func (m *file) request(color colorPlan) request {
	return request{Width: m.Width, Height: m.Height, Progressive: m.progressive, Kept: color.layout.Channels}
}

// decode reads the picture from its segments. The rows are valid until d
// decodes another JPEG.
func (m *file) decode(d *codec.Decoder, segments io.Reader, color colorPlan) (codec.Image, error) {
	decoder := codec.Cached[decoder](&d.Cache)
	if err := decoder.Decode(d.Ctx, d.Buffer(segments), m.request(color)); err != nil {
		return codec.Image{}, codec.Classify("JPEG data", err)
	}
	if surplus := decoder.input.surplus; surplus > usualSurplus {
		d.Warning = fmt.Sprintf("the JPEG data has %d bytes more than its picture; it may be damaged, or parts of two pictures", surplus)
	}
	return color.rowsOf(&decoder.picture), nil
}
