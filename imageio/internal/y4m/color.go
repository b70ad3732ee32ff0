package y4m

import (
	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/internal/integer"
)

// decodeColor writes the frame whose samples begin at start, repeating its chroma for each pixel.
func (y *stream) decodeColor(d *codec.Decoder, src codec.Source, start int64) error {
	layout, size := y.layout, y.layout.Bits/8
	layout.Model, layout.Channels = codec.ModelYCbCr, 3
	row := d.ScratchRow(&layout, y.page.Width)
	return d.WriteRows(layout, func(line int) ([]byte, error) {
		plane := start
		for channel := range layout.Channels {
			across, down := 1, 1
			if channel > 0 {
				across, down = y.sampling.across, y.sampling.down
			}
			rowBytes := size * integer.CeilDiv(y.page.Width, across)
			stored, err := codec.BytesAt(src, plane+int64(line/down)*int64(rowBytes), rowBytes)
			if err != nil {
				return nil, err
			}
			for x := range y.page.Width {
				copy(row[(3*x+channel)*size:][:size], stored[x/across*size:])
			}
			plane += int64(rowBytes) * int64(integer.CeilDiv(y.page.Height, down))
		}
		return row, nil
	})
}
