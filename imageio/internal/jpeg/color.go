package jpeg

import (
	"image/color"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// colorHints is what a JPEG file says about its components. The standard gives
// them no meaning, so readers go by these conventions.
type colorHints struct {
	jfif        bool // promises YCbCr
	adobe       bool // an Adobe segment is there, and with it inverted inks
	transformed bool // it says that the first three components are YCbCr
	namedRGB    bool // the components are called R, G and B
}

// colorPlan says how the first components of a JPEG become samples.
type colorPlan struct {
	layout codec.Layout
	ycbcr  bool // the first three are converted to RGB
	// inverted is how many of the last samples are complemented after that.
	inverted int
}

var cmyk8 = codec.Layout{Model: codec.ModelCMYK, Channels: 4, Bits: 8}

// colorOf interprets a file's components. With lumaOnly, YCbCr gives just its Y,
// which is the BT.601 luma.
func (h colorHints) colorOf(components int, lumaOnly bool) (colorPlan, error) {
	ycbcr := h.jfif || (h.transformed || !h.adobe) && !h.namedRGB
	switch {
	case components == 1, components == 3 && ycbcr && lumaOnly:
		return colorPlan{layout: codec.Gray8}, nil
	case components == 3:
		return colorPlan{layout: codec.RGB8, ycbcr: ycbcr}, nil
	case components != 4:
		return colorPlan{}, codec.Unsupported("%d components", components)
	case h.transformed: // the inks but black were inverted twice
		return colorPlan{layout: cmyk8, ycbcr: true, inverted: 1}, nil
	case h.adobe:
		return colorPlan{layout: cmyk8, inverted: 4}, nil
	}
	return colorPlan{layout: cmyk8}, nil
}

func (c colorPlan) rowsOf(picture *picture) codec.Image {
	channels := c.layout.Channels
	return codec.Image{Layout: c.layout, Width: picture.Width, Height: picture.Height, Row: func(y int, buffer []byte) []byte {
		if first := &picture.components[0]; channels == 1 && first.across == picture.across { // it has a sample for each pixel
			return picture.storedRow(first, y)[:picture.Width]
		}
		for i := range channels {
			picture.Interleave(buffer[i:], channels, i, y)
		}
		if !c.ycbcr && c.inverted == 0 {
			return buffer
		}
		for pixel := buffer; len(pixel) > 0; pixel = pixel[channels:] {
			if c.ycbcr {
				pixel[0], pixel[1], pixel[2] = color.YCbCrToRGB(pixel[0], pixel[1], pixel[2])
			}
			for i := channels - c.inverted; i < channels; i++ {
				pixel[i] = ^pixel[i]
			}
		}
		return buffer
	}}
}
