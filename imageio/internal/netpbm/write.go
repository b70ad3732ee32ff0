package netpbm

import (
	"fmt"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// write writes PBM, PGM or PPM, by the depth of the picture.
func write(e *codec.Encoder, p codec.Picture) error {
	magic, maximum := "P5\n", "255\n"
	switch p.Depth {
	case 1:
		magic, maximum = "P4\n", ""
		p = p.Inverted()
	case 24:
		magic = "P6\n"
	}
	header := append(e.Scratch[:0], magic...)
	header = appendComment(header, "# Software: ", p.Software)
	header = appendComment(header, "# Model: ", p.Model)
	return e.WritePlanes(append(fmt.Appendf(header, "%d %d\n", p.Width, p.Height), maximum...), p)
}

func appendComment(header []byte, key, value string) []byte {
	if value == "" {
		return header
	}
	header = append(header, key...)
	return append(append(header, value...), '\n')
}
