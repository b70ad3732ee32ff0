package imageio

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"image"
	"image/color"
	"image/gif"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio/internal/ifd"
)

func npyOf(descr, shape, data string) []byte {
	header := fmt.Sprintf("{'descr': %s, 'fortran_order': False, 'shape': (%s), }\n", descr, shape)
	return append(binary.LittleEndian.AppendUint16([]byte(npyMagic+"\x01\x00"), uint16(len(header))), header+data...)
}

// bmpOf joins headers, then a palette or masks, then pixels.
func bmpOf(width, height, bits, compression int32, table, pixels string) []byte {
	fields := []int32{0, 0, 54 + int32(len(table)), 40, width, height, 1 | bits<<16, compression, 0, 11811, 5906, 0, 0}
	file, _ := binary.Append([]byte("BM"), binary.LittleEndian, fields)
	return append(file, table+pixels...)
}

const bmpGrays = "\x00\x00\x00\x00\x33\x33\x33\x00\xff\xff\xff\x00"

func pngFrom(width, height int, rows []byte, before ...string) []byte {
	file := []byte(pngMagic)
	header, _ := binary.Append([]byte("IHDR"), binary.BigEndian, []int32{int32(width), int32(height)})
	for _, chunk := range append(append([]string{string(header) + "\x08\x00\x00\x00\x00"}, before...), "IDAT"+deflated(rows), "IEND") {
		file = binary.BigEndian.AppendUint32(file, uint32(len(chunk)-4))
		file = binary.BigEndian.AppendUint32(append(file, chunk...), crc32.ChecksumIEEE([]byte(chunk)))
	}
	return file
}

func TestSmallFiles(t *testing.T) {
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	floats := npyOf("'<f4'", "1, 6", floatBytes(-1, 0.25, 3, nan, inf, -inf))
	for name, c := range map[string]struct {
		file    []byte
		options Options
		want    []float64
	}{
		"floats are clamped":     {floats, Options{}, []float64{0, 0.25, 1, 0, 1, 0}},
		"floats in a range":      {floats, Options{Range: " -1 : 4 "}, []float64{0, 0.25, 0.8, 0, 1, 0}},
		"floats in their own":    {floats, Options{Range: "auto", Invert: true}, []float64{1, 0.6875, 0, 1, 0, 1}},
		"a flat page on auto":    {[]byte("P5 2 1 255 \x33\x33"), Options{Range: "auto"}, []float64{0.2, 0.2}},
		"one of two classes":     {npyOf("'|u1'", "1, 2, 2", "\x00\x33\xff\x66"), Options{Channel: "1"}, []float64{0.2, 0.4}},
		"channels first":         {npyOf("'|u1'", "1, 2, 1, 5", "abcde\x00\x33\x66\x99\xff"), Options{Channel: "1"}, []float64{0, 0.2, 0.4, 0.6, 1}},
		"a batch of pictures":    {npyOf("'|u1'", "2, 1, 1, 3", "\x33\x33\x33\xff\x00\x00"), Options{}, []float64{0.2, 0.299}},
		"comments and CRLF":      {[]byte("P5\r\n# a\r\n2 1#b\r\n50\r\n\n\x32"), Options{}, []float64{0.2, 1}},
		"a first pixel like LF":  {[]byte("P5\r2 1\r50\r\n\x32"), Options{}, []float64{0.2, 1}},
		"bits without spaces":    {[]byte("P1 3 1 010"), Options{}, []float64{1, 0, 1}},
		"PFM, bottom row first":  {[]byte("Pf 1 2 -1\n" + floatBytes(0.25, 0.5)), Options{}, []float64{0.5, 0.25}},
		"alpha alone":            {[]byte("P7\nWIDTH 1\nHEIGHT 1\nDEPTH 2\nMAXVAL 5\nENDHDR\n\x00\x02"), Options{Channel: "alpha"}, []float64{0.4}},
		"a transparent gray":     {pngFrom(2, 1, []byte{0, 51, 102}, "tRNS\x00\x33"), Options{}, []float64{1, 0.4}},
		"limited-range video":    {[]byte("YUV4MPEG2 W3 H1\nFRAME\n\x10\xeb\xffuuvv"), Options{}, []float64{0, 1, 1}},
		"full-range video":       {[]byte("YUV4MPEG2 W1 H1 C444 XCOLORRANGE=FULL\nFRAME Ip\n\x33uv"), Options{}, []float64{0.2}},
		"10-bit video":           {[]byte("YUV4MPEG2 W1 H1 Cmono10\nFRAME\n\xff\x03"), Options{}, []float64{1}},
		"BMP from the top":       {bmpOf(1, -2, 2, bmpPlain, bmpGrays, "\x40...\x80"), Options{}, []float64{0.2, 1}},
		"BMP of 16 bits":         {bmpOf(2, 1, 16, bmpPlain, "", "\x00\x7c\xff\x7f"), Options{}, []float64{0.299, 1}},
		"BMP with padding bytes": {bmpOf(1, 1, 32, bmpPlain, "", "\x33\x33\x33\x00"), Options{}, []float64{0.2}},
		"BMP runs of 4 bits": {bmpOf(4, 2, 4, bmpRuns4, bmpGrays, "\x03\x12\x00\x00\x00\x02\x01\x00\x00\x03\x21\x20\x00\x01"), Options{},
			[]float64{0, 1, 0.2, 1, 0.2, 1, 0.2, 0}},
	} {
		t.Run(name, func(t *testing.T) { expectGrays(t, c.file, c.options, c.want...) })
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	picture, photo := sample(t, "deep/gray.png"), sample(t, "lossy/l.jpg")
	frameHeader := bytes.Index(photo, []byte{0xff, markerBaseline})
	for fragment, c := range map[string]struct {
		file []byte
		kind error
	}{
		"it is empty":         {nil, ErrTruncated},
		"BMW":                 {[]byte("BMW service record, 2019"), ErrNotImage},
		"PDF":                 {[]byte("%PDF-1.7"), ErrUnsupported},
		"HEIC":                {[]byte("\x00\x00\x00\x18ftypheic"), ErrUnsupported},
		"PNG damaged":         {patched(picture, len(picture)-40, "????"), ErrDamaged},
		"APNG":                {pngFrom(1, 1, []byte{0, 0}, "acTL\x00\x00\x00\x02\x00\x00\x00\x00"), ErrUnsupported},
		"filter 9":            {pngFrom(1, 1, []byte{9, 0}), ErrDamaged},
		"arithmetic":          {patched(photo, frameHeader+1, "\xc9"), ErrUnsupported},
		"12 bits":             {patched(photo, frameHeader+4, "\x0c"), ErrUnsupported},
		"JPEG data":           {append(bytes.Clone(photo[:len(photo)-40]), 0xff, markerEnd), ErrDamaged},
		"more data follows":   {[]byte("P5 1 1 255 ab"), ErrDamaged},
		"exceeds the maximum": {[]byte("P2 1 1 9 10 "), ErrDamaged},
		"a run leaves":        {bmpOf(1, 1, 8, bmpRuns8, bmpGrays, "\x20\x01\x00\x01"), ErrDamaged},
		"embedded JPEG":       {bmpOf(1, 1, 0, 4, "", "x"), ErrUnsupported},
		`"|O"`:                {npyOf("'|O'", "1, 1", "x"), ErrUnsupported},
		"element type":        {npyOf("[('a', '<f4')]", "1, 1", "abcd"), ErrUnsupported},
		"with 1 axes":         {npyOf("'|u1'", "2,", "ab"), ErrUnsupported},
		"--channel 0 to 4":    {npyOf("'|u1'", "20, 20, 5", strings.Repeat("x", 2000)), ErrUnsupported},
	} {
		_, err := read(c.file, Options{})
		expectRefusal(t, err, c.kind, fragment)
	}
}

func TestHostileFilesCostLittle(t *testing.T) {
	const side = 16000 // within the limit on pixels
	huge := func(compression int) tags {
		return tags{ifd.TagWidth: {side}, ifd.TagHeight: {side}, ifd.TagCompression: {compression}}
	}
	photo, drawing := sample(t, "lossy/l.jpg"), sample(t, "gray/plain.gif")
	bigPhoto := patched(photo, bytes.Index(photo, []byte{0xff, markerBaseline})+5, "\x3e\x80\x3e\x80")
	for name, file := range map[string][]byte{
		"PNG":          pngFrom(side, side, []byte{0}),
		"PNG, too big": pngFrom(1<<30, 1<<30, []byte{0}),
		"JPEG":         bigPhoto,
		"PGM":          []byte("P5 16000 16000 255 x"),
		"PGM as text":  []byte("P2 16000 16000 255 1 "),
		"Y4M":          []byte("YUV4MPEG2 W16000 H16000\nFRAME\nx"),
		"NumPy":        npyOf("'<f8'", "16000, 16000", "x"),
		"NumPy, vast":  npyOf("'<f8'", "4294967296, 4294967296, 4294967296", "x"),
		"BMP":          bmpOf(side, side, 24, bmpPlain, "", "x"),
		"BMP runs":     bmpOf(side, side, 8, bmpRuns8, bmpGrays, "\x00\x01"),
		"GIF screen":   patched(drawing, 6, "\x80\x3e\x80\x3e"),
		"WebP canvas":  patched(sample(t, "pages/patches.webp"), 24, "\x7f\x3e\x00\x7f\x3e\x00"),
		"TIFF":         tiffOf("x", huge(compressionNone)),
		"TIFF LZW":     tiffOf("xx", huge(compressionLZW)),
		"TIFF zstd":    tiffOf("xx", huge(compressionZstd)),
		"TIFF fax":     tiffOf("\xff", tags{ifd.TagWidth: {side}, ifd.TagHeight: {side}, ifd.TagCompression: {compressionGroup4}, ifd.TagBitsPerSample: {1}}),
		"TIFF strips":  tiffOf("x", tags{ifd.TagHeight: {1 << 24}, ifd.TagRowsPerStrip: {1}}),
		"TIFF tiles":   tiffOf("x", tags{ifd.TagTileWidth: {1 << 30}, ifd.TagTileHeight: {1 << 30}}),
		"JPEG in TIFF": tiffOf(string(bigPhoto), tags{ifd.TagWidth: {8}, ifd.TagCompression: {compressionJPEG}}),
	} {
		var err error
		if taken := allocated(func() { _, err = read(file, Options{}) }); !isRefusal(err) || taken > 1<<20 {
			t.Errorf("%s: took %d bytes, error %v", name, taken, err)
		}
	}
}

func TestSurplusDataIsNotInflated(t *testing.T) {
	zeros := make([]byte, 8<<20)
	for _, file := range [][]byte{pngFrom(1, 1, zeros), tiffOf(deflated(zeros), tags{ifd.TagWidth: {1}, ifd.TagCompression: {compressionDeflate}})} {
		if taken := allocated(func() { expectGrays(t, file, Options{}, 0) }); taken > 1<<20 {
			t.Errorf("one pixel took %d bytes", taken)
		}
	}
}

// withoutHuffmanTables makes a frame as webcams send it.
func withoutHuffmanTables(photo []byte) []byte {
	start := bytes.Index(photo, []byte{0xff, markerHuffman})
	return append(bytes.Clone(photo[:start]), photo[start+2+int(binary.BigEndian.Uint16(photo[start+2:])):]...)
}

func TestWebcamJPEG(t *testing.T) {
	photo := jpegOf(t, randomColors(1, 20, 20))
	if distance(mustRead(t, withoutHuffmanTables(photo), Options{}), mustRead(t, photo, Options{})) != 0 {
		t.Error("the standard tables give another picture")
	}
}

func randomColors(seed uint64, width, height int) *image.NRGBA {
	picture, random := image.NewNRGBA(image.Rect(0, 0, width, height)), rand.New(rand.NewPCG(seed, 0))
	for i := range picture.Pix {
		picture.Pix[i] = byte(i/width + random.IntN(1<<(seed%9)))
	}
	return picture
}

// The sizes cross a batch, and the noise makes the encoder choose every filter.
func TestPNGAgainstPlainArithmetic(t *testing.T) {
	for seed := range uint64(18) {
		picture := randomColors(seed, 1+int(seed)*67, 9)
		for i, got := range mustRead(t, pngOf(t, picture), Options{})[0].Pix {
			p := picture.Pix[4*i:]
			alpha := float64(p[3]) / 255
			want := (0.299*float64(p[0])+0.587*float64(p[1])+0.114*float64(p[2]))/255*alpha + 1 - alpha
			if math.Abs(float64(got)-want) > 1e-6 {
				t.Fatalf("seed %d: pixel %d = %v, want %v", seed, i, got, want)
			}
		}
	}
}

func TestGIFDisposal(t *testing.T) {
	palette := color.Palette{color.Transparent, color.Black, color.Gray{51}, color.Gray{102}}
	frame := func(x int, indices ...uint8) *image.Paletted {
		return &image.Paletted{Pix: indices, Stride: len(indices), Rect: image.Rect(x, 0, x+len(indices), 1), Palette: palette}
	}
	var file bytes.Buffer
	err := gif.EncodeAll(&file, &gif.GIF{
		Image:    []*image.Paletted{frame(0, 1, 1, 0), frame(1, 2, 2), frame(0, 3), frame(1, 0, 3)},
		Disposal: []byte{gif.DisposalNone, gif.DisposalPrevious, gif.DisposalBackground, gif.DisposalNone},
		Delay:    make([]int, 4),
	})
	if err != nil {
		t.Fatal(err)
	}
	expectGrays(t, file.Bytes(), Options{}, 0, 0, 1, 0, 0.2, 0.2, 0.4, 0, 1, 1, 0, 0.4)
}

func TestResolutions(t *testing.T) {
	photo := sample(t, "lossy/l.jpg")
	metric := []ifd.Entry{ifd.RationalEntry(ifd.TagXResolution, 118.11), ifd.RationalEntry(ifd.TagYResolution, 59.055)}
	for name, file := range map[string][]byte{
		"PNG":  pngFrom(1, 1, []byte{0, 0}, "pHYs\x00\x00\x2e\x23\x00\x00\x17\x12\x01"),
		"JPEG": patched(photo, 13, "\x01\x01\x2c\x00\x96"),
		"BMP":  bmpOf(1, 1, 24, bmpPlain, "", "bgr"),
		"TIFF": tiffOf("a", tags{ifd.TagResolutionUnit: {ifd.UnitCentimetre}}, metric...),
		"TIFF on its side": tiffOf("a", tags{ifd.TagOrientation: {6}},
			ifd.RationalEntry(ifd.TagXResolution, 150), ifd.RationalEntry(ifd.TagYResolution, 300)),
	} {
		if got := headerOf(t, file).Resolution; got != (Resolution{300, 150}) {
			t.Errorf("%s: %v", name, got)
		}
	}
}

func TestWarnings(t *testing.T) {
	for fragment, file := range map[string][]byte{
		"span only 291:694":     []byte("P2 2 1 65535 291 694 "),
		"50% of the samples":    npyOf("'<f4'", "1, 2", floatBytes(0, 255)),
		"they span 255:255":     npyOf("'<f4'", "1, 2", floatBytes(255, 255)),
		"no sample is a finite": npyOf("'<f4'", "1, 2", strings.Repeat("\x00\x00\xc0\x7f", 2)),
		"signed bytes":          npyOf("'|i1'", "1, 2", "\x01\xff"),
		"":                      sample(t, "deep/gray.pfm"),
	} {
		var d Decoder
		for _, options := range []Options{{}, {Range: "auto"}, {Range: "0:9"}} {
			if _, err := d.Decode(t.Context(), mustOpen(t, file, options), 0, new(Gray)); err != nil {
				t.Fatal(err)
			}
			if got := d.Warning(); !strings.Contains(got, fragment) || fragment == "" && got != "" {
				t.Errorf("%+v: warning %q, want %q", options, got, fragment)
			}
			fragment = "" // a range is the user's answer to it
		}
	}
}

func TestBadOptions(t *testing.T) {
	for fragment, options := range map[string]Options{
		"LO:HI": {Range: "5"}, "two numbers": {Range: "0:inf"}, "--invert": {Range: "1:0"},
		`"mauve"`: {Channel: "mauve"}, "negative": {MaxPages: -1},
	} {
		if err := options.Validate(); err == nil || !strings.Contains(err.Error(), fragment) {
			t.Errorf("%+v: error %v, want %q", options, err, fragment)
		}
	}
	for channel, fragment := range map[string]string{"1": "no channel 1", "alpha": "no alpha"} {
		_, err := read([]byte("P5 1 1 255 a"), Options{Channel: channel})
		expectRefusal(t, err, ErrUnsupported, fragment)
	}
}
