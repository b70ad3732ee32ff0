package y4m

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/internal/buffer"
)

// write writes a stream of one frame.
func write(e *codec.Encoder, p codec.Picture) error {
	fields, _ := p.Carried.(carriedFields)
	colorSpace, planes := "mono", []codec.Picture{p}
	if p.Depth == 24 {
		colors := codec.Cached[colorScratch](&e.Cache)
		colorSpace, planes = "444", []codec.Picture{colors.plane(p, 0), colors.plane(p, 1), colors.plane(p, 2)}
	}
	header := fmt.Appendf(e.Scratch[:0], "%sW%d H%d%s C%s XCOLORRANGE=FULL\n%s\n",
		magic, p.Width, p.Height, cmp.Or(fields, " F25:1 Ip A1:1"), colorSpace, frameMagic)
	return e.WritePlanes(header, planes...)
}

// ycbcrWeights give full-range Y, Cb and Cr in units of 2⁻¹⁶. The offset centres
// the colour differences and rounds.
var ycbcrWeights = [3]struct{ red, green, blue, offset int32 }{
	{19595, 38470, 7471, 1 << 15},
	{-11056, -21712, 32768, 257 << 15},
	{32768, -27440, -5328, 257 << 15},
}

// colorScratch holds the RGB pixels that are being converted.
type colorScratch []byte

// plane returns the Y, Cb or Cr of a colour picture.
func (s *colorScratch) plane(p codec.Picture, index int) codec.Picture {
	readColors := p.Read
	return codec.Picture{Width: p.Width, Height: p.Height, Depth: 8, Read: func(dst []byte, start, end int) {
		*s = buffer.Resize(*s, 3*len(dst))
		w, colors := ycbcrWeights[index], *s
		readColors(colors, start, end)
		for x := range dst {
			rgb := colors[3*x : 3*x+3]
			sum := w.red*int32(rgb[0]) + w.green*int32(rgb[1]) + w.blue*int32(rgb[2]) + w.offset
			dst[x] = byte(min(sum>>16, 255))
		}
	}}
}

// newJoiner drops the header of every file but the first.
func newJoiner() func(file []byte) ([]byte, error) {
	var first []byte
	return func(file []byte) ([]byte, error) {
		header := file[:bytes.IndexByte(file, '\n')+1]
		switch {
		case first == nil:
			first = bytes.Clone(header)
			return file, nil
		case bytes.Equal(header, first):
			return file[len(header):], nil
		}
		return nil, fmt.Errorf("a Y4M stream cannot change from %q to %q; use PGM or PNG", bytes.TrimSpace(first), bytes.TrimSpace(header))
	}
}
