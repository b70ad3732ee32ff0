// Package bmp reads Windows and OS/2 bitmaps.
package bmp

import (
	"encoding/binary"
	"math/bits"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/internal/buffer"
)

// Format describes BMP.
var Format = codec.Format{Name: "bmp", Title: "BMP", Extensions: []string{".bmp"}, Signatures: []string{magic}, Open: open}

// magic reaches to the size of the second header, since "BM" alone is how
// too many texts begin.
const magic = "BM?????????????\x00\x00\x00"

// The kinds of compression.
const (
	compressionNone       = 0
	compressionRuns8      = 1
	compressionRuns4      = 2
	compressionMasks      = 3
	compressionAlphaMasks = 6
)

// The sizes of headers that need telling apart.
const (
	fileHeader  = 14
	coreHeader  = 12
	infoHeader  = 40
	alphaHeader = 56
	os2Header   = 64
	fullHeader  = 124
)

type image struct {
	codec.Page
	layout      codec.Layout
	bits        int // per stored pixel
	compression uint32
	masks       [4]uint32 // of red, green, blue and alpha, for 16 and 32 bits
	start       int64     // of the pixels
}

func open(src codec.Source, s *codec.Settings) (codec.PageIndex, error) {
	m := &image{}
	m.Decode = m.decodeRows
	if err := m.readHeaders(src, s); err != nil {
		return codec.PageIndex{}, err
	}
	m.Memory = 12 * int64(m.Width) // a row of 4 bytes a pixel as stored, and of 8 as arranged
	if m.compression != compressionRuns8 && m.compression != compressionRuns4 {
		// Some writers do not pad the last row.
		return codec.IndexOf(m.Page), codec.Reaches(src, m.start+m.stride()*int64(m.Height-1)+int64(m.rowBytes()))
	}
	m.Decode = m.decodeRuns
	m.layout.Bits = 8
	end, err := m.scanRuns(src, func(int, int, []byte) error { return nil })
	if err == nil {
		err = codec.CheckCoverage(end-m.start, m.Width, m.Height)
	}
	return codec.IndexOf(m.Page), err
}

func (m *image) rowBytes() int { return (m.Width*m.bits + 7) / 8 }
func (m *image) stride() int64 { return int64(m.rowBytes()+3) &^ 3 }

func (m *image) readHeaders(src codec.Source, s *codec.Settings) error {
	order := binary.LittleEndian
	c := codec.Cursor{Src: src, Offset: fileHeader - 4}
	m.start = int64(order.Uint32(c.Take(4)))
	size := int(order.Uint32(c.Take(4)))
	if c.Err == nil && (size < coreHeader || size > fullHeader) {
		return codec.Unsupported("a header of %d bytes", size)
	}
	// Each version of the header adds fields, which are zero in the others.
	var header [fullHeader]byte
	copy(header[4:], c.Take(max(size-4, 0)))
	if c.Err != nil {
		return c.Err
	}
	number := func(at int) int { return int(int32(order.Uint32(header[at:]))) }
	entrySize, colors := 4, number(32)
	m.Width, m.Height = number(4), number(8)
	m.bits = int(order.Uint16(header[14:]))
	if size == coreHeader {
		m.Width, m.Height = int(order.Uint16(header[4:])), int(order.Uint16(header[6:]))
		m.bits = int(order.Uint16(header[10:]))
		entrySize = 3
	}
	if m.Height < 0 {
		m.Height = -m.Height
	} else {
		m.Orientation = codec.BottomUp
	}
	if err := s.CheckSize(m.Width, m.Height); err != nil {
		return err
	}
	m.compression = order.Uint32(header[16:])
	m.Resolution = codec.ResolutionPer(codec.Metre, float64(number(24)), float64(number(28)))

	switch masked := m.compression == compressionMasks || m.compression == compressionAlphaMasks; {
	case m.start < c.Offset:
		return codec.Damaged("the pixels start at byte %d, inside the header", m.start)
	case masked && (m.bits == 16 || m.bits == 32) && size != os2Header:
		c.Offset = fileHeader + infoHeader
		return m.readMasks(&c, size >= alphaHeader || m.compression == compressionAlphaMasks)
	case m.compression == compressionRuns8 && m.bits == 8, m.compression == compressionRuns4 && m.bits == 4:
	case m.compression != compressionNone:
		return codec.Unsupported("compression %d with %d bits a pixel (embedded JPEG or PNG, or an OS/2 method)", m.compression, m.bits)
	case m.bits == 16:
		m.masks = [4]uint32{0x7c00, 0x3e0, 0x1f}
		m.layout = codec.PlainLayout(3, 16)
		return nil
	case m.bits == 24 || m.bits == 32: // the fourth byte is padding
		m.layout = codec.RGB8
		return nil
	case m.bits == 0 || 8%m.bits != 0:
		return codec.Unsupported("%d bits a pixel", m.bits)
	}
	if colors < 1 || colors > 1<<m.bits {
		colors = 1 << m.bits
	}
	return m.readPalette(&c, min(colors, int(m.start-c.Offset)/entrySize), entrySize)
}

func (m *image) readMasks(c *codec.Cursor, withAlpha bool) error {
	for i := range m.masks {
		if i < 3 || withAlpha {
			m.masks[i] = binary.LittleEndian.Uint32(c.Take(4))
		}
	}
	m.layout = codec.PlainLayout(4, 8)
	if m.masks[3] == 0 {
		m.layout = codec.RGB8
	}
	for _, mask := range m.masks[:m.layout.Channels] {
		if bits.OnesCount32(mask) != 8 {
			m.layout.Bits = 16
		}
	}
	if c.Err == nil && m.masks[0]|m.masks[1]|m.masks[2] == 0 {
		return codec.Damaged("the colour masks are empty")
	}
	return c.Err
}

func (m *image) readPalette(c *codec.Cursor, colors, entrySize int) error {
	if colors == 0 {
		return codec.Damaged("the palette is missing")
	}
	m.layout = codec.Layout{Model: codec.ModelPalette, Channels: 1, Bits: m.bits, Natural: codec.Range{High: 255}}
	for range colors {
		entry := c.Take(entrySize)
		m.layout.Palette = append(m.layout.Palette, [4]float64{float64(entry[2]), float64(entry[1]), float64(entry[0]), 255})
	}
	return c.Err
}

func (m *image) decodeRows(d *codec.Decoder, src codec.Source) error {
	if m.layout.Model == codec.ModelPalette {
		return d.WriteStoredRows(src, m.layout, m.start, m.stride())
	}
	row := d.ScratchRow(&m.layout, m.Width)
	return d.WriteRows(m.layout, func(y int) ([]byte, error) {
		stored, err := codec.BytesAt(src, m.start+int64(y)*m.stride(), m.rowBytes())
		if err == nil {
			m.arrange(row, stored)
		}
		return row, err
	})
}

// arrange turns a stored row of colours into the layout.
func (m *image) arrange(dst, stored []byte) {
	size, channels := m.bits/8, m.layout.Channels
	if m.masks == [4]uint32{} {
		for x := range m.Width {
			dst[3*x], dst[3*x+1], dst[3*x+2] = stored[size*x+2], stored[size*x+1], stored[size*x]
		}
		return
	}
	for channel, mask := range m.masks[:channels] {
		shift := bits.TrailingZeros32(mask)
		full, depth := max(uint64(mask>>shift), 1), m.layout.Bits/8
		for x := range m.Width {
			level := codec.LoadUint(stored[size*x:][:size], true) & uint64(mask) >> shift
			codec.StoreUint(dst[depth*(x*channels+channel):][:depth], false, (level*(1<<m.layout.Bits-1)+full/2)/full)
		}
	}
}

// scanRuns passes on each run of palette indices and returns where they end.
func (m *image) scanRuns(src codec.Source, visit func(x, y int, run []byte) error) (int64, error) {
	const endOfRow, endOfPicture, jump = 0, 1, 2
	var run [255]byte
	c := codec.Cursor{Src: src, Offset: m.start}
	for x, y := 0, 0; y < m.Height && (y < m.Height-1 || x < m.Width); {
		count, value := int(c.Byte()), c.Byte()
		data, repeated := []byte{value}, count > 0
		switch {
		case repeated || c.Err != nil:
		case value == endOfRow:
			x, y = 0, y+1
		case value == endOfPicture:
			y = m.Height
		case value == jump:
			x += int(c.Byte())
			y += int(c.Byte())
		default:
			count = int(value)
			data = c.Take((count*m.bits + 15) / 16 * 2)
		}
		if c.Err != nil {
			return 0, c.Err
		}
		if count == 0 {
			continue
		}
		// Writers also code the padding of a row, which is under four bytes.
		if x+count > m.Width+8 {
			return 0, codec.Damaged("a run leaves row %d", y+1)
		}
		for i := range count {
			b := value
			if !repeated {
				b = data[i*m.bits/8]
			}
			run[i] = b
			if m.bits == 4 {
				run[i] = b << (i % 2 * 4) >> 4
			}
		}
		if err := visit(min(x, m.Width), y, run[:count]); err != nil {
			return 0, err
		}
		x += count
	}
	return c.Offset, nil
}

// decodeRuns gives the pixels that the runs skip the first colour of the palette.
func (m *image) decodeRuns(d *codec.Decoder, src codec.Source) error {
	if err := d.Begin(m.layout); err != nil {
		return err
	}
	d.Scratch = buffer.Zeroed(d.Scratch, m.Width)
	written := 0
	writeUpTo := func(y int) (err error) {
		for ; written < y && err == nil; written++ {
			err = d.WriteRow(written, d.Scratch)
			clear(d.Scratch)
		}
		return err
	}
	_, err := m.scanRuns(src, func(x, y int, run []byte) error {
		err := writeUpTo(y)
		copy(d.Scratch[x:], run)
		return err
	})
	if err != nil {
		return err
	}
	return writeUpTo(m.Height)
}
