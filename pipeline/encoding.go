package pipeline

import (
	"fmt"
	"io"

	"github.com/isingd/isingd/imageio"
)

// encoding is a family of file formats, of which the settings choose one.
type encoding interface {
	extension(s Settings) string
	// memory returns the bytes that encoding takes, and the size of the file.
	memory(s Settings, width, height int) (working, file int64)
	// newJoiner returns nil unless the settings ask for one file for all pages.
	newJoiner(s Settings, w io.Writer) Joiner
}

// picture is the encoding of a result with this many bits a pixel.
type picture int

const (
	bilevelPicture picture = 1
	grayPicture    picture = 8
	colorPicture   picture = 24
)

// format returns the chosen format, or its nearest relative if that cannot
// hold the picture's gray levels or colours.
func (p picture) format(s Settings) imageio.Format {
	format := imageio.Format(s.Format)
	switch p {
	case colorPicture:
		return format.ForColor()
	case grayPicture:
		return format.ForGray()
	}
	return format
}

func (p picture) extension(s Settings) string { return string(p.format(s)) }

func (p picture) memory(s Settings, width, height int) (working, file int64) {
	return imageio.EncodeMemory(p.format(s), width, height, int(p))
}

func (p picture) newJoiner(s Settings, w io.Writer) Joiner {
	if !s.Join {
		return nil
	}
	return imageio.NewTIFFJoiner(w)
}

// polygons is the encoding of [Contours].
type polygons struct{}

func (polygons) extension(s Settings) string { return string(s.Contours) }

// memory gives the file about twice the room that a page of small print needs.
// That is no bound: a checkerboard takes 75 bytes a pixel.
func (polygons) memory(_ Settings, width, height int) (working, file int64) {
	const headerBytes, bytesPerPixel = 1024, 6
	return 0, headerBytes + bytesPerPixel*int64(width)*int64(height)
}

func (polygons) newJoiner(Settings, io.Writer) Joiner { return nil }

// Extension returns the file name extension, without a dot, of results of the
// given kind.
func (s Settings) Extension(kind Kind) string { return kind.spec().encoding.extension(s) }

// ResultBytes returns the room to set aside for the results of a page of this
// size. Pictures always fit in it; the contours of a very fine pattern do not.
func (s Settings) ResultBytes(width, height int) int64 {
	var total int64
	for _, kind := range s.Emit {
		_, file := kind.spec().encoding.memory(s, width, height)
		total += file
	}
	return total
}

// Joiner writes the results of all pages of an input, of one kind, as one file.
type Joiner interface {
	// Add takes the result of the next page.
	Add(page []byte) error
	// Close completes the file.
	Close() error
}

// Joins reports whether the results of this kind make one file for each input,
// and not one for each page.
func (s Settings) Joins(kind Kind) bool { return s.NewJoiner(kind, io.Discard) != nil }

// NewJoiner returns a Joiner that writes to w, or nil unless [Settings.Joins].
func (s Settings) NewJoiner(kind Kind, w io.Writer) Joiner {
	return kind.spec().encoding.newJoiner(s, w)
}

// IsPicture reports whether results of this kind are images in [Settings.Format].
func (k Kind) IsPicture() bool {
	_, ok := k.spec().encoding.(picture)
	return ok
}

// Blank returns a black picture with the format and size that this kind of
// result has for the given page. It can stand in for a result that failed.
func (s Settings) Blank(kind Kind, page imageio.Header) ([]byte, error) {
	var encoder imageio.Encoder
	format, meta := imageio.Format(s.Extension(kind)), imageio.Metadata{Source: page}
	width, height := page.Width, page.Height
	switch kind.spec().encoding {
	case bilevelPicture:
		return encoder.AppendMask(nil, format, &imageio.Mask{Width: width, Height: height, Pix: make([]uint8, width*height)}, meta)
	case grayPicture:
		return encoder.AppendGray(nil, format, &imageio.Gray{Width: width, Height: height, Pix: make([]float32, width*height)}, meta)
	case colorPicture:
		return encoder.AppendRGB(nil, format, &imageio.RGB{Width: width, Height: height, Pix: make([]uint8, 3*width*height)}, meta)
	}
	return nil, fmt.Errorf("%s is not a picture", kind)
}
