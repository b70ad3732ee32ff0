package imageio

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/isingd/isingd/imageio/internal/bmp"
	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/gif"
	"github.com/isingd/isingd/imageio/internal/jpeg"
	"github.com/isingd/isingd/imageio/internal/netpbm"
	"github.com/isingd/isingd/imageio/internal/npy"
	"github.com/isingd/isingd/imageio/internal/png"
	"github.com/isingd/isingd/imageio/internal/raw"
	"github.com/isingd/isingd/imageio/internal/tiff"
	"github.com/isingd/isingd/imageio/internal/webp"
	"github.com/isingd/isingd/imageio/internal/y4m"
)

// Format names a file format. Its text also serves as the file extension.
type Format string

// The formats that are read. [Encoder] lists those that are written.
const (
	BMP  Format = "bmp"
	GIF  Format = "gif"
	JPEG Format = "jpeg"
	NPY  Format = "npy"
	PAM  Format = "pam"
	PBM  Format = "pbm"
	PFM  Format = "pfm"
	PGM  Format = "pgm"
	PNG  Format = "png"
	PPM  Format = "ppm"
	Raw  Format = "raw" // 8-bit gray frames without a header
	TIFF Format = "tiff"
	WebP Format = "webp"
	Y4M  Format = "y4m"
)

// formats is the one place where a format is added.
var formats = []*codec.Format{
	&png.Format,
	&jpeg.Format,
	&tiff.Format,
	&gif.Format,
	&bmp.Format,
	&webp.Format,
	&netpbm.PBM, &netpbm.PGM, &netpbm.PPM, &netpbm.PAM, &netpbm.PFM,
	&npy.Format,
	&y4m.Format,
	&raw.Format,
}

// lookUp returns the entry of f in the table, or one that can do nothing.
func (f Format) lookUp() *codec.Format {
	for _, format := range formats {
		if format.Name == string(f) {
			return format
		}
	}
	return &codec.Format{}
}

// HasImageExtension reports whether a file is named like an image in a format
// that is read. Files are recognized by content; the name only tells whether one
// that is not recognized is a broken image or something else, like a README.
func HasImageExtension(path string) bool {
	extension := strings.ToLower(filepath.Ext(path))
	return slices.ContainsFunc(formats, func(f *codec.Format) bool { return slices.Contains(f.Extensions, extension) })
}

// ForGray returns f, or its nearest relative if f cannot hold gray levels.
func (f Format) ForGray() Format {
	if f == PBM {
		return PGM
	}
	return f
}

// ForColor returns f, or its nearest relative if f cannot hold colour.
func (f Format) ForColor() Format {
	if f == PBM || f == PGM {
		return PPM
	}
	return f
}

// ForStream returns the format in which to answer a stream of frames in f.
func (f Format) ForStream() Format {
	if f == PGM || f == Y4M || f == Raw {
		return f
	}
	return PNG
}
