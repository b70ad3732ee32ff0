package netpbm

import (
	"context"
	"fmt"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// appendFile writes PBM, PGM or PPM, by the depth of the picture.
func appendFile(ctx context.Context, _ *codec.Encoder, dst []byte, p codec.Picture) ([]byte, error) {
	magic, maximum := "P5\n", "255\n"
	switch p.Depth {
	case 1:
		magic, maximum = "P4\n", ""
		p = p.Inverted()
	case 24:
		magic = "P6\n"
	}
	dst = append(dst, magic...)
	if p.Software != "" {
		dst = fmt.Appendf(dst, "# Software: %s\n", p.Software)
	}
	if p.Model != "" {
		dst = fmt.Appendf(dst, "# Model: %s\n", p.Model)
	}
	dst = fmt.Appendf(dst, "%d %d\n", p.Width, p.Height)
	return codec.AppendRows(ctx, append(dst, maximum...), p)
}
