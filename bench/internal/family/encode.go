package family

import (
	"bytes"
	"image"
	"image/png"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/imageio"
)

// Encode returns a picture's file. PNG comes from the standard library: like most
// programs it filters and compresses the rows, which makes them slower to read
// than our own.
func Encode(format imageio.Format, picture *imageio.Gray) []byte {
	if format != imageio.PNG {
		return harness.Must(new(imageio.Encoder).AppendGray(nil, format, picture, imageio.Metadata{}))
	}
	var file bytes.Buffer
	bounds := image.Rect(0, 0, picture.Width, picture.Height)
	harness.Check(png.Encode(&file, &image.Gray{Pix: Encode(imageio.Raw, picture), Stride: picture.Width, Rect: bounds}))
	return file.Bytes()
}
