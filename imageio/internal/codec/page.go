package codec

import "math"

// A Page is a picture whose structure has been read, but not its pixels. It
// describes the picture as stored, before it is turned upright.
type Page struct {
	Format        string // needed only if it can differ from the name of the file's [Format]
	Width, Height int
	Orientation   Orientation
	Resolution    Resolution
	Memory        int64 // that Decode takes beyond the buffers of fixed size
	// Carried is a comparable value that the same format's writer gets as
	// [Picture.Carried], such as GeoTIFF tags or a frame rate.
	Carried any
	// Decode calls d.Begin and then writes every pixel to d.
	Decode func(d *Decoder, src Source) error
}

// Upright returns the page with the sides and resolution that a viewer shows.
func (p Page) Upright() Page {
	if p.Orientation.transposed() {
		p.Width, p.Height = p.Height, p.Width
		p.Resolution.X, p.Resolution.Y = p.Resolution.Y, p.Resolution.X
	}
	return p
}

// A PageIndex lists the pages of a file.
type PageIndex struct {
	Count int
	Page  func(src Source, index int) (Page, error)
}

// IndexOf lists pages that have all been read.
func IndexOf(pages ...Page) PageIndex {
	return PageIndex{len(pages), func(_ Source, index int) (Page, error) { return pages[index], nil }}
}

// An Orientation is the EXIF and TIFF code for how stored rows lie in the
// upright picture. Any code outside 2 to 8 means that they are upright.
type Orientation int

// The orientations that some formats have without saying so.
const (
	BottomUp   Orientation = 4
	Transposed Orientation = 5
)

func (o Orientation) transposed() bool { return 5 <= o && o <= 8 }
func (o Orientation) mirrorsX() bool   { return o == 2 || o == 3 || o == 6 || o == 7 }
func (o Orientation) mirrorsY() bool   { return o == 3 || o == 4 || o == 7 || o == 8 }

// Resolution is in pixels per inch, and zero if the file does not tell.
type Resolution struct{ X, Y float64 }

// Lengths in inches.
const (
	Inch       = 1
	Centimetre = 1 / 2.54
	Metre      = 100 / 2.54
)

// ResolutionPer converts a count of pixels per unit.
func ResolutionPer(unit, x, y float64) Resolution {
	perInch := func(count float64) float64 {
		dpi := count / unit
		// Whole pixels per metre cannot say 300 dpi, only 299.9994.
		if whole := math.Round(dpi); math.Abs(dpi-whole) < 1/Metre {
			return whole
		}
		return dpi
	}
	if r := (Resolution{perInch(x), perInch(y)}); r.Known() {
		return r
	}
	return Resolution{}
}

// Known is false for zero, and for the nonsense that some writers store.
func (r Resolution) Known() bool { return r.X >= 1 && r.Y >= 1 && r.X <= 1e8 && r.Y <= 1e8 }
