package imageio

import (
	"io"

	"github.com/isingd/isingd/imageio/internal/tiff"
)

// TIFFJoiner joins the TIFF files of single pages, as an [Encoder] makes them,
// into one file. The pages may differ in size and kind. It writes each page as
// it comes and keeps none. A file of one page has that page's bytes.
type TIFFJoiner struct{ joiner *tiff.Joiner }

// NewTIFFJoiner returns a TIFFJoiner that writes to w.
func NewTIFFJoiner(w io.Writer) *TIFFJoiner { return &TIFFJoiner{tiff.NewJoiner(w)} }

// Add writes the next page. It refuses a page that no Encoder made with
// [ErrDamaged], and one that would take the file past 4 GiB with [ErrTooLarge].
// Such a page leaves the file as it was. An error of the writer is final.
func (j *TIFFJoiner) Add(page []byte) error { return j.joiner.Add(page) }

// Close ends the file, which must have a page. It does not close the writer.
func (j *TIFFJoiner) Close() error { return j.joiner.Close() }
