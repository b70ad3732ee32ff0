package imageio

import (
	"fmt"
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

// identify finds the format of the bytes in src. It asks for no byte beyond the
// signature, so it never waits for a stream's next frame.
func identify(src codec.Source) (*codec.Format, error) {
	for _, format := range formats {
		for _, signature := range format.Signatures {
			if ok, err := codec.Matches(src, 0, signature); ok || err != nil {
				return format, err
			}
		}
	}
	return nil, ErrNotImage
}

// label says in which format err was met.
func label(format *codec.Format, err error) error {
	return fmt.Errorf("%s %w", strings.ToUpper(format.Name), err)
}

// unreadFormats hold pictures that we do not read. People should hear that,
// and not that their scan is no image.
var unreadFormats = []struct{ signature, name string }{
	{"%PDF-", "PDF (pdfimages or pdftoppm extracts its pages)"},
	{"????ftyphei", "HEIC"},
	{"????ftypmif1", "HEIF"},
	{"????ftypavi", "AVIF"},
	{"????ftyp", "MP4 or QuickTime video (ffmpeg can pipe its frames as PGM)"},
	{"\x1a\x45\xdf\xa3", "Matroska video (ffmpeg can pipe its frames as PGM)"},
	{"RIFF????AVI ", "AVI video (ffmpeg can pipe its frames as PGM)"},
	{"\x00\x00\x00\x0cjP  ", "JPEG 2000"},
	{"\xff\x4f\xff\x51", "JPEG 2000"},
	{"\x00\x00\x00\x0cJXL ", "JPEG XL"},
	{"\xff\x0a", "JPEG XL"},
	{"II\xbc\x01", "JPEG XR"},
	{"\x97JB2", "JBIG2"},
	{"AT&TFORM", "DjVu"},
	{"8BPS", "Photoshop"},
	{"gimp xcf", "GIMP"},
	{"v/1\x01", "OpenEXR"},
	{"#?RADIANCE", "Radiance HDR"},
	{"SIMPLE  =", "FITS"},
	{"qoif", "QOI"},
	{"ZISRAWFILE", "Zeiss CZI"},
	{strings.Repeat("?", 128) + "DICM", "DICOM"},
}

// quotedBytes is how much of an input that is no image is shown in the error.
const quotedBytes = 12

// refuseUnread names the format of src, if it is one that we do not read and
// its signature has at least that many bytes.
func refuseUnread(src codec.Source, leastSignature int) error {
	for _, format := range unreadFormats {
		if len(format.signature) >= leastSignature && codec.Expect(src, 0, format.signature) == nil {
			return codec.Unsupported("the format is %s; save it as PNG or TIFF", format.name)
		}
	}
	return nil
}

// describeUnknown explains a file that has no signature of ours.
func describeUnknown(src codec.Source) error {
	if err := refuseUnread(src, 0); err != nil {
		return err
	}
	head, err := src.Window(0, 1)
	if err != nil {
		return err
	}
	var titles []string
	for _, format := range formats {
		if format.Open != nil && !slices.Contains(titles, format.Title) {
			titles = append(titles, format.Title)
		}
	}
	last := len(titles) - 1
	return fmt.Errorf("%w: it starts with %q, unlike %s or %s",
		ErrNotImage, head[:min(len(head), quotedBytes)], strings.Join(titles[:last], ", "), titles[last])
}
