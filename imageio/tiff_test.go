package imageio

import (
	"bytes"
	"compress/lzw"
	"encoding/binary"
	"image"
	"maps"
	"math"
	"testing"

	"github.com/klauspost/compress/zlib"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/ifd"
)

type tags map[uint16][]int

// A testPage is one strip of 8-bit gray pixels in a row, but for what its tags say.
type testPage struct {
	data  string
	tags  tags
	extra []ifd.Entry
}

func buildTIFF(pages ...testPage) []byte {
	file, link := []byte("II*\x00\x00\x00\x00\x00"), 4
	for _, p := range pages {
		all := tags{
			ifd.TagWidth: {len(p.data)}, ifd.TagHeight: {1}, ifd.TagBitsPerSample: {8}, ifd.TagPhotometric: {photometricBlackIsZero},
			ifd.TagStripOffsets: {len(file)}, ifd.TagStripByteCounts: {len(p.data)},
		}
		maps.Copy(all, p.tags)
		var entries []ifd.Entry
		for tag, values := range all {
			entries = append(entries, ifd.IntegerEntry(tag, ifd.TypeLong, values...))
		}
		trailer, offset := ifd.Encode(append(entries, p.extra...), int64(len(file)+len(p.data)))
		binary.LittleEndian.PutUint32(file[link:], offset)
		file = append(append(file, p.data...), trailer...)
		link = len(file) - 4
	}
	return file
}

func tiffOf(data string, t tags, extra ...ifd.Entry) []byte {
	return buildTIFF(testPage{data, t, extra})
}

func floatBytes(values ...float32) string {
	data, _ := binary.Append(nil, binary.LittleEndian, values)
	return string(data)
}

func deflated(data []byte) string {
	var out bytes.Buffer
	w := zlib.NewWriter(&out)
	_, _ = w.Write(data)
	_ = w.Close()
	return out.String()
}

func TestTIFFDepths(t *testing.T) {
	for bits := 1; bits <= 32; bits++ {
		top := uint64(1)<<bits - 1
		samples := []uint64{top, 0, top / 3}
		data := make([]byte, (3*bits+7)/8)
		for i, sample := range samples {
			if bits%8 == 0 {
				codec.StoreUint(data[i*bits/8:][:bits/8], true, sample)
				continue
			}
			for bit := range bits {
				at := i*bits + bit
				data[at/8] |= byte(sample>>(bits-1-bit)&1) << (7 - at%8)
			}
		}
		expectGrays(t, tiffOf(string(data), tags{ifd.TagWidth: {3}, ifd.TagBitsPerSample: {bits}}), Options{}, 1, 0, float64(top/3)/float64(top))
	}
}

func TestTIFFSamples(t *testing.T) {
	var oldLZW bytes.Buffer
	w := lzw.NewWriter(&oldLZW, lzw.LSB, 8)
	_, _ = w.Write([]byte{0, 51, 255})
	_ = w.Close()
	for name, c := range map[string]struct {
		file []byte
		want []float64
	}{
		"half floats":   {tiffOf("\x00\x38\x00\x3c\x00\xbc\x00\x7e", tags{ifd.TagWidth: {4}, ifd.TagBitsPerSample: {16}, ifd.TagSampleFormat: {3}}), []float64{0.5, 1, 0, 0}},
		"24-bit floats": {tiffOf("\x00\x00\x3e", tags{ifd.TagWidth: {1}, ifd.TagBitsPerSample: {24}, ifd.TagSampleFormat: {3}}), []float64{0.5}},
		"signed bytes":  {tiffOf("\x80\x7f\xb3", tags{ifd.TagSampleFormat: {2}}), []float64{0, 1, 0.2}},
		"old LZW":       {tiffOf(oldLZW.String(), tags{ifd.TagWidth: {3}, ifd.TagCompression: {compressionLZW}}), []float64{0, 0.2, 1}},
		"no lengths":    {tiffOf("\x33", tags{ifd.TagStripByteCounts: nil}), []float64{0.2}},
		"premultiplied": {tiffOf("\x33\x66", tags{ifd.TagWidth: {1}, ifd.TagSamplesPerPixel: {2}, ifd.TagExtraSamples: {1}}), []float64{0.8}},
		"thinned ink": {tiffOf("\x33\x66", tags{ifd.TagWidth: {1}, ifd.TagSamplesPerPixel: {2}, ifd.TagExtraSamples: {1}, ifd.TagPhotometric: {0}}),
			[]float64{0.8}},
		"RGB and padding": {tiffOf("\x33\x33\x33\x00", tags{ifd.TagWidth: {1}, ifd.TagSamplesPerPixel: {4}, ifd.TagExtraSamples: {0}, ifd.TagPhotometric: {2}}),
			[]float64{0.2}},
		"inks without a photometric tag": {tiffOf("\x00\x00\x00\x33", tags{ifd.TagWidth: {1}, ifd.TagSamplesPerPixel: {4}, ifd.TagInkSet: {1}, ifd.TagPhotometric: nil}),
			[]float64{0.8}},
		"palette in low bytes": {tiffOf("\x40", tags{ifd.TagWidth: {2}, ifd.TagBitsPerSample: {1}, ifd.TagPhotometric: {3}, ifd.TagColorMap: {255, 51, 255, 51, 255, 51}}),
			[]float64{1, 0.2}},
		"palette of 16 bits": {tiffOf("\x40", tags{ifd.TagWidth: {2}, ifd.TagBitsPerSample: {1}, ifd.TagPhotometric: {3}, ifd.TagColorMap: {300, 7, 300, 7, 300, 7}}),
			[]float64{300.0 / 65535, 7.0 / 65535}},
		"subsampled YCbCr": {tiffOf("\x00\x33\x66\x99..\xcc-\xff-..", tags{ifd.TagWidth: {3}, ifd.TagHeight: {2}, ifd.TagSamplesPerPixel: {3}, ifd.TagPhotometric: {6}}),
			[]float64{0, 0.2, 0.8, 0.4, 0.6, 1}},
		"a sparse GeoTIFF": {tiffOf("\x33", tags{ifd.TagHeight: {2}, ifd.TagRowsPerStrip: {1}, ifd.TagStripOffsets: {0, 8}}, ifd.TextEntry(ifd.TagNoData, "255")),
			[]float64{1, 0.2}},
		"thumbnails and masks": {buildTIFF(testPage{data: "t", tags: tags{ifd.TagSubfileType: {1}}}, testPage{data: "\x33\x66"},
			testPage{data: "mm", tags: tags{ifd.TagSubfileType: {4}}}, testPage{data: "\xff", tags: tags{ifd.TagSubfileType: {2}}}), []float64{0.2, 0.4, 1}},
	} {
		t.Run(name, func(t *testing.T) { expectGrays(t, c.file, Options{}, c.want...) })
	}
}

func TestTIFFRefusals(t *testing.T) {
	loop := tiffOf("a", nil)
	copy(loop[len(loop)-4:], loop[4:8])
	badSum := []byte(deflated([]byte("abc")))
	badSum[len(badSum)-1]++
	for fragment, c := range map[string]struct {
		file []byte
		kind error
	}{
		"loop":                 {loop, ErrDamaged},
		"no directory yet":     {[]byte("II*\x00\x00\x00\x00\x00pixels"), ErrTruncated},
		"has not been written": {tiffOf("a", tags{ifd.TagStripOffsets: {0}}), ErrTruncated},
		"checksum":             {tiffOf(string(badSum), tags{ifd.TagWidth: {3}, ifd.TagCompression: {compressionDeflate}}), ErrDamaged},
		"strip 1":              {tiffOf(deflated([]byte("abc")), tags{ifd.TagWidth: {4}, ifd.TagCompression: {compressionDeflate}}), ErrDamaged},
		"at least 2":           {tiffOf("a", tags{ifd.TagHeight: {2}, ifd.TagRowsPerStrip: {1}}), ErrDamaged},
		"JPEG 2000":            {tiffOf("a", tags{ifd.TagCompression: {34712}}), ErrUnsupported},
		"CIE Lab":              {tiffOf("a", tags{ifd.TagPhotometric: {8}}), ErrUnsupported},
		"complex":              {tiffOf("a", tags{ifd.TagSampleFormat: {6}}), ErrUnsupported},
		"different depths":     {tiffOf("ab", tags{ifd.TagWidth: {1}, ifd.TagSamplesPerPixel: {3}, ifd.TagBitsPerSample: {5, 6, 5}}), ErrUnsupported},
		"--channel 0 to 2":     {tiffOf("abc", tags{ifd.TagWidth: {1}, ifd.TagSamplesPerPixel: {3}}), ErrUnsupported},
		"raw file":             {tiffOf("a", tags{ifd.TagDNGVersion: {1}}), ErrUnsupported},
		"volume":               {tiffOf("a", tags{ifd.TagImageDepth: {2}}), ErrUnsupported},
		"stack of 9 pages":     {tiffOf("a", nil, ifd.TextEntry(ifd.TagDescription, "ImageJ=1.54\nimages=9\n")), ErrUnsupported},
	} {
		_, err := read(c.file, Options{})
		expectRefusal(t, err, c.kind, fragment)
	}
}

func TestOnePageFailsAlone(t *testing.T) {
	f := mustOpen(t, buildTIFF(testPage{data: "a", tags: tags{ifd.TagCompression: {34887}}}, testPage{data: "\xff"}), Options{})
	var d Decoder
	var gray Gray
	_, err := d.Decode(t.Context(), f, 0, &gray)
	expectRefusal(t, err, ErrUnsupported, "LERC")
	if _, err := d.Decode(t.Context(), f, 1, &gray); err != nil || gray.Pix[0] != 1 {
		t.Errorf("the second page is %v, error %v", gray, err)
	}
}

func TestOldStyleJPEG(t *testing.T) {
	page, _ := noisyPage(24, 16)
	whole := jpegOf(t, page)
	want := mustRead(t, whole, Options{})
	shape := tags{ifd.TagWidth: {24}, ifd.TagHeight: {16}, ifd.TagCompression: {compressionOldJPEG}}
	if distance(mustRead(t, tiffOf(string(whole), shape), Options{}), want) != 0 {
		t.Error("a strip that is a whole JPEG file is misread")
	}

	// The header of the whole page, and then each half as bare coded data.
	scanEnd := func(file []byte) int { return bytes.Index(file, []byte{0xff, markerScan}) + 10 }
	data := whole[:scanEnd(whole)]
	shape[ifd.TagOldJPEGHeader], shape[ifd.TagRowsPerStrip] = []int{8}, []int{8}
	for y := 0; y < 16; y += 8 {
		half := jpegOf(t, page.SubImage(image.Rect(0, y, 24, y+8)))
		coded := half[scanEnd(half) : len(half)-2]
		shape[ifd.TagStripOffsets] = append(shape[ifd.TagStripOffsets], 8+len(data))
		shape[ifd.TagStripByteCounts] = append(shape[ifd.TagStripByteCounts], len(coded))
		data = append(data, coded...)
	}
	if distance(mustRead(t, tiffOf(string(data), shape), Options{}), want) != 0 {
		t.Error("strips of bare coded data are misread")
	}
}

func TestNoDataIsLeftOutOfTheRange(t *testing.T) {
	file := tiffOf(floatBytes(-math.MaxFloat32, 10, 15, 30), tags{ifd.TagWidth: {4}, ifd.TagBitsPerSample: {32}, ifd.TagSampleFormat: {3}},
		ifd.TextEntry(ifd.TagNoData, "-3.402823466e+38"))
	expectGrays(t, file, Options{Range: "auto"}, 0, 0, 0.25, 1)
}

func TestGeoTagsCarryOver(t *testing.T) {
	scale, _ := binary.Append(nil, binary.LittleEndian, []float64{30, 30, 0})
	entries := []ifd.Entry{
		{Tag: ifd.TagPixelScale, Type: ifd.TypeDouble, Values: scale},
		ifd.IntegerEntry(ifd.TagGeoKeys, ifd.TypeShort, 1, 1, 0, 0), ifd.TextEntry(ifd.TagGeoText, "WGS 84|"),
	}
	for code, kept := range map[int]int{1: len(entries), 3: 0} {
		source := headerOf(t, tiffOf("a", tags{ifd.TagOrientation: {code}}, append(entries, ifd.TextEntry(ifd.TagNoData, "0"))...))
		file, err := new(Encoder).AppendMask(nil, TIFF, &Mask{1, 1, []uint8{1}}, Metadata{Source: source})
		if err != nil {
			t.Fatal(err)
		}
		header, _ := ifd.ReadHeader(codec.Memory(file))
		dir, err := header.ReadDirectory(codec.Memory(file), header.First)
		if err != nil || dir.Has(ifd.TagNoData) {
			t.Fatalf("error %v, or the mask claims that black is no data", err)
		}
		found := 0
		for _, e := range entries {
			if dir.Content(e.Tag) == string(e.Values) && dir.Field(e.Tag).Type == e.Type {
				found++
			}
		}
		if found != kept {
			t.Errorf("orientation %d: %d tags carried over, want %d", code, found, kept)
		}
	}
}

func TestSharedValuesAreNotParsedWithoutEnd(t *testing.T) {
	file := tiffOf("a", nil, ifd.Entry{Tag: ifd.TagTiePoints, Type: ifd.TypeDouble, Values: make([]byte, 1<<19)})
	directory := bytes.Clone(file[binary.LittleEndian.Uint32(file[4:]):])
	for range 200 {
		binary.LittleEndian.PutUint32(file[len(file)-4:], uint32(len(file)))
		file = append(file, directory...)
	}
	_, err := Open(file, Options{})
	expectRefusal(t, err, ErrDamaged, "share their values")
}
