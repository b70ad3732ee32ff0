package png

import (
	"bytes"
	stdimage "image"
	stdpng "image/png"
	"math/rand/v2"
	"testing"

	"github.com/isingd/isingd/imageio/internal/codec"
)

func TestPNGOfManyBlocksReadsAlikeOnAnyWorkers(t *testing.T) {
	// Smooth noise makes the encoder choose filters that look at the row above.
	picture := stdimage.NewGray(stdimage.Rect(0, 0, 701, 3*blockBytes/701+5))
	random := rand.New(rand.NewPCG(1, 1))
	for i := range picture.Pix {
		picture.Pix[i] = picture.Pix[max(i-picture.Stride, 0)] + uint8(random.IntN(5))
	}
	var encoded bytes.Buffer
	if err := stdpng.Encode(&encoded, picture); err != nil {
		t.Fatal(err)
	}
	src := codec.Memory(encoded.Bytes())
	settings := &codec.Settings{MaxPixels: codec.MaxArea, Channel: codec.ChannelLuma}
	m, _, err := readStructure(src, settings, nil)
	if err != nil {
		t.Fatal(err)
	}
	for workers := range 3 {
		grays, _, err := (&codec.Decoder{Workers: workers}).Decode(t.Context(), &m.Page, src, settings, nil)
		if err != nil {
			t.Fatal(err)
		}
		for i, want := range picture.Pix {
			if got := uint8(grays[i]*255 + 0.5); got != want {
				t.Fatalf("%d workers: pixel %d is %d, want %d", workers, i, got, want)
			}
		}
	}
}
