package imageio

import (
	"cmp"
	"context"
	"errors"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/internal/panics"
)

// Decoder decodes pages and keeps its working memory between them. The zero
// value is ready to use, by one goroutine at a time.
type Decoder struct {
	// Workers is the number of goroutines that one call may use; zero means
	// one. Only PNG gains from a second.
	Workers int
	// ZeroIsBlack starts the default range of signed integers at 0, as labels need.
	ZeroIsBlack bool

	decoder codec.Decoder
	warning string
}

// Decode sets dst to a page of f, counted from 0, reusing the memory of dst.
// After an error dst is empty.
func (d *Decoder) Decode(ctx context.Context, f *File, index int, dst *Gray) (header Header, err error) {
	*dst = Gray{Pix: dst.Pix[:0]}
	var pix []float32
	header, err = d.decode(ctx, f, index, func(p *codec.Page, src codec.Source) (warning string, err error) {
		pix, warning, err = d.decoder.Decode(ctx, p, src, f.settings, dst.Pix)
		return warning, err
	})
	if err == nil {
		*dst = Gray{header.Width, header.Height, pix}
	}
	return header, err
}

// DecodePicture is like [Decoder.Decode], and also gives the planes that are wanted.
// It reuses the memory of dst, whose planes must not overlap each other or its Gray.
//
// A gray page gives one plane of [GrayChannel] even if colour is wanted, and so does
// [Options.Channel]. Bands are refused unless their number is the one wanted, and
// where gray or colour is wanted. If nothing is wanted, a TIFF or NumPy page whose
// alpha is not opaque everywhere counts as bands.
func (d *Decoder) DecodePicture(ctx context.Context, f *File, index int, want Channels, dst *Picture) (Header, error) {
	d.warning = ""
	*dst = Picture{Gray: Gray{Pix: dst.Pix[:0]}, Planes: dst.Planes[:0]}
	request, err := want.request(f.settings)
	if err != nil {
		return Header{}, err
	}
	planes := codec.Planes{Grays: dst.Pix, Channels: dst.Planes}
	header, err := d.decode(ctx, f, index, func(p *codec.Page, src codec.Source) (warning string, err error) {
		planes, warning, err = d.decoder.DecodePlanes(ctx, p, src, f.settings, request, planes)
		return warning, err
	})
	if err == nil {
		*dst = Picture{Gray{header.Width, header.Height, planes.Grays}, channelKinds[planes.Kind], planes.Channels}
	}
	return header, err
}

// decode finds a page and calls read for its pixels. It turns a panic into an error.
func (d *Decoder) decode(ctx context.Context, f *File, index int, read func(*codec.Page, codec.Source) (string, error)) (header Header, err error) {
	d.warning = ""
	err = panics.Catch(func() error {
		src := f.source(ctx)
		p, err := f.page(src, index)
		if err != nil {
			return cmp.Or(ctx.Err(), err)
		}
		d.decoder.Workers, d.decoder.ZeroIsBlack = d.Workers, d.ZeroIsBlack
		warning, err := read(&p, src)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			return label(f.format, err)
		}
		header, d.warning = describe(p), warning
		return nil
	})
	if _, panicked := errors.AsType[*panics.Error](err); panicked {
		d.decoder = codec.Decoder{} // its state is in doubt
	}
	return header, err
}

// Warning is empty, or says why the page last decoded probably needs
// [Options.Range]: many of its values were clamped, or they all look alike. Or it
// says that a JPEG has more data than its picture needs, and may be damaged.
func (d *Decoder) Warning() string { return d.warning }
