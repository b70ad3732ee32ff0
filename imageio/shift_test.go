package imageio

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

// These tests hold that the kth answer of a Splitter belongs to the kth frame.

// testStream has different frames of one kind.
type testStream struct {
	header string
	frame  func(seed int) []byte
	// thumbnailAt is where a frame has a picture of its own, or 0.
	thumbnailAt int
	// headerBytes is 0 if frames end with a marker.
	headerBytes int
}

func noise(seed, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(size)}).Read(data) // it never fails
	return data
}

func withSegment(photo []byte, marker byte, content ...[]byte) []byte {
	joined := slices.Concat(content...)
	return slices.Concat(photo[:2], binary.BigEndian.AppendUint16([]byte{0xff, marker}, uint16(len(joined)+2)), joined, photo[2:])
}

func testStreams(t *testing.T) map[string]testStream {
	const exif = "Exif\x00\x00II*\x00\x08\x00\x00\x00\x01\x00\x12\x01\x03\x00\x01\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00"
	samples := func(header string, size int) testStream {
		return testStream{headerBytes: len(header), frame: func(seed int) []byte { return append([]byte(header), noise(seed, size)...) }}
	}
	video := func(header, line string, size int) testStream {
		s := samples(line, size)
		s.header = header
		return s
	}
	webcam := func(seed int) []byte { return withoutHuffmanTables(jpegOf(t, randomColors(uint64(9*seed+5), 16, 9))) }
	numbered := func(file []byte) testStream {
		return testStream{frame: func(seed int) []byte { return withSegment(file, 0xfe, []byte{byte('a' + seed)}) }}
	}
	thumbnail := withoutHuffmanTables(jpegOf(t, randomColors(3, 4, 4)))
	return map[string]testStream{
		"JPEG": {frame: func(seed int) []byte {
			return withSegment(jpegOf(t, randomColors(uint64(9*seed+5), 9, 9)), 0xe0, []byte("JFIF\x00\x01\x01\x00\x00\x01\x00\x01\x00\x00"))
		}},
		"JPEG without tables": {frame: webcam},
		"JPEG with a thumbnail": {thumbnailAt: 6 + len(exif), frame: func(seed int) []byte {
			return withSegment(webcam(seed), 0xe1, []byte(exif), thumbnail, make([]byte, 3))
		}},
		"progressive JPEG":          numbered(sample(t, "lossy/rgb.jpg")),
		"JPEG with restart markers": numbered(load(t, "internal/jpeg/testdata/2x2.restarts.jpg")),
		"PNG":                       {frame: func(seed int) []byte { return pngFrom(39, 1, append([]byte{0}, noise(seed, 39)...), "tEXta\x00b") }},
		"PGM":                       samples("P5\n12 10\n255\n", 120),
		"PGM with a comment":        samples("P5\n# a camera\n12 10\n255\n", 120),
		"PBM":                       samples("P4\n64 10\n", 80),
		"PPM":                       samples("P6 6 5 255 ", 90),
		"PAM":                       samples("P7\nWIDTH 12\nHEIGHT 10\nDEPTH 1\nMAXVAL 255\nENDHDR\n", 120),
		"PFM":                       samples("Pf\n6 5\n-1.0\n", 120),
		"PBM as text":               {frame: func(seed int) []byte { return fmt.Appendf(nil, "P1\n8 2\n%08b\n%08b", seed, ^byte(seed)) }, headerBytes: 7},
		"Y4M":                       video("YUV4MPEG2 W12 H10 C420\n", "FRAME\n", 180),
		"Y4M with fields":           video("YUV4MPEG2 W12 H10 Cmono\n", "FRAME Ip\n", 120),
	}
}

// forStreams runs test with five frames of each kind.
func forStreams(t *testing.T, test func(t *testing.T, s testStream, frames [][]byte)) {
	for name, s := range testStreams(t) {
		t.Run(name, func(t *testing.T) {
			var frames [][]byte
			for seed := range 5 {
				frames = append(frames, s.frame(seed))
			}
			test(t, s, frames)
		})
	}
}

// outcome is what a Splitter made of a stream.
type outcome struct {
	// slots has for each answer the index of its frame, x for a failure, or ? for
	// other bytes. A late failure is !.
	slots    string
	warnings []StreamWarning
}

// readers give a stream at once and byte by byte.
var readers = []func(io.Reader) io.Reader{func(r io.Reader) io.Reader { return r }, iotest.OneByteReader}

// stride is 1, so that every place is tried, but for long frames in the slower ways.
func stride(slowness int, frame []byte) int {
	if testing.Short() {
		return 11
	}
	return 1 + slowness*len(frame)/400*6
}

// idleReader stands for a producer that has sent no further frame yet.
type idleReader struct{ reached func() }

func (r idleReader) Read([]byte) (int, error) {
	r.reached()
	return 0, io.EOF
}

// split fails the test if a whole last frame comes only after a further read.
func (s testStream) split(t *testing.T, reader func(io.Reader) io.Reader, frames [][]byte, parts ...[]byte) (o outcome) {
	t.Helper()
	data, waited := slices.Concat([]byte(s.header), slices.Concat(parts...)), false
	splitter := NewSplitter(io.MultiReader(reader(bytes.NewReader(data)), idleReader{func() { waited = true }}), Options{MaxFrameBytes: 1 << 17})
	splitter.Warn = func(w StreamWarning) {
		o.warnings = append(o.warnings, w)
		if w.Err != nil {
			o.slots += "!"
		}
	}
	for number := 1; ; number++ {
		frame, err := splitter.Next(nil)
		index := slices.IndexFunc(frames, func(f []byte) bool { return string(frame.Data) == s.header+string(f) })
		switch {
		case errors.Is(err, io.EOF):
			return o
		case frame.Number != number || err != nil && !isRefusal(err):
			t.Fatalf("answer %d has the number %d and the error %v", number, frame.Number, err)
		case err != nil:
			o.slots += "x"
		case index < 0:
			o.slots += "?"
		case waited:
			o.slots += fmt.Sprint("late", index)
		default:
			o.slots += fmt.Sprint(index)
		}
	}
}

// expect accepts any of the slots in want, which are separated by spaces.
func (o outcome) expect(t *testing.T, want, format string, args ...any) {
	t.Helper()
	if !slices.Contains(strings.Fields(want), o.slots) {
		t.Errorf("%s: got %s, want %s", fmt.Sprintf(format, args...), o.slots, want)
	}
}

func (o outcome) expectWarning(t *testing.T, offset, size int) {
	t.Helper()
	if len(o.warnings) != 1 || o.warnings[0].Offset != int64(offset) || o.warnings[0].Bytes != int64(size) {
		t.Errorf("warnings = %+v, want one of %d bytes at %d", o.warnings, size, offset)
	}
}

const section = "\r\n--boundary\r\nContent-Type: image/jpeg\r\nContent-Length: 1234\r\n\r\n"

func TestFrameCutAtAnyByteKeepsItsPlace(t *testing.T) {
	forStreams(t, func(t *testing.T, s testStream, f [][]byte) {
		for i, reader := range readers {
			s.split(t, reader, f, f[0], f[1][:1], f[2]).expectWarning(t, len(s.header)+len(f[0]), 1)
			for size := 2; size < len(f[1]); size += stride(i, f[1]) {
				failed, cut := "x", f[1][:size]
				// The frame is passed on before the rest of the header that it swallowed has come.
				if i > 0 && len(f[1])-size < s.headerBytes {
					failed = "x ?!"
				}
				around := func(before, after string) string {
					return before + strings.ReplaceAll(failed, " ", after+" "+before) + after
				}
				s.split(t, reader, f, f[0], cut, f[2]).expect(t, around("0", "2"), "reader %d, cut to %d", i, size)
				s.split(t, reader, f, cut, f[2], f[3]).expect(t, around("", "23"), "reader %d, first frame cut to %d", i, size)
			}
		}
	})
}

func TestCutFramesAmongOtherFaults(t *testing.T) {
	forStreams(t, func(t *testing.T, s testStream, f [][]byte) {
		between := []byte(section)
		for size := 2; size < len(f[1]); size += stride(1, f[1]) {
			cut := f[1][:size]
			s.split(t, readers[0], f, cut).expect(t, "x", "alone, cut to %d", size)
			if other := f[2][:len(f[2])*5/6]; size+len(other) > len(f[1])+s.headerBytes || s.headerBytes == 0 {
				s.split(t, readers[0], f, f[0], cut, other, f[3], f[4]).expect(t, "0xx34", "twice, cut to %d", size)
			}
			if s.headerBytes == 0 {
				s.split(t, readers[0], f, between, f[0], between, cut, between, f[2], between, f[3]).expect(t, "0x23", "multipart, cut to %d", size)
			}
		}
	})
}

func TestFrameWithAPartLostKeepsItsPlace(t *testing.T) {
	step := 3
	if testing.Short() {
		step = 17
	}
	forStreams(t, func(t *testing.T, s testStream, f [][]byte) {
		for i, lost := range []int{1, 2, 7, 33, 200} {
			for at := i % step; at+lost < len(f[1])-2*leastRemains; at += step {
				rest := slices.Concat(f[1][:at], f[1][at+lost:])
				endsEarly := at > 0 && string(rest[at-1:at+1]) == "\xff\xd9"
				if endsEarly || s.headerBytes > 0 && at < leastSignature && at+lost > s.headerBytes-leastSignature {
					continue // nothing tells these from a whole frame or none, and stray bytes
				}
				// Decoding finds the damage that leaves the structure whole. A header may
				// come to claim more bytes than follow, which delays the next frames.
				o := s.split(t, readers[0], f, f[0], rest, f[2], f[3])
				o.slots = strings.ReplaceAll(o.slots, "late", "")
				o.expect(t, "0x23 0?23", "%d bytes lost at %d", lost, at)
			}
		}
	})
}

func TestStrayBytesAddNoFrame(t *testing.T) {
	strays := [][]byte{[]byte(section), make([]byte, 700), noise(1, 9_000), bytes.Repeat([]byte{0xff}, 9)}
	for _, text := range []string{
		"\r\n", "a line of text\n", "Please\xff\x89 skip", "P5 is a format\n", "FRAME dropped\n", "FRAMES", "YUV4MPEG2 ", "\xff\xd9", "\xff\xe0\x00\x10", "\xff\xda\x00\x02",
		"\xff\xd8 no", "\xff\xd8\xffno", "no\xff\xd8\xff\x01", "\x01\xff\xd8\xff\xe1\x00\x08", "\x89PNG?", "\x00\x00\x00\x00IEND\xae\x42\x60\x82", "BM", "GIF89a", "II*\x00",
	} {
		strays = append(strays, []byte(text))
	}
	for size := 1; size <= 256; size += stride(0, nil) {
		strays = append(strays, []byte{byte(size)}, noise(2, size))
	}
	forStreams(t, func(t *testing.T, s testStream, f [][]byte) {
		for i, stray := range strays {
			for _, reader := range readers[:1+min(1, 30/(i+1))] {
				o := s.split(t, reader, f, f[0], stray, f[1])
				o.expect(t, "01", "%.20q", stray)
				if isText := f[0][1] == '1'; !isText {
					o.expectWarning(t, len(s.header)+len(f[0]), len(stray))
				}
				if len(stray) > 1 {
					s.split(t, reader, f, f[0], stray).expect(t, "0", "%.20q at the end", stray)
				}
			}
		}
	})
}

func TestStreamJoinedAtAnyByteStartsWithTheNextFrame(t *testing.T) {
	forStreams(t, func(t *testing.T, s testStream, f [][]byte) {
		for i, reader := range readers {
			for at := 1; at < len(f[0]); at += stride(i, f[0]) {
				if i > 0 && at == s.thumbnailAt {
					continue // it is a whole first frame until more bytes come
				}
				o := s.split(t, reader, f, f[0][at:], f[1], f[2])
				if s.header != "" && at < s.headerBytes-1 {
					o.expect(t, "12 x12", "the stream's header, then from %d on", at)
					continue
				}
				o.expect(t, "12", "reader %d, joined at %d", i, at)
				o.expectWarning(t, len(s.header), len(f[0])-at)
			}
		}
	})
}

func TestSamplesThatLookLikeAHeaderSplitNoFrame(t *testing.T) {
	forStreams(t, func(t *testing.T, s testStream, f [][]byte) {
		if s.headerBytes == 0 || f[0][1] == '1' {
			return
		}
		for at := s.headerBytes; at < len(f[1]); at++ {
			f := [][]byte{f[0], patched(f[1], at, string(f[1][:s.headerBytes])), f[2]}
			for _, reader := range readers {
				s.split(t, reader, f, f...).expect(t, "012", "a header at %d", at)
			}
			if at+s.headerBytes > len(f[1]) {
				s.split(t, readers[0], f, f[:2]...).expect(t, "01", "part of a header at %d", at)
			}
		}
	})
}

func TestEmbeddedPicturesSplitNoFrame(t *testing.T) {
	photo, drawing := jpegOf(t, randomColors(1, 16, 16)), pngFrom(1, 1, []byte{0, 0})
	nested := withSegment(photo, 0xe1, photo)
	end := len(nested) - len(photo) + 2
	f := [][]byte{
		nested, withSegment(photo, 0xe1, photo[:len(photo)-9]), withSegment(photo, 0xe2, photo[:99]), withSegment(nested, 0xed, nested),
		slices.Insert(slices.Clone(nested), end, 1, 2, 3), pngFrom(1, 1, []byte{0, 0}, "mkTS"+string(drawing)),
	}
	for _, reader := range readers {
		testStream{}.split(t, reader, f, f...).expect(t, "012345", "whole frames")
	}
	for at := 3; at < len(nested)-2*leastRemains; at += 7 { // its thumbnail is as large as itself
		testStream{}.split(t, readers[0], f, nested, nested[:at], nested).expect(t, "0x0", "cut to %d", at)
		testStream{}.split(t, readers[0], f, nested, nested[at+7:], nested).expect(t, "0x0", "from %d on", at+7)
	}
}

func TestHeaderWithoutADigitIsNoSmallerFrame(t *testing.T) {
	s := testStreams(t)["PGM"]
	f := [][]byte{s.frame(0), slices.Delete(s.frame(1), 4, 5), slices.Delete(s.frame(2), 4, 5)[:s.headerBytes+9]}
	s.split(t, readers[0], f, f[0], f[1], f[0]).expect(t, "0x0", "with all its samples")
	s.split(t, readers[0], f, f[0], f[2], []byte("\n"), f[0], f[2]).expect(t, "0202", "a frame that is smaller")
}

func TestY4MProducerMayStartAgain(t *testing.T) {
	s := testStreams(t)["Y4M"]
	f := [][]byte{s.frame(0), s.frame(1), s.frame(2)}
	s.split(t, readers[0], f, f[0], []byte(s.header), f[1]).expect(t, "01", "between frames")
	for size := 2; size < len(f[1]); size++ {
		o := s.split(t, readers[0], f, f[0], f[1][:size], []byte(s.header), f[2])
		if size+len(s.header) == len(f[1]) { // so the next frame starts where it is due
			o.expectWarning(t, len(s.header)+len(f[0]), len(f[1]))
		} else {
			o.expect(t, "0x2", "after %d bytes", size)
		}
	}
}

func TestPictureOfAnotherFormatKeepsItsPlace(t *testing.T) {
	f := [][]byte{[]byte("P5 1 1 255 a"), []byte("P5 1 1 255 b")}
	testStream{}.split(t, readers[0], f, f[0], sample(t, "gray/*.gif"), f[1]).expect(t, "0x1", "a GIF")
}

func TestEndlessInputWithoutFramesFailsInLittleMemory(t *testing.T) {
	for fragment, data := range map[string]string{"--raw WxH": "\x00\xff\xd8\xff\x01P5 x", "from its start": "pixelsFRAME\n"} {
		s := NewSplitter(&endless{data: bytes.Repeat([]byte(data+strings.Repeat("\x80", 1<<16)), 2)}, Options{MaxFrameBytes: 2 * patienceBytes})
		var err error
		if taken := allocated(func() { _, err = s.Next(nil) }); err == nil || !strings.Contains(err.Error(), fragment) || taken > patienceBytes {
			t.Errorf("took %d bytes; error %v, want %q", taken, err, fragment)
		}
		if _, err := s.Next(nil); !errors.Is(err, io.EOF) {
			t.Errorf("then: %v", err)
		}
	}
}

func TestPartsOfTwoJPEGFramesGetAWarning(t *testing.T) {
	first, second := jpegOf(t, randomColors(8, 48, 48)), jpegOf(t, randomColors(17, 48, 48))
	for warned, data := range map[bool][]byte{
		true:  slices.Concat(first[:len(first)-2], second[len(second)/2:]),
		false: slices.Concat(first[:len(first)-2], make([]byte, 20_000), []byte("\x01\x02\xff\xd9")),
	} {
		var d Decoder
		if _, err := d.Decode(t.Context(), mustOpen(t, data, Options{}), 0, new(Gray)); err != nil || strings.Contains(d.Warning(), "two pictures") != warned {
			t.Errorf("warning %q, error %v", d.Warning(), err)
		}
	}
}
