package dataset

import (
	"context"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/isingd/isingd/imageio"
)

// pair is the source that one page of a picture and of its truth make.
type pair struct {
	set          *Set
	name         string
	input, truth *imageFile
	page         int
}

func (p pair) Load(ctx context.Context) (*Example, error) {
	inputName, truthName := p.input.describe(p.page), p.truth.describe(p.page)
	input, warning, err := p.set.inputDecoders.decode(ctx, p.input, p.page)
	if err != nil {
		return nil, err
	}
	truth, _, err := p.set.truthDecoders.decode(ctx, p.truth, p.page)
	if err != nil {
		return nil, err
	}
	if input.Width != truth.Width || input.Height != truth.Height {
		return nil, fmt.Errorf("the sizes differ: %s has %dx%d pixels but its truth %s has %dx%d",
			inputName, input.Width, input.Height, truthName, truth.Width, truth.Height)
	}
	e := &Example{Name: p.name, Input: input, Truth: labelsOf(truth, p.set.options.InvertTruth)}
	warnf := func(format string, args ...any) { e.Warnings = append(e.Warnings, fmt.Sprintf(format, args...)) }
	if warning != "" {
		warnf("%s: %s", inputName, warning)
	}
	switch low, high := slices.Min(truth.Pix), slices.Max(truth.Pix); {
	case e.OneColour() && low < high:
		warnf("%s counts as one colour: truth is white from 128 of 255 up, and its grays run from %.3g to %.3g", truthName, 255*low, 255*high)
	case e.OneColour():
		warnf("%s has only one colour", truthName)
	case e.LooksInverted():
		warnf("%s looks inverted: it is white where the picture is dark", truthName)
	}
	return e, nil
}

// labelsOf returns the mask that a truth picture stands for: white from 128 of
// 255 up, or the opposite if invert is set.
func labelsOf(truth *imageio.Gray, invert bool) *imageio.Mask {
	m := &imageio.Mask{Width: truth.Width, Height: truth.Height, Pix: make([]uint8, len(truth.Pix))}
	for i, gray := range truth.Pix {
		if white := gray >= 0.5; white != invert {
			m.Pix[i] = 1
		}
	}
	return m
}

// imageFile is a file whose list of pages has been read. All its pages share
// it, since reading that list for each of them takes quadratic time.
type imageFile struct {
	path  string
	pages *imageio.File
}

func openImage(path string, read imageio.Options) (*imageFile, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	pages, err := imageio.OpenReaderAt(reopened(path), info.Size(), read)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &imageFile{path: path, pages: pages}, nil
}

// describe names a page, counted from 0, in a message.
func (f *imageFile) describe(page int) string {
	if f.pages.Pages() == 1 {
		return f.path
	}
	return fmt.Sprintf("page %d of %s", page+1, f.path)
}

// decoderPool keeps decoders, which remember the canvas of an animation from
// one frame to the next. A sync.Pool drops them too often for that.
type decoderPool struct {
	mutex sync.Mutex
	idle  []*imageio.Decoder
}

func (d *decoderPool) get() *imageio.Decoder {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if len(d.idle) == 0 {
		return new(imageio.Decoder)
	}
	decoder := d.idle[len(d.idle)-1]
	d.idle = d.idle[:len(d.idle)-1]
	return decoder
}

func (d *decoderPool) put(decoder *imageio.Decoder) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.idle = append(d.idle, decoder)
}

func (d *decoderPool) decode(ctx context.Context, f *imageFile, page int) (gray *imageio.Gray, warning string, err error) {
	decoder := d.get()
	defer d.put(decoder)
	gray = new(imageio.Gray)
	if _, err := decoder.Decode(ctx, f.pages, page, gray); err != nil {
		return nil, "", fmt.Errorf("%s: %w", f.describe(page), err)
	}
	return gray, decoder.Warning(), nil
}

// reopened is a file that is open only while it is read, because a set may have
// more files than a process may have descriptors.
type reopened string

func (path reopened) ReadAt(p []byte, offset int64) (int, error) {
	file, err := os.Open(string(path))
	if err != nil {
		return 0, err
	}
	defer file.Close()
	return file.ReadAt(p, offset)
}
