package imageio

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"math/rand/v2"
	"testing"
)

// noisyPage returns blobs under noise, and the blobs alone.
func noisyPage(width, height int) (*image.Gray, *Mask) {
	random := rand.New(rand.NewPCG(1, 2))
	page, mask := image.NewGray(image.Rect(0, 0, width, height)), &Mask{width, height, make([]uint8, width*height)}
	for i := range page.Pix {
		x, y := i%width, i/width
		mask.Pix[i] = uint8((x*x + 2*y*y) / 9000 % 2)
		page.Pix[i] = 60 + 50*mask.Pix[i] + uint8(random.IntN(40)+random.IntN(40))
	}
	return page, mask
}

func pgmOf(page *image.Gray) []byte {
	return append(fmt.Appendf(nil, "P5 %d %d 255\n", page.Rect.Dx(), page.Rect.Dy()), page.Pix...)
}

func pngOf(t testing.TB, picture image.Image) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := png.Encode(&file, picture); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func jpegOf(t testing.TB, picture image.Image) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := jpeg.Encode(&file, picture, &jpeg.Options{Quality: 95}); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func BenchmarkDecode(b *testing.B) {
	page, mask := noisyPage(1600, 1250)
	deep, floats := []byte("P5 1600 1250 65535\n"), []byte("Pf 1600 1250 -1\n")
	color := image.NewRGBA(page.Rect)
	for i, v := range page.Pix {
		deep = append(deep, v, byte(i))
		floats, _ = binary.Append(floats, binary.LittleEndian, float32(v)/256)
		copy(color.Pix[4*i:], []byte{v, v + 9, v + byte(i%5), 255})
	}
	fax, err := new(Encoder).AppendMask(nil, TIFF, mask, Metadata{})
	if err != nil {
		b.Fatal(err)
	}
	for name, data := range map[string][]byte{
		"pgm": pgmOf(page), "pgm16": deep, "pfm": floats, "png": pngOf(b, page), "png-rgb": pngOf(b, color),
		"group4": fax,
	} {
		b.Run(name, func(b *testing.B) { benchmarkDecoding(b, data) })
	}
}

func benchmarkDecoding(b *testing.B, data []byte) {
	var d Decoder
	var gray Gray
	b.ReportAllocs()
	for b.Loop() {
		if _, err := d.Decode(b.Context(), mustOpen(b, data, Options{}), 0, &gray); err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkJPEG holds our decoder against the standard library's, whose work
// stops short of the floats.
func BenchmarkJPEG(b *testing.B) {
	noisy, _ := noisyPage(1600, 1250)
	for name, picture := range map[string]image.Image{"noisy-gray": noisy, "smooth-color": randomColors(2, 1600, 1250)} {
		data := jpegOf(b, picture)
		b.Run(name+"/imageio", func(b *testing.B) { benchmarkDecoding(b, data) })
		b.Run(name+"/stdlib", func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := jpeg.Decode(bytes.NewReader(data)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkEncodeMask(b *testing.B) {
	_, mask := noisyPage(1600, 1250)
	for _, format := range []Format{PNG, PBM, PGM, TIFF} {
		b.Run(string(format), func(b *testing.B) {
			var e Encoder
			var file []byte
			var err error
			for b.Loop() {
				file, err = e.AppendMask(file[:0], format, mask, Metadata{})
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkStreamFrame(b *testing.B) {
	page, mask := noisyPage(400, 400)
	next := relay(b, pgmOf(page), mask)
	b.ReportAllocs()
	for b.Loop() {
		next()
	}
}

// relay returns a function that splits, decodes and answers one more copy of a frame.
func relay(t testing.TB, data []byte, answer *Mask) func() {
	s := NewSplitter(&endless{data: data}, Options{})
	var d Decoder
	var e Encoder
	var gray Gray
	var frame Frame
	var out []byte
	return func() {
		var err error
		frame, err = s.Next(frame.Data[:0])
		if err != nil {
			t.Fatal(err)
		}
		_, err = d.Decode(t.Context(), mustOpen(t, frame.Data, Options{}), 0, &gray)
		if err != nil {
			t.Fatal(err)
		}
		out, err = e.AppendMask(out[:0], frame.Header.Format.ForStream(), answer, Metadata{})
		if err != nil {
			t.Fatal(err)
		}
	}
}

// endless repeats its data for ever.
type endless struct {
	data []byte
	next int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.data[e.next:])
	e.next = (e.next + n) % len(e.data)
	return n, nil
}
