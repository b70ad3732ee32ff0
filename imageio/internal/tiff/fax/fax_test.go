package fax

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/image/ccitt"
)

func encode(picture []byte, width int) []byte {
	size := (width + 7) / 8
	row := func(dst []byte, y int) { copy(dst, picture[y*size:]) }
	code, err := new(Encoder).Append(context.Background(), nil, width, len(picture)/size, row)
	if err != nil {
		panic(err)
	}
	return code
}

func decode(data []byte, coding Coding, width, height int) ([]byte, error) {
	var d Decoder
	d.Reset(bytes.NewReader(data), coding, width)
	size := (width + 7) / 8
	picture := make([]byte, size*height)
	for y := range height {
		if err := d.ReadRow(picture[y*size:][:size]); err != nil {
			return nil, err
		}
	}
	return picture, nil
}

// expectRoundTrip also decodes with x/image, which has its own code tables.
func expectRoundTrip(t *testing.T, picture []byte, width int) {
	t.Helper()
	height, data := len(picture)/((width+7)/8), encode(picture, width)
	if got, err := decode(data, Group4, width, height); err != nil || !bytes.Equal(got, picture) {
		t.Fatalf("%dx%d does not come back: %v", width, height, err)
	}
	got, err := io.ReadAll(ccitt.NewReader(bytes.NewReader(data), ccitt.MSB, ccitt.Group4, width, height, &ccitt.Options{Invert: true}))
	for i := (width+7)/8 - 1; i < len(got); i += (width + 7) / 8 {
		got[i] &= 0xff << (-width & 7)
	}
	if err != nil || !bytes.Equal(got, picture) {
		t.Fatalf("x/image reads another picture of %dx%d: %v", width, height, err)
	}
}

func TestEveryRunLength(t *testing.T) {
	const width = 12000
	// Steps of 65 meet every word for a multiple of 64, and for a remainder.
	for length := 0; length < width/2; length += runStep + 1 {
		row := make([]byte, width/8)
		blacken(row, length, 2*length)
		expectRoundTrip(t, row, width)
	}
}

func TestRandomPictures(t *testing.T) {
	for seed := range uint64(500) {
		random := rand.New(rand.NewPCG(seed, 0))
		width, longest := 1+random.IntN(70), 1+random.IntN(12)
		var picture []byte
		for range 1 + random.IntN(6) {
			row := make([]byte, (width+7)/8)
			for x := random.IntN(longest); x < width; x += random.IntN(longest + 1) {
				end := min(width, x+1+random.IntN(longest))
				blacken(row, x, end)
				x = end
			}
			picture = append(picture, row...)
		}
		expectRoundTrip(t, picture, width)
	}
}

func pack(words string) (data []byte) {
	for bits := strings.ReplaceAll(words, " ", "") + "0000000"; len(bits) >= 8; bits = bits[8:] {
		b, _ := strconv.ParseUint(bits[:8], 2, 8)
		data = append(data, byte(b))
	}
	return data
}

func TestCodings(t *testing.T) {
	const white2, black3, white3, end = "0111 ", "10 ", "1000 ", "000000000001 "
	const row = white2 + black3 + white3
	for coding, words := range map[Coding]string{
		ByteAligned: row + "000000" + row,
		WordAligned: "00110101 0000110111" + row + "0000" + row,
		Group3:      end + row + "000" + end + row,
		Group3Mixed: end + "1" + row + end + "0 1 1 1",
		// The first row has an empty white run after one black pixel, and
		// the second passes over it.
		Group4: "001" + white2 + "010 001 00110101 11 1" + " 1 0001 1 1",
	} {
		want := []byte{0b00111000, 0b00111000}
		if got, err := decode(pack(words), coding, 8, 2); err != nil || !bytes.Equal(got, want) {
			t.Errorf("coding %d: rows %08b, error %v", coding, got, err)
		}
	}
}

func TestFaultsAreErrors(t *testing.T) {
	for words, want := range map[string]error{
		"":                  io.ErrUnexpectedEOF,
		"00000000 00000000": errCode,
		"011":               errOverrun,
		"001 11011":         errOverrun,
		"0000001 111":       ErrUncompressed,
	} {
		if _, err := decode(pack(words), Group4, 8, 1); !errors.Is(err, want) {
			t.Errorf("%q: error %v, want %v", words, err, want)
		}
	}
}

func FuzzDecoder(f *testing.F) {
	f.Add(encode([]byte{0x38, 0x71, 0xff}, 8), uint8(Group4), uint8(7))
	f.Add(pack("000000000001 1 10011 000000000001 0 1 000000000001 0 1"), uint8(Group3Mixed), uint8(7))
	f.Fuzz(func(t *testing.T, data []byte, coding, last uint8) {
		width := int(last) + 1
		if picture, err := decode(data, Coding(coding)%(Group4+1), width, 3); err == nil {
			expectRoundTrip(t, picture, width)
		}
	})
}
