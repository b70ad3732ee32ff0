package imageio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/internal/panics"
)

// Header describes one page or frame.
type Header struct {
	Format        Format
	Width, Height int // of the upright picture
	Resolution    Resolution
	// Memory bounds the bytes that decoding takes, beyond the file itself and
	// the four a pixel of its [Gray] and of each plane of a [Picture].
	Memory int64

	carried any // see [codec.Page]
}

// Resolution is in pixels per inch, and zero if the file does not tell.
type Resolution struct{ X, Y float64 }

// describe returns the header of a page.
func describe(p codec.Page) Header {
	const fixedMemory = 1 << 20 // covers the decoder's buffers of fixed size
	p = p.Upright()
	return Header{Format(p.Format), p.Width, p.Height, Resolution(p.Resolution), p.Memory + fixedMemory, p.Carried}
}

// File is an opened image file. It is safe for concurrent use.
type File struct {
	data     []byte
	reader   io.ReaderAt // nil if the file is in data
	size     int64
	settings *codec.Settings
	format   *codec.Format
	pages    codec.PageIndex
}

// Open recognizes the image file in data and checks that it is whole. The
// caller must not change data while the File is in use.
func Open(data []byte, options Options) (*File, error) {
	return OpenContext(context.Background(), data, options)
}

// OpenContext is like [Open], but gives up when ctx ends. Checking a file can
// mean reading all of it. The File does not depend on ctx.
func OpenContext(ctx context.Context, data []byte, options Options) (*File, error) {
	return open(ctx, &File{data: data, size: int64(len(data))}, options)
}

// OpenReaderAt is like [Open] for a file of the given size that is not in
// memory. Pixels are read one page at a time, as they are decoded.
func OpenReaderAt(r io.ReaderAt, size int64, options Options) (*File, error) {
	return OpenReaderAtContext(context.Background(), r, size, options)
}

// OpenReaderAtContext is to [OpenReaderAt] what [OpenContext] is to [Open].
func OpenReaderAtContext(ctx context.Context, r io.ReaderAt, size int64, options Options) (*File, error) {
	return open(ctx, &File{reader: r, size: size}, options)
}

func open(ctx context.Context, f *File, options Options) (*File, error) {
	err := panics.Catch(func() error {
		err := f.readStructure(f.source(ctx), options)
		return cmp.Or(ctx.Err(), err)
	})
	if err != nil {
		return nil, err
	}
	return f, nil
}

func (f *File) readStructure(src codec.Source, options Options) (err error) {
	f.settings, err = options.resolve()
	if err != nil {
		return err
	}
	f.format, err = identify(src)
	if errors.Is(err, ErrNotImage) {
		return describeUnknown(src)
	}
	if err != nil {
		return err
	}
	if limit := f.settings.MaxFileBytes; f.size > limit {
		return codec.TooLarge("%d bytes, over the limit of %d; split it or raise %s", f.size, limit, codec.OptionMaxFileBytes)
	}
	f.pages, err = f.format.Open(src, f.settings)
	if err != nil {
		return label(f.format, err)
	}
	return nil
}

func (f *File) source(ctx context.Context) codec.Source {
	if f.reader == nil {
		return codec.NewMemorySource(ctx, f.data)
	}
	return codec.NewDiskSource(ctx, f.reader, f.size)
}

// Pages returns the number of pages or frames, which is at least 1.
func (f *File) Pages() int { return f.pages.Count }

// Header describes a page, counted from 0, without decoding it.
func (f *File) Header(index int) (header Header, err error) {
	err = panics.Catch(func() error {
		p, err := f.page(f.source(context.Background()), index)
		if err == nil {
			header = describe(p)
		}
		return err
	})
	return header, err
}

func (f *File) page(src codec.Source, index int) (codec.Page, error) {
	if index < 0 || index >= f.pages.Count {
		return codec.Page{}, fmt.Errorf("no page with index %d among %d", index, f.pages.Count)
	}
	p, err := f.pages.Page(src, index)
	if err != nil {
		return codec.Page{}, label(f.format, err)
	}
	p.Format = cmp.Or(p.Format, f.format.Name)
	return p, nil
}
