package imageio

import (
	"bytes"
	"context"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio/internal/ifd"
)

var (
	wantGray  = Channels{GrayChannel, 1}
	wantColor = Channels{ColorChannels, 3}
)

func wantBands(count int) Channels { return Channels{BandChannels, count} }

func readPicture(t *testing.T, data []byte, options Options, want Channels) (got Picture, warning string, err error) {
	t.Helper()
	var d Decoder
	_, err = d.DecodePicture(t.Context(), mustOpen(t, data, options), 0, want, &got)
	return got, d.Warning(), err
}

func mustReadPicture(t *testing.T, data []byte, options Options, want Channels) Picture {
	t.Helper()
	got, _, err := readPicture(t, data, options, want)
	if err != nil {
		t.Fatal(err)
	}
	return got
}

// near compares values up to a tolerance. NaN is near only to itself.
func near(got []float32, want []float64, tolerance float64) bool {
	return slices.EqualFunc(got, want, func(g float32, w float64) bool {
		return math.Abs(float64(g)-float64(float32(w))) <= tolerance || math.IsNaN(float64(g)) && math.IsNaN(w)
	})
}

// One decoder and one picture serve all files, so nothing may be left from the last.
func TestPlanesAreTheChannelsThatDecodeGives(t *testing.T) {
	var d Decoder
	var got Picture
	for _, path := range samplePaths(t, "*/*") {
		data := load(t, path)
		for _, options := range []Options{{}, {Invert: true}, {Range: "40:200"}, {Range: "auto"}} {
			gray := mustRead(t, data, options)[0]
			for _, want := range []Channels{wantColor, wantGray} {
				if _, err := d.DecodePicture(t.Context(), mustOpen(t, data, options), 0, want, &got); err != nil {
					t.Fatalf("%s: %v", path, err)
				}
				if distance([]Gray{got.Gray}, []Gray{gray}) != 0 || got.Kind == ColorChannels && want == wantGray {
					t.Errorf("%s with %+v for %v: the %s has other grays than Decode gives", path, options, want, got.Kind)
				}
				names := map[ChannelKind][]string{GrayChannel: {""}, ColorChannels: {"red", "green", "blue"}}[got.Kind]
				if len(got.Planes) != len(names) {
					t.Fatalf("%s: %d planes of %s", path, len(got.Planes), got.Kind)
				}
				// Signed samples keep their zero, and each channel would find a range of its own.
				if strings.Contains(path, "signed") && options.Range == "" || options.Range == "auto" && got.Kind != GrayChannel {
					continue
				}
				for i, name := range names {
					options := options
					options.Channel = name
					pages, err := read(data, options)
					if err != nil && strings.Contains(err.Error(), "only luma is read") {
						// Decode has no colours to compare with, but this picture is gray.
						if d := distance([]Gray{{got.Width, got.Height, got.Planes[i]}}, []Gray{gray}); d > 1.5 {
							t.Errorf("%s: plane %d is %v levels from the luma", path, i, d)
						}
					} else if err != nil || !slices.Equal(got.Planes[i], pages[0].Pix) {
						t.Errorf("%s with %+v: plane %d differs from Decode, error %v", path, options, i, err)
					}
				}
			}
		}
	}
}

func TestLosslessFormatsGiveTheSamePlanes(t *testing.T) {
	for _, path := range samplePaths(t, "*/*") {
		folder := filepath.Base(filepath.Dir(path))
		if folder == "lossy" || strings.Contains(path, "signed") {
			continue
		}
		want := mustReadPicture(t, sample(t, folder+"/reference.*"), Options{}, Channels{})
		got := mustReadPicture(t, load(t, path), Options{}, wantColor)
		if folder == "color" && (got.Kind != ColorChannels || want.Kind != ColorChannels) {
			t.Fatalf("%s is %s", path, got.Kind)
		}
		for i, plane := range got.Planes {
			if !slices.Equal(plane, want.Planes[i%len(want.Planes)]) {
				t.Errorf("%s: plane %d differs from the reference", path, i)
			}
		}
	}
}

// The pictures are wider than a batch, and the PNG has every degree of opacity.
func TestFastPathsForColor(t *testing.T) {
	colors := randomColors(8, 700, 9)
	opaque := randomColors(8, 700, 9)
	for i := 3; i < len(opaque.Pix); i += 4 {
		opaque.Pix[i] = 255
	}
	for name, data := range map[string][]byte{"RGBA": pngOf(t, colors), "RGB": pngOf(t, opaque), "JPEG": jpegOf(t, opaque)} {
		got := mustReadPicture(t, data, Options{}, Channels{})
		if got.Kind != ColorChannels || !slices.Equal(got.Pix, mustRead(t, data, Options{})[0].Pix) {
			t.Fatalf("%s: the %s has other grays than Decode gives", name, got.Kind)
		}
		count := map[string]int{"RGBA": 4, "RGB": 3, "JPEG": 3}[name]
		bands := mustReadPicture(t, data, Options{}, wantBands(count))
		for i, channel := range []string{"red", "green", "blue"} {
			if !slices.Equal(got.Planes[i], mustRead(t, data, Options{Channel: channel})[0].Pix) {
				t.Errorf("%s: %s differs from Decode", name, channel)
			}
		}
		for i := range count {
			if !slices.Equal(bands.Planes[i], mustRead(t, data, Options{Channel: strconv.Itoa(i)})[0].Pix) {
				t.Errorf("%s: band %d differs from Decode", name, i)
			}
		}
	}
}

func TestPlanesOfSmallPictures(t *testing.T) {
	type planes = [][]float64
	nan, inf := math.NaN(), float32(math.Inf(1))
	samples := func(data string, width, count int, more tags) []byte {
		more[ifd.TagWidth], more[ifd.TagSamplesPerPixel] = []int{width}, []int{count}
		return tiffOf(data, more)
	}
	falseAlpha := samples("\x33\xff\x66\x00", 2, 2, tags{ifd.TagExtraSamples: {2}})
	floats := npyOf("'<f4'", "1, 5", floatBytes(-2, 6, 0, float32(nan), inf))
	const rounding = 0.01 // of colours stored as YCbCr
	for name, test := range map[string]struct {
		data      []byte
		options   Options
		want      Channels
		kind      ChannelKind
		planes    planes
		grays     []float64
		tolerance float64
	}{
		"floats":          {data: floats, kind: GrayChannel, planes: planes{{-2, 6, 0, nan, nan}}, grays: []float64{0, 1, 0.25, 0, 0}},
		"inverted floats": {data: floats, options: Options{Invert: true}, kind: GrayChannel, planes: planes{{3, -5, 1, nan, nan}}, grays: []float64{1, 0, 0.75, 1, 1}},
		"floats in a range": {data: floats, options: Options{Range: "-1:1"}, kind: GrayChannel,
			planes: planes{{0, 1, 0.5, nan, nan}}, grays: []float64{0, 1, 0.5, 0, 1}},
		"tiny floats": {data: npyOf("'<f4'", "1, 2", floatBytes(1e-12, 0.123)), kind: GrayChannel, planes: planes{{1e-12, 0.123}}, grays: []float64{0, 0.123}},
		"12 bits in 16": {data: []byte("P2 3 1 65535 100 300 900\n"), want: wantColor, kind: GrayChannel,
			planes: planes{{100. / 65535, 300. / 65535, 900. / 65535}}, grays: []float64{0, 0.25, 1}},
		"small signed integers": {data: npyOf("'<i4'", "1, 3", "\xff\xff\xff\xff\x00\x00\x00\x00\x03\x00\x00\x00"), kind: GrayChannel,
			planes: planes{{-1. / math.MaxInt32, 0, 3. / math.MaxInt32}}, grays: []float64{0, 0.25, 1}},
		"no data": {data: tiffOf("\x33\xff", tags{ifd.TagWidth: {2}, ifd.TagHeight: {2}, ifd.TagRowsPerStrip: {1}, ifd.TagStripOffsets: {0, 8}}, ifd.TextEntry(ifd.TagNoData, "255")),
			kind: GrayChannel, planes: planes{{nan, nan, 0.2, nan}}, grays: []float64{1, 1, 0.2, 1}},
		"false alpha":              {data: falseAlpha, kind: BandChannels, planes: planes{{0.2, 0.4}, {1, 0}}, grays: []float64{0.6, 0.2}},
		"alpha, if gray is wanted": {data: falseAlpha, want: wantGray, kind: GrayChannel, planes: planes{{0.2, 1}}, grays: []float64{0.2, 1}},
		"one chosen band":          {data: falseAlpha, options: Options{Channel: "1"}, want: wantBands(1), kind: GrayChannel, planes: planes{{1, 0}}, grays: []float64{1, 0}},
		"opaque alpha":             {data: npyOf("'|u1'", "1, 1, 4", "\xff\x00\x00\xff"), kind: ColorChannels, planes: planes{{1}, {0}, {0}}, grays: []float64{0.299}},
		"a fourth band beyond 1": {data: npyOf("'<f4'", "1, 2, 4", floatBytes(1, 2, 3, 4, 5, 6, 7, 8)), kind: BandChannels,
			planes: planes{{1, 5}, {2, 6}, {3, 7}, {4, 8}}, grays: []float64{0, 1}},
		"RGB and infrared": {data: samples("\x00\x33\x66\x99", 1, 4, tags{ifd.TagPhotometric: {2}, ifd.TagExtraSamples: {0}}), kind: BandChannels,
			planes: planes{{0}, {0.2}, {0.4}, {0.6}}, grays: []float64{0.3}},
		"planar bands, mirrored": {data: samples("\x00\x33\x66\x99", 2, 2, tags{ifd.TagPlanar: {2}, ifd.TagStripOffsets: {8, 10}, ifd.TagOrientation: {2}}),
			want: wantBands(2), kind: BandChannels, planes: planes{{0.2, 0}, {0.6, 0.4}}, grays: []float64{0.4, 0.2}},
		"a gray palette":   {data: bmpOf(1, 1, 8, 0, bmpGrays, "\x01..."), kind: GrayChannel, planes: planes{{0.2}}, grays: []float64{0.2}},
		"a colour palette": {data: bmpOf(1, 1, 8, 0, "\x00\x00\xff\x00", "\x00..."), kind: ColorChannels, planes: planes{{1}, {0}, {0}}, grays: []float64{0.299}},
		"subsampled YCbCr": {data: samples("\x4c\x4c\x4c\x4c\x55\xff", 2, 3, tags{ifd.TagPhotometric: {6}}), kind: ColorChannels,
			planes: planes{{1, 1}, {0, 0}, {0, 0}}, grays: []float64{76. / 255, 76. / 255}, tolerance: rounding},
		"video": {data: []byte("YUV4MPEG2 W3 H1 C420\nFRAME\n\x51\x51\x29\x5a\xf0\xf0\x6e"), kind: ColorChannels,
			planes: planes{{1, 1, 0}, {0, 0, 0}, {0, 0, 1}}, grays: []float64{65. / 219, 65. / 219, 25. / 219}, tolerance: rounding},
	} {
		got, warning, err := readPicture(t, test.data, test.options, test.want)
		samePlane := func(got []float32, want []float64) bool { return near(got, want, test.tolerance) }
		if err != nil || warning != "" || got.Kind != test.kind || !slices.EqualFunc(got.Planes, test.planes, samePlane) || !near(got.Pix, test.grays, 1e-6) {
			t.Errorf("%s: got %+v, warning %q, error %v; want the %s %v and the grays %v", name, got, warning, err, test.kind, test.planes, test.grays)
		}
	}
}

func TestOtherWarningsStayWithPlanes(t *testing.T) {
	for fragment, data := range map[string][]byte{
		"signed bytes":       npyOf("'|i1'", "1, 2", "\xff\x01"),
		"no sample is a fin": npyOf("'<f4'", "1, 1", floatBytes(float32(math.NaN()))),
	} {
		if _, warning, err := readPicture(t, data, Options{}, Channels{}); err != nil || !strings.Contains(warning, fragment) {
			t.Errorf("warning %q, error %v; want %q", warning, err, fragment)
		}
	}
}

func TestWrongChannelsAreRefused(t *testing.T) {
	const side = 512
	rgb := append([]byte("P6 512 512 255\n"), make([]byte, 3*side*side)...)
	var err error
	taken := allocated(func() { _, _, err = readPicture(t, rgb, Options{}, wantBands(5)) })
	expectRefusal(t, err, ErrUnsupported, "the picture has 3 channels, but 5 are needed")
	if taken >= 4*side*side {
		t.Errorf("the refusal took %d bytes", taken)
	}
	_, _, err = readPicture(t, rgb, Options{Channel: "red"}, wantBands(3))
	expectRefusal(t, err, ErrUnsupported, "--channel red picks one channel, but 3 are needed")
	for want, name := range map[Channels]string{wantGray: "gray", wantColor: "colour or gray"} {
		_, _, err = readPicture(t, npyOf("'|u1'", "1, 1, 2", "ab"), Options{}, want)
		expectRefusal(t, err, ErrUnsupported, "2 channels that are not colours, but "+name+" is needed; --channel 0 to 1 picks one")
	}
	for _, want := range []Channels{{Count: 3}, {"colour", 3}, {GrayChannel, 2}, {BandChannels, 0}} {
		if _, _, err := readPicture(t, rgb, Options{}, want); err == nil || isRefusal(err) {
			t.Errorf("%v: error %v", want, err)
		}
	}
	sparse := tiffOf("", tags{ifd.TagWidth: {1024}, ifd.TagHeight: {1024}, ifd.TagSamplesPerPixel: {65}, ifd.TagStripOffsets: {0}}, ifd.TextEntry(ifd.TagNoData, "0"))
	_, _, err = readPicture(t, sparse, Options{MaxPixels: 1 << 20}, Channels{})
	expectRefusal(t, err, ErrTooLarge, "65 channels of 1048576 pixels")
}

func TestHeaderBoundsTheMemoryForColor(t *testing.T) {
	const width, height = 1000, 900
	files := [][]byte{jpegOf(t, randomColors(0, width, height))}
	for _, path := range samplePaths(t, "lossy/*") {
		files = append(files, load(t, path))
	}
	for i, data := range files {
		f, header := mustOpen(t, data, Options{}), headerOf(t, data)
		var d Decoder
		var got Picture
		var err error
		decode := func() { _, err = d.DecodePicture(t.Context(), f, 0, wantColor, &got) }
		taken := allocated(decode)
		if planes := int64(4 * len(got.Pix) * (1 + len(got.Planes))); err != nil || taken > header.Memory+planes {
			t.Errorf("file %d takes %d bytes, of which %d were foretold; error %v", i, taken-planes, header.Memory, err)
		}
		if i > 0 {
			continue
		}
		if again := allocated(decode); again > width*height {
			t.Errorf("the same picture again takes %d bytes", again)
		}
	}
}

func TestPictureIsEmptyAfterAnError(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	data := append([]byte("P6 2 2 255\n"), bytes.Repeat([]byte{1, 2, 3}, 4)...)
	got := mustReadPicture(t, data, Options{}, Channels{})
	_, err := new(Decoder).DecodePicture(ctx, mustOpen(t, data, Options{}), 0, Channels{}, &got)
	if !errors.Is(err, context.Canceled) || len(got.Pix)+len(got.Planes)+got.Width > 0 || got.Kind != "" {
		t.Errorf("got %+v, error %v", got, err)
	}
}
