package tiff

import (
	"bytes"
	"errors"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio/internal/codec"
)

func TestJoinerStopsAt4GiB(t *testing.T) {
	var file bytes.Buffer
	dot := codec.Picture{Width: 1, Height: 1, Depth: 8, Read: func([]byte, int, int) {}}
	if err := new(codec.Encoder).Encode(t.Context(), &file, &Format, dot); err != nil {
		t.Fatal(err)
	}
	page := file.Bytes()
	j := NewJoiner(io.Discard)
	j.size = math.MaxUint32 - 1 - int64(len(page)-headerSize)
	if err := j.Add(page); err != nil {
		t.Fatal(err)
	}
	if err := j.Add(page); !errors.Is(err, codec.ErrTooLarge) || !strings.Contains(err.Error(), "4 GiB") {
		t.Errorf("error = %v", err)
	}
	if j.Close() != nil || j.Add(page) == nil {
		t.Error("the file should close, and then take no page")
	}
}
