// Package webp reads the WebP container, for its orientation, its frames and
// their sizes. Each picture in it is handed to x/image as a file of its own.
package webp

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"image"
	"io"

	"golang.org/x/image/webp"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/ifd"
)

// Format describes WebP.
var Format = codec.Format{Name: "webp", Title: "WebP", Extensions: []string{".webp"}, Signatures: []string{magic}, Open: open}

const magic = "RIFF????WEBP"

// bytesPerPixel bounds the bytes a pixel that x/image takes for one picture.
const bytesPerPixel = 10

type file struct {
	codec.Animation
	first *bitstream // of the first frame, or of a still picture
}

// A bitstream is an optional chunk of alpha and then a chunk of pixels.
type bitstream struct {
	size          image.Point
	alpha, pixels riffChunk
}

type riffChunk struct {
	name          string
	start, length int64 // of the content
}

func open(src codec.Source, s *codec.Settings) (codec.PageIndex, error) {
	m, err := readStructure(src, s)
	if err != nil {
		return codec.PageIndex{}, err
	}
	m.Memory = bytesPerPixel * int64(m.Width+16) * int64(m.Height+16) // in whole macroblocks
	if len(m.Frames) > 0 {
		return m.Index(), nil
	}
	m.Decode = m.decodeStill
	return codec.IndexOf(m.Page), nil
}

// walkRIFF visits the chunks from offset up to end.
func walkRIFF(src codec.Source, offset, end int64, visit func(riffChunk) error) error {
	for offset+8 <= end {
		head, err := codec.BytesAt(src, offset, 8)
		if err != nil {
			return err
		}
		chunk := riffChunk{string(head[:4]), offset + 8, int64(binary.LittleEndian.Uint32(head[4:]))}
		if chunk.start+chunk.length > end {
			return codec.Damaged("chunk %q is longer than what holds it", chunk.name)
		}
		if err := visit(chunk); err != nil {
			return err
		}
		offset = chunk.start + chunk.length + chunk.length%2
	}
	return nil
}

// head returns the first n bytes of the content.
func (c riffChunk) head(src codec.Source, n int) ([]byte, error) {
	if c.length < int64(n) {
		return nil, codec.Damaged("chunk %q has only %d bytes", c.name, c.length)
	}
	return codec.BytesAt(src, c.start, n)
}

// readStructure finds at least one picture, or fails.
func readStructure(src codec.Source, s *codec.Settings) (*file, error) {
	head, err := codec.BytesAt(src, 0, len(magic))
	if err != nil {
		return nil, err
	}
	end := 8 + int64(binary.LittleEndian.Uint32(head[4:]))
	if err := codec.Reaches(src, end); err != nil {
		return nil, err
	}
	m, still := &file{}, &bitstream{}
	err = walkRIFF(src, int64(len(magic)), end, func(chunk riffChunk) error {
		switch chunk.name {
		case "VP8X":
			data, err := chunk.head(src, 10)
			if err == nil && len(m.Frames) == 0 {
				m.Width, m.Height = 1+uint24(data[4:]), 1+uint24(data[7:])
			}
			return err
		case "EXIF":
			data, err := chunk.head(src, int(min(chunk.length, codec.MaxMetadata)))
			ifd.ApplyEXIF(&m.Page, data)
			return err
		case "ANMF":
			return m.readFrame(src, chunk, s)
		}
		return still.addChunk(src, chunk)
	})
	switch {
	case err != nil:
		return nil, err
	case len(m.Frames) > 0:
		return m, cmp.Or(s.CheckSize(m.Width, m.Height), codec.CheckCoverage(end, m.Width, m.Height))
	case still.pixels.name == "":
		return nil, codec.Damaged("it has no picture")
	}
	m.first = still
	m.Width, m.Height = still.size.X, still.size.Y
	return m, s.CheckSize(m.Width, m.Height)
}

func uint24(data []byte) int { return int(codec.LoadUint(data[:3], true)) }

func (m *file) readFrame(src codec.Source, frame riffChunk, s *codec.Settings) error {
	const headerSize, clears, replaces = 16, 1, 2
	data, err := frame.head(src, headerSize)
	if err != nil {
		return err
	}
	corner := image.Pt(2*uint24(data), 2*uint24(data[3:]))
	flags := data[15]
	picture := &bitstream{}
	err = walkRIFF(src, frame.start+headerSize, frame.start+frame.length, func(chunk riffChunk) error {
		return picture.addChunk(src, chunk)
	})
	if err != nil {
		return err
	}
	p := codec.Frame{Area: image.Rectangle{corner, corner.Add(picture.size)}, Replaces: flags&replaces != 0, Read: picture.readRows}
	if p.Area.Empty() || !p.Area.In(m.Bounds()) {
		return codec.Damaged("frame %d is empty or leaves the canvas", len(m.Frames)+1)
	}
	if flags&clears != 0 {
		p.Disposal = codec.DisposeClear
	}
	m.first = cmp.Or(m.first, picture)
	m.Frames = append(m.Frames, p)
	return s.CheckPages(len(m.Frames))
}

func (p *bitstream) addChunk(src codec.Source, chunk riffChunk) error {
	const sideMask = 1<<14 - 1
	switch chunk.name {
	case "ALPH":
		p.alpha = chunk
	case "VP8 ":
		data, err := chunk.head(src, 10)
		if err != nil {
			return err
		}
		p.pixels = chunk
		p.size = image.Pt(uint24(data[6:])&sideMask, uint24(data[7:])>>8&sideMask)
	case "VP8L":
		data, err := chunk.head(src, 5)
		if err != nil {
			return err
		}
		sides := int(binary.LittleEndian.Uint32(data[1:]))
		p.pixels = chunk
		p.size = image.Pt(1+sides&sideMask, 1+sides>>14&sideMask)
	}
	return nil
}

func (p *bitstream) decode(d *codec.Decoder, src codec.Source, withAlpha bool) (codec.Image, error) {
	const hasAlpha = 0x10
	head := []byte("RIFF....WEBPVP8X\x0a\x00\x00\x00\x00\x00\x00\x00wwwhhh")
	codec.StoreUint(head[24:27], true, uint64(p.size.X-1))
	codec.StoreUint(head[27:30], true, uint64(p.size.Y-1))
	chunks := []riffChunk{p.pixels}
	if p.alpha.name != "" && p.pixels.name == "VP8 " {
		chunks = []riffChunk{p.alpha, p.pixels}
		head[20] = hasAlpha
	}
	parts, size := []io.Reader{bytes.NewReader(head)}, int64(len(head)-8)
	for _, chunk := range chunks {
		padding := make([]byte, chunk.length%2)
		parts = append(parts, &codec.Excerpt{Src: src, Start: chunk.start - 8, Length: 8 + chunk.length}, bytes.NewReader(padding))
		size += 8 + chunk.length + chunk.length%2
	}
	binary.LittleEndian.PutUint32(head[4:], uint32(size))
	picture, err := webp.Decode(d.Buffer(io.MultiReader(parts...)))
	if err != nil {
		return codec.Image{}, codec.Classify("WebP data", err)
	}
	return rowsOf(picture, withAlpha), nil
}

func (p *bitstream) readRows(d *codec.Decoder, src codec.Source, visit func(y int, row []byte)) error {
	rows, err := p.decode(d, src, true)
	for y := range rows.Height {
		visit(y, rows.Read(d, y))
	}
	return err
}

func (m *file) decodeStill(d *codec.Decoder, src codec.Source) error {
	rows, err := m.first.decode(d, src, true)
	if err != nil {
		return err
	}
	return d.WriteImage(rows)
}

// DecodeEmbedded decodes a picture inside another format.
func DecodeEmbedded(d *codec.Decoder, src codec.Source, s *codec.Settings, withAlpha bool) (codec.Image, error) {
	m, err := readStructure(src, s)
	if err != nil {
		return codec.Image{}, err
	}
	return m.first.decode(d, src, withAlpha)
}

// rowsOf gives RGB, with or without alpha. Lossy pictures hold video levels,
// from 16 to 235, which the colour types of package image know nothing of.
func rowsOf(picture image.Image, withAlpha bool) codec.Image {
	rows := codec.Image{Layout: codec.RGB8, Width: picture.Bounds().Dx(), Height: picture.Bounds().Dy()}
	if withAlpha {
		rows.Layout = codec.RGBA8
	}
	var at func(x, y int) [4]byte
	switch p := picture.(type) {
	case *image.YCbCr:
		at = func(x, y int) [4]byte { return videoColor(p, x, y, 255) }
	case *image.NYCbCrA:
		at = func(x, y int) [4]byte { return videoColor(&p.YCbCr, x, y, p.A[p.AOffset(x, y)]) }
	case *image.NRGBA:
		if withAlpha {
			rows.Row = func(y int, _ []byte) []byte { return p.Pix[y*p.Stride:][:4*rows.Width] }
			return rows
		}
		at = func(x, y int) [4]byte { return [4]byte(p.Pix[p.PixOffset(x, y):]) }
	}
	channels := rows.Layout.Channels
	rows.Row = func(y int, buffer []byte) []byte {
		for x := range rows.Width {
			color := at(x, y)
			copy(buffer[x*channels:], color[:channels])
		}
		return buffer
	}
	return rows
}

// videoColor converts by BT.601, with factors in units of 2^-16.
func videoColor(p *image.YCbCr, x, y int, alpha byte) [4]byte {
	c := p.YCbCrAt(x, y)
	luma, blue, red := 76309*(int(c.Y)-16)+1<<15, int(c.Cb)-128, int(c.Cr)-128
	level := func(v int) byte { return byte(min(max(v>>16, 0), 255)) }
	return [4]byte{level(luma + 104597*red), level(luma - 25675*blue - 53279*red), level(luma + 132201*blue), alpha}
}
