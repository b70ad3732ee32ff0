package y4m

import (
	"cmp"
	"context"
	"fmt"
	"image/color"
	"slices"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/internal/buffer"
)

// appendFile writes a stream of one frame.
func appendFile(ctx context.Context, e *codec.Encoder, dst []byte, p codec.Picture) ([]byte, error) {
	fields, _ := p.Carried.(carriedFields)
	colorSpace := "mono"
	if p.Depth == 24 {
		colorSpace = "444"
	}
	dst = fmt.Appendf(dst, "%sW%d H%d%s C%s XCOLORRANGE=FULL\n%s\n",
		magic, p.Width, p.Height, cmp.Or(fields, " F25:1 Ip A1:1"), colorSpace, frameMagic)
	if p.Depth == 8 {
		return codec.AppendRows(ctx, dst, p)
	}

	start, area := len(dst), p.Width*p.Height
	dst = slices.Grow(dst, 3*area)[:start+3*area]
	e.Scratch = buffer.Resize(e.Scratch, p.RowBytes())
	planes, rgb := dst[start:], e.Scratch
	for y := 0; y < p.Height && ctx.Err() == nil; y++ {
		p.Row(rgb, y)
		for x := range p.Width {
			i := y*p.Width + x
			planes[i], planes[area+i], planes[2*area+i] = color.RGBToYCbCr(rgb[3*x], rgb[3*x+1], rgb[3*x+2])
		}
	}
	return dst, ctx.Err()
}
