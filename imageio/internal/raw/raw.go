// Package raw handles frames of bare 8-bit samples, whose size the user gives.
package raw

import (
	"context"
	"errors"
	"fmt"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// Format has no signature, so it is read only through [Framing].
var Format = codec.Format{Name: "raw", Depths: []int{8, 24}, Append: appendFile}

func appendFile(ctx context.Context, _ *codec.Encoder, dst []byte, p codec.Picture) ([]byte, error) {
	return codec.AppendRows(ctx, dst, p)
}

// Framing cuts gray frames of the given size, and makes each a PGM file.
func Framing(width, height int) *codec.Framing {
	size := int64(width) * int64(height)
	cut := func(stream *codec.Stream) (codec.Cut, error) {
		err := codec.Reaches(stream, size)
		if errors.Is(err, codec.ErrTruncated) {
			err = codec.Truncated("%d bytes are left over, and a %dx%d frame has %d; check the size and that frames are 8-bit gray",
				len(stream.Held()), width, height, size)
		}
		return codec.Cut{Page: codec.Page{Width: width, Height: height, Memory: int64(width)}, End: size}, err
	}
	return &codec.Framing{Header: fmt.Sprintf("P5\n%d %d\n255\n", width, height), Cut: cut}
}
