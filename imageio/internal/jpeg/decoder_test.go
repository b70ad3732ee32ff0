package jpeg

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"image"
	"image/jpeg"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

// The size of the picture that testdata/make.sh saves.
const width, height = 37, 35

func load(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func sampleNames(t testing.TB) []string {
	t.Helper()
	names, _ := filepath.Glob("testdata/*.jpg")
	if len(names) == 0 {
		t.Fatal("no samples")
	}
	for i := range names {
		names[i] = filepath.Base(names[i])
	}
	return names
}

func requestFor(file []byte, kept int) request {
	return request{width, height, bytes.Contains(file, []byte{0xff, MarkerProgressive}), kept}
}

// pixels returns the kept components, interleaved.
func pixels(d *decoder, r io.Reader, want request) ([]byte, error) {
	if err := d.Decode(context.Background(), bufio.NewReader(r), want); err != nil {
		return nil, err
	}
	all := make([]byte, d.Width*d.Height*want.Kept)
	for y := range d.Height {
		for c := range want.Kept {
			d.Interleave(all[y*d.Width*want.Kept+c:], want.Kept, c, y)
		}
	}
	return all, nil
}

func mustDecode(t testing.TB, d *decoder, file []byte, kept int) []byte {
	t.Helper()
	all, err := pixels(d, bytes.NewReader(file), requestFor(file, kept))
	if err != nil {
		t.Fatal(err)
	}
	return all
}

// expectClose allows two correct decoders to round a few samples differently.
func expectClose(t *testing.T, got, want []byte, share float64) {
	t.Helper()
	differing := 0
	for i := range want {
		if difference := int(got[i]) - int(want[i]); difference < -1 || difference > 1 {
			t.Fatalf("sample %d is %d, want %d", i, got[i], want[i])
		} else if difference != 0 {
			differing++
		}
	}
	if len(got) != len(want) || float64(differing) > share*float64(len(want))+8 {
		t.Errorf("%d of %d samples differ from the %d wanted", differing, len(got), len(want))
	}
}

func TestSamplesAreLibjpegs(t *testing.T) {
	var d decoder // one for all, as in a stream
	for _, name := range sampleNames(t) {
		t.Run(name, func(t *testing.T) {
			sampling, _, _ := strings.Cut(name, ".")
			file, reference := load(t, name), load(t, sampling+".ppm")
			got := mustDecode(t, &d, file, 3)
			expectClose(t, got, reference[len(reference)-3*width*height:], 0.01)
			if !bytes.Equal(got, mustDecode(t, new(decoder), load(t, sampling+".plain.jpg"), 3)) {
				t.Error("the same coefficients give other samples")
			}
			for i, sample := range mustDecode(t, &d, file, 1) {
				if sample != got[3*i] {
					t.Fatalf("pixel %d depends on the components kept", i)
				}
			}
			slowly, err := pixels(&d, iotest.OneByteReader(bytes.NewReader(file)), requestFor(file, 3))
			if err != nil || !bytes.Equal(slowly, got) {
				t.Errorf("the samples depend on the size of reads; error %v", err)
			}
		})
	}
}

func TestRandomPicturesAsImageJPEGReadsThem(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var d decoder
	for range 60 {
		// The larger ones span many chunks of input.
		picture := image.NewRGBA(image.Rect(0, 0, 1+random.IntN(1<<random.IntN(10)), 1+random.IntN(1<<random.IntN(10))))
		noise := 1 << random.IntN(9)
		for i := range picture.Pix {
			picture.Pix[i] = byte(i/picture.Stride + random.IntN(noise))
		}
		var file bytes.Buffer
		if err := jpeg.Encode(&file, picture, &jpeg.Options{Quality: 100 - random.IntN(1+random.IntN(100))}); err != nil {
			t.Fatal(err)
		}
		size := picture.Rect.Size()
		got, err := pixels(&d, bytes.NewReader(file.Bytes()), request{Width: size.X, Height: size.Y, Kept: 3})
		twin, twinErr := jpeg.Decode(&file)
		if err != nil || twinErr != nil {
			t.Fatal(err, twinErr)
		}
		var want []byte
		for i := range size.X * size.Y {
			c := twin.(*image.YCbCr).YCbCrAt(i%size.X, i/size.X)
			want = append(want, c.Y, c.Cb, c.Cr)
		}
		expectClose(t, got, want, 0.1)
	}
}

func TestInverseIsTheDefinition(t *testing.T) {
	basis := func(frequency, place int) float64 {
		if frequency == 0 {
			return math.Sqrt(0.125)
		}
		return math.Cos(float64((2*place+1)*frequency)*math.Pi/16) / 2
	}
	random := rand.New(rand.NewPCG(3, 4))
	for range 500 {
		var b block
		var steps [64]uint16
		for range 1 << random.IntN(8) {
			i := random.IntN(64)
			steps[i] = uint16(1 + random.IntN(1<<random.IntN(9)))
			b[i] = int16(random.NormFloat64() * 150 / float64(steps[i]))
		}
		var got [64]byte
		factors := factorsOf(&steps)
		b.inverse(&factors, got[:], 8)
		for place, sample := range got {
			exact := 128.0
			for i, coefficient := range b {
				exact += float64(coefficient) * float64(steps[i]) * basis(i%8, place%8) * basis(i/8, place/8)
			}
			if math.Abs(float64(sample)-min(max(exact, 0), 255)) > 0.51 {
				t.Fatalf("sample %d of %v is %d, want %.3f", place, b, sample, exact)
			}
		}
	}
}

func TestEarlyEndIsNeverFilledIn(t *testing.T) {
	var d decoder
	for _, name := range []string{"2x2.plain.jpg", "2x2.apart.jpg"} {
		file := load(t, name)
		mustDecode(t, &d, file, 3) // so that the right samples are at hand
		for size := range len(file) - 2 {
			if _, err := pixels(&d, bytes.NewReader(append(file[:size:size], 0xff, MarkerEnd)), requestFor(file, 3)); err == nil {
				t.Fatalf("%s ended after %d of %d bytes is read", name, size, len(file))
			}
		}
	}
}

func TestHarmlessOddities(t *testing.T) {
	file := load(t, "2x2.apart.jpg")
	want := mustDecode(t, new(decoder), file, 3)
	for name, change := range map[string][2]string{
		"padding before a marker":  {"\xff\xd1", "\xff\xff\xff\xd1"},
		"bytes before a restart":   {"\xff\xd1", strings.Repeat("x", 3*chunkBytes) + "\xff\xd1"},
		"bytes between segments":   {"\xff\xda", "ab\xff\x00\xff\xda"},
		"a comment":                {"\xff\xda", "\xff\xfe\x00\x04\xff\xd9\xff\xda"},
		"a restart after the last": {"\xff\xd9", "\xff\xd0\xff\xd9"},
		"nonsense for the band":    {"\x00\x3f\x00", "\x00\x00\x00"},
	} {
		odd := bytes.ReplaceAll(file, []byte(change[0]), []byte(change[1]))
		if got, err := pixels(new(decoder), bytes.NewReader(odd), requestFor(file, 3)); err != nil || !bytes.Equal(got, want) || bytes.Equal(odd, file) {
			t.Errorf("%s: not the same picture; error %v", name, err)
		}
	}
}

func TestDamageIsNamed(t *testing.T) {
	// Each change overwrites bytes from an offset after the first such marker.
	for fragment, c := range map[string]struct {
		name   string
		marker byte
		offset int
		with   string
	}{
		"not the one expected":        {"1x1.plain.jpg", MarkerBaseline, 5, "\xff\xff"},
		"component 1 of":              {"1x1.plain.jpg", MarkerBaseline, 11, "\x51"},
		"component 2 of":              {"1x1.plain.jpg", MarkerBaseline, 13, "R"},
		"quantization table that":     {"1x1.plain.jpg", MarkerBaseline, 12, "\x03"},
		"quantization table is":       {"1x1.plain.jpg", markerQuantization, 4, "\x10"},
		"Huffman table is":            {"1x1.plain.jpg", markerHuffman, 5, "\x03"},
		"Huffman table that":          {"1x1.plain.jpg", MarkerScan, 6, "\x03"},
		"unknown or repeated":         {"1x1.plain.jpg", MarkerScan, 5, "G"},
		"unknown Huffman code":        {"1x1.plain.jpg", MarkerScan, 14, "\xff\x00\xff\x00"},
		"past the end of a block":     {"1x1.plain.jpg", MarkerScan, 14, "\x3f\xcf\xf9\xff\x00\x3f\xfe\xb0"}, // 48 zeros, and a value after 15 more
		"restart marker 3 is missing": {"1x1.apart.jpg", markerRestart0 + 2, 1, "\xd3"},
		"unknown marker 0xde":         {"1x1.progressive.jpg", MarkerScan, 1, "\xde"},
		"impossible coefficients":     {"1x1.progressive.jpg", MarkerScan, 12, "\x05"},
	} {
		file := load(t, c.name)
		copy(file[bytes.Index(file, []byte{0xff, c.marker})+c.offset:], c.with)
		if _, err := pixels(new(decoder), bytes.NewReader(file), requestFor(file, 3)); err == nil || !strings.Contains(err.Error(), fragment) {
			t.Errorf("error = %v, want %q", err, fragment)
		}
	}
}

func TestCancelledDecoding(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	file := load(t, "1x1.progressive.jpg")
	if err := new(decoder).Decode(ctx, bufio.NewReader(bytes.NewReader(file)), requestFor(file, 1)); !errors.Is(err, context.Canceled) {
		t.Errorf("error = %v", err)
	}
}

// FuzzDecode holds that no bytes cause a panic, or bring out anything of the
// picture before.
func FuzzDecode(f *testing.F) {
	for i, name := range sampleNames(f) {
		f.Add(load(f, name), uint8(i))
	}
	earlier := load(f, "2x2.restarts.jpg")
	f.Fuzz(func(t *testing.T, file []byte, kept uint8) {
		var used decoder
		mustDecode(t, &used, earlier, 3)
		wanted := requestFor(file, 1+int(kept%3))
		got, err := pixels(&used, bytes.NewReader(file), wanted)
		want, freshErr := pixels(new(decoder), bytes.NewReader(file), wanted)
		if (err == nil) != (freshErr == nil) || !slices.Equal(got, want) {
			t.Fatalf("a used decoder gives other samples than a fresh one; errors %v and %v", err, freshErr)
		}
	})
}
