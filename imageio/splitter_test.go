package imageio

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

// split returns the data of each frame, or nil and an error in its place.
func split(s *Splitter) (frames [][]byte, errs []error) {
	for {
		frame, err := s.Next(nil)
		if errors.Is(err, io.EOF) {
			return frames, errs
		}
		frames, errs = append(frames, frame.Data), append(errs, err)
	}
}

func streamFrames(t testing.TB) [][]byte {
	photo := jpegOf(t, randomColors(8, 16, 16))
	thumbnail := []byte("\xff\xe1\x00\x0a\xff\xd8\xff\xd9\xff\xd8\xff\xd9")
	return [][]byte{
		sample(t, "gray/interlaced.png"), sample(t, "lossy/rgb.jpg"), withoutHuffmanTables(photo),
		slices.Concat(photo[:2], thumbnail, photo[2:]), []byte("P5 2 1 255\n\n "), sample(t, "bilevel/bits.pbm"),
	}
}

func TestFramesComeWithTheirLastByte(t *testing.T) {
	want := streamFrames(t)
	input := bytes.NewReader(slices.Concat(want...))
	s, left := NewSplitter(iotest.OneByteReader(input), Options{}), input.Len()
	for i, data := range want {
		frame, err := s.Next(nil)
		left -= len(data)
		if err != nil || !bytes.Equal(frame.Data, data) || frame.Number != i+1 || input.Len() != left {
			t.Fatalf("frame %d: %d of %d bytes, %d read ahead, error %v", i+1, len(frame.Data), len(data), left-input.Len(), err)
		}
		if frame.Header != headerOf(t, data) {
			t.Errorf("frame %d: header %+v, want %+v", i+1, frame.Header, headerOf(t, data))
		}
	}
	if _, err := s.Next(nil); !errors.Is(err, io.EOF) {
		t.Errorf("after the last frame: %v", err)
	}
}

func TestStreamEndsInsideAFrame(t *testing.T) {
	for _, data := range streamFrames(t) {
		for size := 1; size < len(data); size += 1 + size/40 {
			_, errs := split(NewSplitter(bytes.NewReader(slices.Concat(data, data[:size])), Options{}))
			if len(errs) < 2 || errs[0] != nil || !errors.Is(errs[1], ErrTruncated) || slices.Contains(errs[1:], nil) {
				t.Fatalf("%.4q cut to %d bytes: %v", data, size, errs)
			}
		}
	}
}

func TestHeaderlessFramesBecomeFiles(t *testing.T) {
	for _, s := range []*Splitter{
		NewRawSplitter(strings.NewReader("\x00\x33\x66\xffx"), 2, 1, Options{}),
		NewSplitter(strings.NewReader("YUV4MPEG2 W2 H1 Cmono\nFRAME\n\x00\x33FRAME Ip\n\x66\xffFRAME\nx"), Options{}),
	} {
		frames, errs := split(s)
		if len(frames) != 3 || !errors.Is(errs[2], ErrTruncated) {
			t.Fatalf("errors = %v", errs)
		}
		expectGrays(t, frames[0], Options{}, 0, 0.2)
		expectGrays(t, frames[1], Options{}, 0.4, 1)
	}
}

func TestStreamRefusals(t *testing.T) {
	options := Options{MaxFrameBytes: 1 << 16}
	for fragment, c := range map[string]struct {
		input io.Reader
		kind  error
	}{
		"--raw WxH":         {strings.NewReader("bare pixels"), ErrNotImage},
		"TIFF unsupported":  {bytes.NewReader(tiffOf("a", nil)), ErrUnsupported},
		"--max-pixels":      {strings.NewReader("P5 99999 99999 255 "), ErrTooLarge},
		"--max-frame-bytes": {io.MultiReader(strings.NewReader("P5 #"), &endless{data: []byte("a comment without end")}), ErrTooLarge},
		"disk":              {iotest.ErrReader(errDisk), errDisk},
	} {
		_, err := NewSplitter(c.input, options).Next(nil)
		expectRefusal(t, err, c.kind, fragment)
	}
}

func TestSteadyStreamAllocatesNoFrames(t *testing.T) {
	page, mask := noisyPage(400, 400)
	for _, data := range [][]byte{pgmOf(page), pngOf(t, page), jpegOf(t, page), jpegOf(t, randomColors(8, 400, 400))} {
		next := relay(t, data, mask)
		for range 4 {
			next()
		}
		if taken := allocated(next); taken > 16<<10 {
			t.Errorf("a frame of %.4q takes %d bytes", data, taken)
		}
	}
}
