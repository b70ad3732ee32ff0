package netpbm

import (
	"fmt"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// write writes PBM, PGM or PPM, by the depth of the picture.
func write(e *codec.Encoder, p codec.Picture) error {
	magic, maximum := "P5", "255\n"
	switch p.Depth {
	case 1:
		magic, maximum = "P4", ""
		p = p.Inverted()
	case 24:
		magic = "P6"
	}
	header := append(make([]byte, 0, 128), magic+"\n"...)
	if p.Software != "" {
		header = fmt.Appendf(header, "# Software: %s\n", p.Software)
	}
	if p.Model != "" {
		header = fmt.Appendf(header, "# Model: %s\n", p.Model)
	}
	return e.WritePlanes(append(fmt.Appendf(header, "%d %d\n", p.Width, p.Height), maximum...), p)
}
