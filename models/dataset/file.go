package dataset

import (
	"context"
	"fmt"
	"os"
	"sync"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/quote"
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
	input, err := p.set.inputDecoders.decode(ctx, p.input, p.page)
	if err != nil {
		return nil, err
	}
	truth, err := p.readTruth(ctx)
	if err != nil {
		return nil, err
	}
	if input.Width != truth.Width || input.Height != truth.Height {
		return nil, fmt.Errorf("the sizes differ: %s has %dx%d pixels but its truth %s has %dx%d",
			inputName, input.Width, input.Height, truthName, truth.Width, truth.Height)
	}
	var background float32
	if truth.lacksBackground() {
		background, err = p.set.background(ctx)
		if err != nil {
			return nil, err
		}
	}
	lightestBlack, note := truth.threshold(background)
	e := &Example{Name: p.name, Input: input.Gray, Truth: truth.mask(lightestBlack, p.set.options.InvertTruth)}
	warnf := func(format string, args ...any) { e.Warnings = append(e.Warnings, fmt.Sprintf(format, args...)) }
	if input.warning != "" {
		warnf("%s: %s", inputName, input.warning)
	}
	if note != "" {
		warnf("%s%s", truthName, note)
	}
	switch {
	case e.OneColour() && truth.low < truth.high:
		warnf("%s counts as one colour, though its grays run from %.3g to %.3g of 255", truthName, 255*truth.low, 255*truth.high)
	case e.OneColour():
		warnf("%s has only one colour", truthName)
	case e.LooksInverted():
		warnf("%s looks inverted: it is white where the picture is dark", truthName)
	}
	return e, nil
}

func (p pair) readTruth(ctx context.Context) (truthPage, error) {
	page, err := p.set.truthDecoders.decode(ctx, p.truth, p.page)
	if err != nil {
		return truthPage{}, err
	}
	return newTruthPage(page.Gray, page.header), nil
}

// background returns the label of no object: the darkest value in any truth of the
// set, or 0 if there is no other. Nearly always the first truth has a 0, which ends the search.
func (s *Set) background(ctx context.Context) (float32, error) {
	s.backgroundMutex.Lock()
	defer s.backgroundMutex.Unlock()
	if s.knownBackground != nil {
		return *s.knownBackground, nil
	}
	var low, high float32 = 1, 0
	for _, p := range s.pairs {
		// A truth that cannot be read is reported when its own pair is loaded.
		if truth, err := p.readTruth(ctx); err == nil {
			low, high = min(low, truth.low), max(high, truth.high)
		}
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		if low == 0 {
			break
		}
	}
	if low >= high {
		low = 0
	}
	s.knownBackground = &low
	return low, nil
}

// imageFile is a file whose list of pages has been read. All its pages share
// it, since reading that list for each of them takes quadratic time.
type imageFile struct {
	name  string // its path, for messages
	pages *imageio.File
}

func openImage(path string, read imageio.Options) (*imageFile, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, quote.PathError(err)
	}
	pages, err := imageio.OpenReaderAt(reopened(path), info.Size(), read)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", quote.Name(path), err)
	}
	return &imageFile{name: quote.Name(path), pages: pages}, nil
}

// describe names a page, counted from 0, in a message.
func (f *imageFile) describe(page int) string {
	if f.pages.Pages() == 1 {
		return f.name
	}
	return fmt.Sprintf("page %d of %s", page+1, f.name)
}

// decoderPool keeps decoders, which remember the canvas of an animation from
// one frame to the next. A sync.Pool drops them too often for that.
type decoderPool struct {
	zeroIsBlack bool // for its decoders

	mutex sync.Mutex
	idle  []*imageio.Decoder
}

func (d *decoderPool) get() *imageio.Decoder {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if len(d.idle) == 0 {
		return &imageio.Decoder{ZeroIsBlack: d.zeroIsBlack}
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

// decodedPage is all that a decoder tells of one page.
type decodedPage struct {
	*imageio.Gray
	header  imageio.Header
	warning string
}

func (d *decoderPool) decode(ctx context.Context, f *imageFile, page int) (decodedPage, error) {
	decoder := d.get()
	defer d.put(decoder)
	gray := new(imageio.Gray)
	header, err := decoder.Decode(ctx, f.pages, page, gray)
	if err != nil {
		return decodedPage{}, fmt.Errorf("%s: %w", f.describe(page), err)
	}
	return decodedPage{gray, header, decoder.Warning()}, nil
}

// reopened is a file that is open only while it is read, because a set may have
// more files than a process may have descriptors.
type reopened string

func (path reopened) ReadAt(p []byte, offset int64) (int, error) {
	file, err := os.Open(string(path))
	if err != nil {
		return 0, quote.PathError(err)
	}
	defer file.Close()
	n, err := file.ReadAt(p, offset)
	return n, quote.PathError(err)
}
