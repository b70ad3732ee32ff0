package pipeline

import (
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/buffer"
)

// drawBoundary makes dst the [Boundary] of mask.
func drawBoundary(dst, mask *imageio.Mask) {
	width, height := mask.Width, mask.Height
	*dst = imageio.Mask{Width: width, Height: height, Pix: buffer.Resize(dst.Pix, width*height)}
	for y := range height {
		row := mask.Pix[y*width:][:width]
		below := mask.Pix[min(y+1, height-1)*width:][:width]
		line := dst.Pix[y*width:][:width]
		for x, label := range row {
			line[x] = (label ^ below[x]) | (label ^ row[min(x+1, width-1)])
		}
	}
}

// lineColor is a vermilion that stands out from every gray, also to people
// who confuse red and green.
var lineColor = [3]uint8{255, 64, 0}

// drawOverlay makes dst a copy of picture in which the white pixels of mask that
// share a side with a black one are coloured. The line thus runs around dark
// ink and leaves it visible.
func drawOverlay(dst *imageio.RGB, picture *imageio.Gray, mask *imageio.Mask) {
	width, height := mask.Width, mask.Height
	dst.Width, dst.Height = width, height
	dst.Pix = buffer.Resize(dst.Pix, 3*width*height)
	for y := range height {
		// Beyond the frame a pixel is its own neighbour: the frame is no boundary.
		above := mask.Pix[max(y-1, 0)*width:][:width]
		below := mask.Pix[min(y+1, height-1)*width:][:width]
		row := mask.Pix[y*width:][:width]
		for x, gray := range picture.Pix[y*width:][:width] {
			color := lineColor
			if row[x] == 0 || above[x]&below[x]&row[max(x-1, 0)]&row[min(x+1, width-1)] != 0 {
				level := uint8(float32(gray*255) + 0.5)
				color = [3]uint8{level, level, level}
			}
			copy(dst.Pix[3*(y*width+x):], color[:])
		}
	}
}
