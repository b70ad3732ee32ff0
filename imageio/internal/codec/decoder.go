package codec

import (
	"bufio"
	"cmp"
	"context"
	"io"

	"github.com/klauspost/compress/zlib"

	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/ctxio"
)

// A Decoder takes the samples of a page from its format, at their stored depth
// and with all their channels, and lends the format its working memory.
type Decoder struct {
	planeWriter
	Workers int    // the goroutines that a format may use; zero means one
	Scratch []byte // for a format's rows
	Cache   Cache
	// ZeroIsBlack drops the negative part of the natural range.
	ZeroIsBlack bool
	Warning     string // a format's doubt about the page

	buffered *bufio.Reader
	inflater io.ReadCloser
	canvas   canvas
	format   string // of the latest page
	channels channelWriter
}

// Decode returns the upright grays of a page, in the memory of pix if they fit,
// and a warning if the page may be damaged or need another range. An automatic range
// takes two passes, of which the first finds the least and greatest sample.
func (d *Decoder) Decode(ctx context.Context, p *Page, src Source, s *Settings, pix []float32) (_ []float32, warning string, err error) {
	defer d.release()
	err = d.decode(ctx, p, src, s, pix, nil)
	if err == nil {
		warning, _ = d.rangeWarning(p.Width * p.Height)
	}
	return d.pix, cmp.Or(d.Warning, warning), err
}

// Planes are the grays of a page and its channels, all upright.
type Planes struct {
	Kind     PlaneKind
	Grays    []float32
	Channels [][]float32
}

// DecodePlanes is like Decode, and also gives the planes that are wanted, in the
// memory of old if they fit. Grays that need another range are stretched to it.
func (d *Decoder) DecodePlanes(ctx context.Context, p *Page, src Source, s *Settings, want PlaneRequest, old Planes) (Planes, string, error) {
	defer d.release()
	w := &d.channels
	w.request, w.planes, w.translucent = want, old.Channels, false
	err := d.decode(ctx, p, src, s, old.Grays, w)
	if err == nil && w.translucent {
		w.request = PlaneRequest{Kind: BandPlanes}
		err = d.decode(ctx, p, src, s, d.pix, w)
	}
	if err != nil {
		return Planes{}, "", err
	}
	if len(w.channels) == 0 {
		copy(w.planes[0], d.pix)
	}
	judged := p.Width * p.Height
	if w.kind == BandPlanes {
		judged *= len(w.planes)
	}
	warning, stretchable := d.rangeWarning(judged)
	if stretchable {
		warning = ""
		var missing float32
		if s.Invert {
			missing = 1
		}
		stretch(ctx, d.pix, w.planes, w.kind, missing)
	}
	return Planes{w.kind, d.pix, w.planes}, cmp.Or(d.Warning, warning), nil
}

func (d *Decoder) decode(ctx context.Context, p *Page, src Source, s *Settings, pix []float32, split *channelWriter) error {
	if p.Format != d.format {
		d.format = p.Format
		d.canvas = canvas{}
	}
	d.Warning = ""
	d.reset(ctx, p, s, pix)
	d.zeroIsBlack, d.split = d.ZeroIsBlack, split
	err := p.Decode(d, src)
	if seen, varied := d.converter.seenRange(); err == nil && s.AutoRange && varied {
		d.levels = seen
		err = p.Decode(d, src)
	}
	return err
}

// rangeWarning judges the natural range, if that was used.
func (d *Decoder) rangeWarning(pixels int) (text string, stretchable bool) {
	if d.settings.Range != (Range{}) || d.settings.AutoRange {
		return "", false
	}
	return d.converter.warning(pixels)
}

// release lets go of the caller's file and picture.
func (d *Decoder) release() {
	d.Ctx, d.pix, d.channels.planes = nil, nil, nil
	if d.buffered != nil {
		d.buffered.Reset(nil)
	}
}

// Buffer returns r buffered and cancellable. It ends the use of the reader
// that it returned before.
func (d *Decoder) Buffer(r io.Reader) *bufio.Reader {
	if d.buffered == nil {
		d.buffered = bufio.NewReaderSize(nil, 32<<10)
	}
	d.buffered.Reset(ctxio.Reader(d.Ctx, r))
	return d.buffered
}

// Inflate returns the content of the zlib stream in r.
func (d *Decoder) Inflate(r *bufio.Reader) (io.Reader, error) {
	if d.inflater != nil {
		return d.inflater, d.inflater.(zlib.Resetter).Reset(r, nil)
	}
	inflater, err := zlib.NewReader(r)
	if err == nil {
		d.inflater = inflater
	}
	return inflater, err
}

// WriteRows writes a whole page, calling row for each of its rows in turn.
func (d *Decoder) WriteRows(l Layout, row func(y int) ([]byte, error)) error {
	if err := d.Begin(l); err != nil {
		return err
	}
	for y := range d.height {
		data, err := row(y)
		if err != nil {
			return err
		}
		if err := d.WriteRow(y, data); err != nil {
			return err
		}
	}
	return nil
}

// ScratchRow returns d.Scratch with the size of a row.
func (d *Decoder) ScratchRow(l *Layout, width int) []byte {
	d.Scratch = buffer.Resize(d.Scratch, l.RowBytes(width))
	return d.Scratch
}

// WriteStoredRows writes an uncompressed page whose top row is at offset and
// whose other rows follow at intervals of stride, which may be negative.
func (d *Decoder) WriteStoredRows(src Source, l Layout, offset, stride int64) error {
	size := l.RowBytes(d.width)
	return d.WriteRows(l, func(y int) ([]byte, error) { return BytesAt(src, offset+int64(y)*stride, size) })
}

// Image presents a picture that is decoded whole as stored rows.
type Image struct {
	Layout        Layout
	Width, Height int
	// Row returns row y, either in buffer or in the picture's own memory.
	Row func(y int, buffer []byte) []byte
}

// Read returns row y, which is valid until d's scratch memory is used again.
func (m *Image) Read(d *Decoder, y int) []byte { return m.Row(y, d.ScratchRow(&m.Layout, m.Width)) }

// WriteImage writes a picture that covers the whole page.
func (d *Decoder) WriteImage(m Image) error {
	if m.Width != d.width || m.Height != d.height {
		return Damaged("the header says %dx%d but the data %dx%d", d.width, d.height, m.Width, m.Height)
	}
	return d.WriteRows(m.Layout, func(y int) ([]byte, error) { return m.Read(d, y), nil })
}
