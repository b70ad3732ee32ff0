package imageio

// Gray is an upright picture with one value in [0, 1] per pixel, 0 being
// black. Pixel (x, y) is Pix[y*Width+x].
type Gray struct {
	Width, Height int
	Pix           []float32
}

// Mask is a two-level picture. Pixel (x, y) is Pix[y*Width+x], which is 0 for
// black and 1 for white.
type Mask struct {
	Width, Height int
	Pix           []uint8
}

// RGB is a colour picture. The red, green and blue of pixel (x, y) are the
// three bytes from Pix[3*(y*Width+x)].
type RGB struct {
	Width, Height int
	Pix           []uint8
}
