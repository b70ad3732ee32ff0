package imageio

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"math"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/isingd/isingd/imageio/internal/ifd"
)

var fuzzOptions = []Options{{}, {Range: "auto"}, {Channel: "0", Invert: true}, {Channel: "blue", Range: "-3:200"}}

func small(options Options) Options {
	options.MaxPixels, options.MaxPages, options.MaxFrameBytes = 1<<14, 4, 1<<16
	return options
}

// checkReading holds for any bytes: they give a classified refusal or valid
// pages, and the same from memory as from disk. A panic is no refusal.
func checkReading(t *testing.T, data []byte, options Options) {
	pages, err := read(data, small(options))
	if err != nil && !isRefusal(err) {
		t.Fatal(err)
	}
	for _, page := range pages {
		if len(page.Pix) == 0 || len(page.Pix) != page.Width*page.Height ||
			slices.ContainsFunc(page.Pix, func(v float32) bool { return !(0 <= v && v <= 1) }) {
			t.Fatalf("a page of %dx%d has the grays %v", page.Width, page.Height, page.Pix)
		}
	}
	again, diskErr := readFromDisk(data, small(options))
	if (err == nil) != (diskErr == nil) || distance(pages, again) != 0 {
		t.Fatalf("from memory: %v; from disk: %v", err, diskErr)
	}
	checkPictures(t, data, small(options), pages)
}

// checkPictures holds for any bytes and any channels wanted. The grays are
// those of the pages, or nil if they could not be read.
func checkPictures(t *testing.T, data []byte, options Options, grays []Gray) {
	f, err := Open(data, options)
	if err != nil {
		return
	}
	var d Decoder
	var got Picture
	last := f.Pages() - 1
	for _, want := range []Channels{{}, wantGray, wantColor, wantBands(1 + len(data)%4)} {
		if _, err := d.DecodePicture(t.Context(), f, last, want, &got); err != nil {
			if !isRefusal(err) || want == wantGray && grays != nil {
				t.Fatalf("%v: %v", want, err)
			}
			continue
		}
		if len(got.Planes) == 0 || len(got.Pix) != got.Width*got.Height || slices.ContainsFunc(got.Pix, func(v float32) bool { return !(0 <= v && v <= 1) }) {
			t.Fatalf("%v: a page of %dx%d has %d planes and the grays %v", want, got.Width, got.Height, len(got.Planes), got.Pix)
		}
		for _, plane := range got.Planes {
			if len(plane) != len(got.Pix) || slices.ContainsFunc(plane, func(v float32) bool { return math.IsInf(float64(v), 0) }) {
				t.Fatalf("%v: a page of %dx%d has the plane %v", want, got.Width, got.Height, plane)
			}
		}
	}
}

func fuzzFormat(f *testing.F, pattern string, seeds ...[]byte) {
	for _, path := range samplePaths(f, pattern) {
		seeds = append(seeds, load(f, path))
	}
	for i, seed := range seeds {
		f.Add(seed, uint8(i))
	}
	f.Fuzz(func(t *testing.T, data []byte, choice uint8) {
		checkReading(t, withPNGChecksums(data), fuzzOptions[int(choice)%len(fuzzOptions)])
	})
}

// withPNGChecksums lets changes to a PNG file get past its checksums.
func withPNGChecksums(data []byte) []byte {
	if !bytes.HasPrefix(data, []byte(pngMagic)) {
		return data
	}
	data = bytes.Clone(data)
	for rest := data[len(pngMagic):]; len(rest) >= 12; {
		end := 8 + int(binary.BigEndian.Uint32(rest))
		if end+4 > len(rest) {
			break
		}
		binary.BigEndian.PutUint32(rest[end:], crc32.ChecksumIEEE(rest[4:end]))
		rest = rest[end+4:]
	}
	return data
}

func FuzzPNG(f *testing.F)    { fuzzFormat(f, "*/*.png", pngFrom(1, 1, []byte{0, 0}, "tRNS\x00\x00")) }
func FuzzJPEG(f *testing.F)   { fuzzFormat(f, "*/*.jpg") }
func FuzzGIF(f *testing.F)    { fuzzFormat(f, "*/*.gif") }
func FuzzWebP(f *testing.F)   { fuzzFormat(f, "*/*.webp") }
func FuzzNetpbm(f *testing.F) { fuzzFormat(f, "*/*.p?m", []byte("P2 2 1 9 1 2 P1 1 1 0")) }
func FuzzNPY(f *testing.F)    { fuzzFormat(f, "*/*.npy", npyOf("'<f2'", "1, 2, 1, 1", "abcd")) }
func FuzzTIFF(f *testing.F)   { fuzzFormat(f, "*/*.tif") }

func FuzzBMP(f *testing.F) {
	fuzzFormat(f, "*/*.bmp", bmpOf(4, 2, 4, bmpRuns4, bmpGrays, "\x03\x12\x00\x02\x01\x01\x00\x01"), bmpOf(1, 1, 16, bmpMasks, bmpGrays, "ab"))
}

// FuzzTIFFTags changes the values of tags, which changes to bytes seldom do in
// a way that keeps the directory whole.
func FuzzTIFFTags(f *testing.F) {
	numbers := []uint16{
		ifd.TagWidth, ifd.TagHeight, ifd.TagBitsPerSample, ifd.TagSamplesPerPixel, ifd.TagPhotometric, ifd.TagCompression, ifd.TagPlanar, ifd.TagSampleFormat,
		ifd.TagPredictor, ifd.TagExtraSamples, ifd.TagRowsPerStrip, ifd.TagTileWidth, ifd.TagTileHeight, ifd.TagSubsampling, ifd.TagOrientation,
		ifd.TagT4Options, ifd.TagOldJPEGHeader, ifd.TagColorMap, ifd.TagStripOffsets, ifd.TagGeoKeys,
	}
	pixels := bytes.Repeat([]byte{1, 200, 255}, 99)
	f.Add([]byte{3, 3, 8, 3, 6, 1}, pixels)
	f.Add([]byte{3, 3, 2, 2, 3, 1, 2, 0, 0, 2, 0, 2, 2, 0, 0, 0, 0, 9}, pixels)
	f.Add([]byte{3, 3, 32, 2, 1, 8, 1, 3, 3, 1}, []byte(deflated(pixels)))
	f.Add([]byte{8, 8, 8, 3, 6, 6, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 8, 0, 9}, jpegOf(f, randomColors(1, 8, 8)))
	f.Fuzz(func(t *testing.T, values, data []byte) {
		all := tags{ifd.TagStripOffsets: slices.Repeat([]int{8}, 48), ifd.TagStripByteCounts: slices.Repeat([]int{len(data)}, 48)}
		for i, v := range values[:min(len(values), len(numbers))] {
			if v > 0 {
				all[numbers[i]] = slices.Repeat([]int{int(v)}, 48)
			}
		}
		if all[ifd.TagBitsPerSample] != nil && all[ifd.TagSamplesPerPixel] == nil {
			all[ifd.TagSamplesPerPixel] = []int{1}
		}
		checkReading(t, tiffOf(string(data), all), fuzzOptions[len(values)%len(fuzzOptions)])
	})
}

// checkSplitting holds for any bytes: they give classified refusals and frames that
// open. It returns the frames, and whether there was a refusal or a warning.
func checkSplitting(t *testing.T, r io.Reader) (frames [][]byte, faulty bool) {
	s := NewSplitter(r, small(Options{}))
	s.Warn = func(StreamWarning) { faulty = true }
	frames, errs := split(s)
	for i, err := range errs {
		if err == nil {
			mustOpen(t, frames[i], small(Options{}))
		} else if !isRefusal(err) {
			t.Fatal(err)
		}
		faulty = faulty || err != nil
	}
	return frames, faulty
}

func FuzzStream(f *testing.F) {
	for _, frame := range streamFrames(f) {
		f.Add(slices.Concat(frame, frame))
		f.Add(slices.Concat(frame[3:], frame[:len(frame)/2], frame, []byte(section), frame))
	}
	f.Add([]byte("YUV4MPEG2 W2 H1 C420p10 F1:1\nFRAME\n12345678FRAME Ip\n12345678"))
	f.Fuzz(func(t *testing.T, data []byte) {
		checkReading(t, data, Options{})
		frames, faulty := checkSplitting(t, bytes.NewReader(data))
		slowly, slowlyFaulty := checkSplitting(t, iotest.OneByteReader(bytes.NewReader(data)))
		// Some faults show only in bytes after a frame, for which it does not wait.
		if faulty != slowlyFaulty || !faulty && !slices.EqualFunc(frames, slowly, bytes.Equal) {
			t.Fatal("the frames depend on the size of reads")
		}
	})
}

// TestDamageAtAnyByte is the part of fuzzing that needs no luck.
func TestDamageAtAnyByte(t *testing.T) {
	step := 37
	if testing.Short() {
		step = 211
	}
	for i, path := range samplePaths(t, "*/*") {
		t.Run(path, func(t *testing.T) {
			data := load(t, path)
			for at := i % step; at < len(data); at += step {
				for _, b := range []byte{0, 0xff, data[at] + 1} {
					checkReading(t, withPNGChecksums(patched(data, at, string([]byte{b}))), fuzzOptions[at%len(fuzzOptions)])
				}
			}
		})
	}
}
