package imageio

// Gray is an upright picture with one value in [0, 1] per pixel, 0 being
// black. Pixel (x, y) is Pix[y*Width+x].
type Gray struct {
	Width, Height int
	Pix           []float32
}

// Picture is a [Gray] and the channels that it was made from, at their full depth.
//
// A value in a plane is the sample over the white of its type. It has no offset
// and is not clamped, unless [Options.Range] is given. It is NaN where the sample
// is not finite or stands for no data.
type Picture struct {
	// Gray is what [Decoder.Decode] gives, with two exceptions. For bands it is their
	// mean. Where Decode would advise a range, it is stretched from black to white.
	Gray
	Kind   ChannelKind
	Planes [][]float32 // each laid out like Pix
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
