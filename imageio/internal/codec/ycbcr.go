package codec

import (
	"cmp"
	"image/color"
)

// YCbCr8 is luma and chroma as JPEG stores them.
var YCbCr8 = Layout{Model: ModelYCbCr, Channels: 3, Bits: 8}

// jpegChroma is the chroma of YCbCr8.
var jpegChroma = Range{0.5, 255.5}

func (l *Layout) isJPEGColor() bool {
	return l.Model == ModelYCbCr && l.Bits == 8 && l.Number == Unsigned &&
		l.naturalRange() == Range{0, 255} && cmp.Or(l.Chroma, jpegChroma) == jpegChroma
}

// rgbOf converts a pixel by BT.601, to the units of its luma.
func (l *Layout) rgbOf(pixel []float64) [3]float64 {
	if l.isJPEGColor() {
		r, g, b := color.YCbCrToRGB(byte(pixel[0]), byte(pixel[1]), byte(pixel[2]))
		return [3]float64{float64(r), float64(g), float64(b)}
	}
	luma, chroma := l.naturalRange(), cmp.Or(l.Chroma, jpegChroma)
	neutral, gain := float64((chroma.Low+chroma.High)/2), (luma.High-luma.Low)/(chroma.High-chroma.Low)
	y, blue, red := pixel[0], float64((pixel[1]-neutral)*gain), float64((pixel[2]-neutral)*gain)
	return [3]float64{y + float64(1.402*red), y - float64(0.344136*blue) - float64(0.714136*red), y + float64(1.772*blue)}
}
