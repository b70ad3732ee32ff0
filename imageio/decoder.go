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
	d.warning = ""
	*dst = Gray{Pix: dst.Pix[:0]}
	err = panics.Catch(func() error {
		header, err = d.decode(ctx, f, index, dst)
		return err
	})
	if _, panicked := errors.AsType[*panics.Error](err); panicked {
		d.decoder = codec.Decoder{} // its state is in doubt
	}
	return header, err
}

func (d *Decoder) decode(ctx context.Context, f *File, index int, dst *Gray) (Header, error) {
	src := f.source(ctx)
	p, err := f.page(src, index)
	if err != nil {
		return Header{}, cmp.Or(ctx.Err(), err)
	}
	d.decoder.Workers, d.decoder.ZeroIsBlack = d.Workers, d.ZeroIsBlack
	pix, warning, err := d.decoder.Decode(ctx, &p, src, f.settings, dst.Pix)
	if ctx.Err() != nil {
		return Header{}, ctx.Err()
	}
	if err != nil {
		return Header{}, label(f.format, err)
	}
	header := describe(p)
	*dst = Gray{header.Width, header.Height, pix}
	d.warning = warning
	return header, nil
}

// Warning is empty, or says why the page last decoded probably needs
// [Options.Range]: many of its values were clamped, or they all look alike. Or it
// says that a JPEG has more data than its picture needs, and may be damaged.
func (d *Decoder) Warning() string { return d.warning }
