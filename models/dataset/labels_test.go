package dataset

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/internal/testing/filetest"
)

const side = 32

var bounds = image.Rect(0, 0, side, side)

// coverage is a disc with a soft edge, from 0 to 255.
func coverage(i int) int {
	return int(255 * min(max(11.5-math.Hypot(float64(i%side)-15.3, float64(i/side)-16.1), 0), 1))
}

func disc(i int) int { return coverage(i) / 128 }

// quarters cuts the disc into objects 1 to 4, which touch.
func quarters(i int) int { return disc(i) * (1 + i%side/16 + 2*(i/side/16)) }

func times(factor int, value func(int) int) func(int) int {
	return func(i int) int { return factor * value(i) }
}

func either(background, object int) func(int) int {
	return func(i int) int { return background + disc(i)*(object-background) }
}

func pgm(maxValue int, value func(int) int) string {
	text := fmt.Appendln(nil, "P2", side, side, maxValue)
	for i := range side * side {
		text = fmt.Appendln(text, value(i))
	}
	return string(text)
}

func npy[T int8 | int16 | int64 | uint32 | float32](kind string, value func(int) int) string {
	header := fmt.Sprintf("{'descr': '<%s', 'fortran_order': False, 'shape': (%d, %d), }\n", kind, side, side)
	file := fmt.Appendf(nil, "\x93NUMPY\x01\x00%c\x00%s", len(header), header)
	for i := range side * side {
		file, _ = binary.Append(file, binary.LittleEndian, T(value(i))) // a number always encodes
	}
	return string(file)
}

func paletted(t *testing.T, index func(int) int, palette ...color.Color) string {
	m := image.NewPaletted(bounds, palette)
	for i := range m.Pix {
		m.Pix[i] = uint8(index(i))
	}
	var file bytes.Buffer
	filetest.Must(t, png.Encode(&file, m))
	return file.String()
}

// lossy returns a JPEG file, and the same grays in a PNG file.
func lossy(t *testing.T, value func(int) int) (original, converted string) {
	m := image.NewGray(bounds)
	for i := range m.Pix {
		m.Pix[i] = uint8(value(i))
	}
	var jpegFile, pngFile bytes.Buffer
	filetest.Must(t, jpeg.Encode(&jpegFile, m, &jpeg.Options{Quality: 90}))
	decoded, err := jpeg.Decode(bytes.NewReader(jpegFile.Bytes()))
	filetest.Must(t, err)
	filetest.Must(t, png.Encode(&pngFile, decoded))
	return jpegFile.String(), pngFile.String()
}

func load(t *testing.T, set *Set) (examples []*Example) {
	t.Helper()
	for _, source := range set.Sources {
		e, err := source.Load(t.Context())
		filetest.Must(t, err)
		examples = append(examples, e)
	}
	return examples
}

// loadTruths loads a set with these truths, in their order, of pictures of one gray.
func loadTruths(t *testing.T, truths ...string) []*Example {
	t.Helper()
	files := map[string]string{}
	for i, truth := range truths {
		files[fmt.Sprint("in/", i)], files[fmt.Sprint("in/truth/", i)] = pgm(255, either(9, 9)), truth
	}
	set, err := open(t, files)
	filetest.Must(t, err)
	if len(set.Sources) != len(truths) {
		t.Fatalf("%d sources, faults %v", len(set.Sources), set.Faults)
	}
	return load(t, set)
}

func wrongLabels(e *Example, want func(int) int) (wrong int) {
	for i, label := range e.Truth.Pix {
		if int(label) != want(i) {
			wrong++
		}
	}
	return wrong
}

func TestEveryWayToStoreATruthGivesItsMask(t *testing.T) {
	black, white := color.Black, color.White
	red, green := color.RGBA{128, 0, 0, 255}, color.RGBA{0, 255, 0, 255}
	whiteJPEG, whiteConverted := lossy(t, either(0, 255))
	darkJPEG, _ := lossy(t, either(0, 76))
	outlined := func(i int) int { return disc(i) * (1 + coverage(i)/255) }
	for name, c := range map[string]struct{ file, note string }{
		"0 and 255":            {file: pgm(255, either(0, 255))},
		"127 and 128":          {file: pgm(255, either(127, 128))},
		"one bit":              {file: pgm(1, disc)},
		"0 and 1":              {file: pgm(255, disc)},
		"1 and 2":              {file: pgm(255, either(1, 2))},
		"two light grays":      {file: pgm(255, either(200, 255))},
		"1 of 16 bits":         {file: pgm(65535, disc)},
		"255 of 16 bits":       {file: pgm(65535, either(0, 255))},
		"all 16 bits":          {file: pgm(65535, either(0, 65535))},
		"int8":                 {file: npy[int8]("i1", disc)},
		"int16, -1 and 1":      {file: npy[int16]("i2", either(-1, 1))},
		"int64":                {file: npy[int64]("i8", disc)},
		"int64 instances":      {file: npy[int64]("i8", quarters)},
		"uint32":               {file: npy[uint32]("u4", disc)},
		"float instances":      {file: npy[float32]("f4", quarters)},
		"instances":            {file: pgm(255, quarters)},
		"outline as a class":   {file: pgm(255, outlined)},
		"red on black":         {file: paletted(t, disc, black, red)},
		"red first":            {file: paletted(t, either(1, 0), red, black)},
		"white first":          {file: paletted(t, either(1, 0), white, black)},
		"instances beyond 127": {pgm(255, times(60, quarters)), labelsNote},
		"colours":              {paletted(t, quarters, black, red, green, red, green), labelsNote},
		"antialiased":          {pgm(255, coverage), manyGraysNote},
		"antialiased 16 bits":  {pgm(65535, coverage), manyDarkGraysNote},
		"JPEG":                 {whiteJPEG, manyGraysNote},
		"JPEG as PNG":          {whiteConverted, manyGraysNote},
		"dark JPEG":            {darkJPEG, manyDarkGraysNote},
	} {
		t.Run(name, func(t *testing.T) {
			e := loadTruths(t, c.file)[0]
			var want []string
			if c.note != "" {
				want = []string{"in/truth/0" + c.note}
			}
			if wrong := wrongLabels(e, disc); wrong > 0 || !slices.Equal(e.Warnings, want) {
				t.Errorf("%d wrong labels, warnings %q", wrong, e.Warnings)
			}
		})
	}
}

func TestInksOnWhiteStayBlack(t *testing.T) {
	red := color.RGBA{255, 0, 0, 255}
	e := loadTruths(t, paletted(t, quarters, color.White, color.Black, red, color.Black, color.Black))[0]
	if wrong := wrongLabels(e, either(1, 0)); wrong > 0 || !slices.Equal(e.Warnings, []string{"in/truth/0" + grayAreasNote}) {
		t.Errorf("%d wrong labels, warnings %q", wrong, e.Warnings)
	}
}

func TestTheSetTellsWhatATruthOfOneValueMeans(t *testing.T) {
	uniform := func(value int) string { return pgm(255, either(value, value)) }
	nearlyBlack, _ := lossy(t, either(0, 2))
	for name, c := range map[string]struct {
		first, other string
		want         int
	}{
		"0 among 0 and 1":      {uniform(0), pgm(255, disc), 0},
		"1 among 0 and 1":      {uniform(1), pgm(255, disc), 1},
		"1 among 1":            {uniform(1), uniform(1), 1},
		"1 among 1 and 2":      {uniform(1), pgm(255, either(1, 2)), 0},
		"2 among 1 and 2":      {uniform(2), pgm(255, either(1, 2)), 1},
		"30 among 30 and 220":  {uniform(30), pgm(255, either(30, 220)), 0},
		"objects that fill it": {pgm(255, either(3, 7)), pgm(255, quarters), 1},
		"signed 0":             {npy[int64]("i8", either(0, 0)), npy[int64]("i8", disc), 0},
		"signed 1":             {npy[int64]("i8", either(1, 1)), npy[int64]("i8", disc), 1},
		"an empty JPEG":        {nearlyBlack, pgm(255, either(0, 255)), 0},
	} {
		t.Run(name, func(t *testing.T) {
			if wrong := wrongLabels(loadTruths(t, c.first, c.other)[0], either(c.want, c.want)); wrong > 0 {
				t.Errorf("%d pixels are not %d", wrong, c.want)
			}
		})
	}
}

func TestManyGraysAreNamedWithoutAFlood(t *testing.T) {
	var warnings []string
	for _, e := range loadTruths(t, append(slices.Repeat([]string{pgm(255, coverage)}, 8), pgm(255, either(0, 0)))...) {
		warnings = append(warnings, e.Warnings...)
	}
	got := Condense(warnings)
	if len(got) != 5 || got[0] != "in/truth/0"+manyGraysNote || got[3] != "in/truth/8 has only one colour" || !strings.HasPrefix(got[4], "and 5 more") {
		t.Errorf("warnings %q", got)
	}
}
