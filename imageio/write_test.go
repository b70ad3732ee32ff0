package imageio

import (
	"bytes"
	"context"
	"errors"
	"image/color"
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/isingd/isingd/internal/testing/testaid"
)

// patterns are the pictures that compress worst. A mask takes their low bit.
var patterns = map[string]func(x, y int, random *rand.Rand) byte{
	"noise":        func(_, _ int, random *rand.Rand) byte { return byte(random.Uint32()) },
	"uneven noise": func(_, _ int, random *rand.Rand) byte { return byte(random.IntN(300)) },
	"checkerboard": func(x, y int, _ *rand.Rand) byte { return byte(x+y) & 1 * 255 },
	"dither":       func(x, y int, _ *rand.Rand) byte { return byte(x&y) & 1 * 255 },
}

// writable lists the formats that are written, by bits per pixel.
var writable = map[int][]Format{
	1:  {PNG, PBM, PGM, TIFF, Y4M, Raw},
	8:  {PNG, PGM, TIFF, Y4M, Raw},
	24: {PNG, PPM, TIFF, Y4M, Raw},
}

// A picture has one of its fields set.
type picture struct {
	mask *Mask
	gray *Gray
	rgb  *RGB
}

func newPicture(width, height, depth int, pattern func(x, y int, random *rand.Rand) byte) picture {
	random := rand.New(rand.NewPCG(1, 0))
	row := width * max(depth/8, 1)
	samples := make([]byte, row*height)
	for i := range samples {
		samples[i] = pattern(i%row, i/row, random)
	}
	switch depth {
	case 1:
		for i := range samples {
			samples[i] &= 1
		}
		return picture{mask: &Mask{width, height, samples}}
	case 8:
		gray := &Gray{width, height, make([]float32, len(samples))}
		for i, v := range samples {
			gray.Pix[i] = float32(v) / 255
		}
		return picture{gray: gray}
	}
	return picture{rgb: &RGB{width, height, samples}}
}

func (p picture) write(ctx context.Context, e *Encoder, w io.Writer, format Format, meta Metadata) error {
	switch {
	case p.mask != nil:
		return e.WriteMask(ctx, w, format, p.mask, meta)
	case p.gray != nil:
		return e.WriteGray(ctx, w, format, p.gray, meta)
	}
	return e.WriteRGB(ctx, w, format, p.rgb, meta)
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(data []byte) (int, error) { return f(data) }

func TestEncodeMemoryBoundsTheWorstPictures(t *testing.T) {
	meta := Metadata{Software: strings.Repeat("é", 200), Model: strings.Repeat("m", 300)}
	for depth, formats := range writable {
		for _, size := range [][2]int{{1, 1}, {1, 20_000}, {200_001, 2}, {701, 700}} {
			for name, pattern := range patterns {
				p := newPicture(size[0], size[1], depth, pattern)
				for _, format := range formats {
					var length int64
					counter := writerFunc(func(data []byte) (int, error) {
						length += int64(len(data))
						return len(data), nil
					})
					var err error
					taken := allocated(func() { err = p.write(t.Context(), new(Encoder), counter, format, meta) })
					working, file := EncodeMemory(format, size[0], size[1], depth)
					if err != nil || taken > working || length > file {
						t.Errorf("%s of %v, %d bits, as %s: took %d of %d bytes, wrote %d of %d, error %v",
							name, size, depth, format, taken, working, length, file, err)
					}
					if name == "noise" && size[1] == 700 && (file > 4*length || working > taken+1<<20) {
						t.Errorf("%d bits as %s: the bounds %d and %d are far from %d and %d", depth, format, working, file, taken, length)
					}
				}
			}
		}
	}
}

func TestWritesAreFewAndGiveTheSameFile(t *testing.T) {
	var e Encoder
	for depth, formats := range writable {
		p := newPicture(70_003, 9, depth, patterns["noise"])
		for _, format := range formats {
			var want, got bytes.Buffer
			writes := 0
			counter := writerFunc(func(data []byte) (int, error) {
				writes++
				return got.Write(data)
			})
			err := errors.Join(p.write(t.Context(), &e, &want, format, Metadata{}), p.write(t.Context(), &e, counter, format, Metadata{}))
			if err != nil || !bytes.Equal(got.Bytes(), want.Bytes()) || writes > 1+got.Len()>>17 {
				t.Errorf("%d bits as %s: %d bytes in %d writes, want %d bytes; error %v", depth, format, got.Len(), writes, want.Len(), err)
			}
			if p.gray != nil && format != Raw {
				expectWritten(t, format, got.Bytes(), *p.gray)
			}
		}
	}
}

func TestWritingStopsMidway(t *testing.T) {
	var e Encoder
	full := errors.New("the disk is full")
	for depth, formats := range writable {
		p := newPicture(100, 100, depth, patterns["noise"])
		for _, format := range formats {
			if err := p.write(&testaid.Countdown{Context: t.Context(), Left: 50}, &e, io.Discard, format, Metadata{}); !errors.Is(err, context.Canceled) {
				t.Errorf("%d bits as %s, cancelled: error = %v", depth, format, err)
			}
			failing := writerFunc(func([]byte) (int, error) { return 0, full })
			if err := p.write(t.Context(), &e, failing, format, Metadata{}); !errors.Is(err, full) {
				t.Errorf("%d bits as %s, to a full disk: error = %v", depth, format, err)
			}
			var got, want bytes.Buffer
			err := errors.Join(p.write(t.Context(), &e, &got, format, Metadata{}), p.write(t.Context(), new(Encoder), &want, format, Metadata{}))
			if err != nil || !bytes.Equal(got.Bytes(), want.Bytes()) {
				t.Errorf("%d bits as %s: the next file differs, or error %v", depth, format, err)
			}
		}
	}
}

func TestY4MColoursMatchTheStandardLibrary(t *testing.T) {
	const area = 1 << 16
	c := newPicture(area, 1, 24, patterns["noise"]).rgb
	copy(c.Pix, "\x00\x00\xff\xff\x00\x00\xff\xff\x00\x00\xff\xff\xff\xff\xff") // the extremes
	file, err := new(Encoder).AppendRGB(nil, Y4M, c, Metadata{})
	if err != nil {
		t.Fatal(err)
	}
	planes := file[len(file)-3*area:]
	for i := range area {
		y, cb, cr := color.RGBToYCbCr(c.Pix[3*i], c.Pix[3*i+1], c.Pix[3*i+2])
		if planes[i] != y || planes[area+i] != cb || planes[2*area+i] != cr {
			t.Fatalf("pixel %d differs", i)
		}
	}
}

func TestWritingChecksTheSizeBeforeTakingMemory(t *testing.T) {
	for _, mask := range []*Mask{{Width: -1, Height: 1}, {Width: 1 << 30, Height: 1 << 30}} {
		if err := new(Encoder).WriteMask(t.Context(), io.Discard, PGM, mask, Metadata{}); err == nil {
			t.Errorf("%dx%d was written without pixels", mask.Width, mask.Height)
		}
	}
}
