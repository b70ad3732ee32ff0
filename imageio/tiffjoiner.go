package imageio

import (
	"cmp"
	"errors"
	"io"

	"github.com/isingd/isingd/imageio/internal/tiff"
)

// TIFFJoiner joins the TIFF files of single pages, as an [Encoder] makes them,
// into one file. The pages may differ in size and kind. It writes each page as
// it comes and keeps none. A file of one page has that page's bytes.
type TIFFJoiner struct {
	writer  io.Writer
	written int64
	err     error
}

// NewTIFFJoiner returns a TIFFJoiner that writes to w.
func NewTIFFJoiner(w io.Writer) *TIFFJoiner { return &TIFFJoiner{writer: w} }

// Add writes the next page. It refuses a page that no Encoder made with
// [ErrDamaged], and one that would take the file past 4 GiB with [ErrTooLarge].
// Such a page leaves the file as it was. An error of the writer is final.
func (j *TIFFJoiner) Add(page []byte) error {
	pieces, err := tiff.NextPage(page, j.written)
	for _, piece := range pieces {
		j.write(piece)
	}
	return cmp.Or(j.err, err)
}

// Close ends the file, which must have a page. It does not close the writer.
func (j *TIFFJoiner) Close() error {
	if j.written == 0 {
		return errors.New("a TIFF file needs at least one page")
	}
	j.write([]byte(tiff.EndOfFile))
	err := j.err
	j.err = cmp.Or(err, errors.New("the joined TIFF file is closed"))
	return err
}

func (j *TIFFJoiner) write(data []byte) {
	if j.err == nil {
		_, j.err = j.writer.Write(data)
		j.written += int64(len(data))
	}
}
