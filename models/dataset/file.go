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
	opacity      *imageFile // the truth's alpha channel, for scribbles
	page         int
}

func (p pair) Load(ctx context.Context) (*Example, error) {
	inputName, truthName := p.input.describe(p.page), p.truth.describe(p.page)
	input, err := p.set.inputDecoders.decode(ctx, p.input, p.page, p.set.options.Channels)
	if err != nil {
		return nil, err
	}
	e := &Example{Name: p.name, Input: &input.Gray, Kind: input.Kind, Planes: input.Planes}
	if input.warning != "" {
		e.warnf("%s: %s", inputName, input.warning)
	}
	addTruth := p.addMask
	if p.set.options.Scribbles {
		addTruth = p.addScribbles
	}
	if err := addTruth(ctx, e); err != nil {
		return nil, err
	}
	if input.Width != e.Truth.Width || input.Height != e.Truth.Height {
		return nil, fmt.Errorf("the sizes differ: %s has %dx%d pixels but its truth %s has %dx%d",
			inputName, input.Width, input.Height, truthName, e.Truth.Width, e.Truth.Height)
	}
	if p.set.options.Channels == nil && e.LooksInverted() {
		e.warnf("%s looks inverted: it is white where the picture is dark", truthName)
	}
	return e, nil
}

func (e *Example) warnf(format string, args ...any) {
	e.Warnings = append(e.Warnings, fmt.Sprintf(format, args...))
}

// addMask sets the example's truth, in which every pixel has a label.
func (p pair) addMask(ctx context.Context, e *Example) error {
	truth, err := p.readTruth(ctx)
	if err != nil {
		return err
	}
	var background float32
	if truth.lacksBackground() {
		background, err = p.set.background(ctx)
		if err != nil {
			return err
		}
	}
	lightestBlack, note := truth.threshold(background)
	e.Truth = truth.mask(lightestBlack, p.set.options.InvertTruth)
	name := p.truth.describe(p.page)
	if p.set.options.Channels != nil && p.looksScribbled(ctx) {
		note = scribbledNote
	}
	if note != "" {
		e.warnf("%s%s", name, note)
	}
	switch {
	case e.OneColour() && truth.low < truth.high:
		e.warnf("%s counts as one colour, though its grays run from %.3g to %.3g of 255", name, 255*truth.low, 255*truth.high)
	case e.OneColour():
		e.warnf("%s has only one colour", name)
	}
	return nil
}

func (p pair) readTruth(ctx context.Context) (truthPage, error) {
	page, err := p.set.truthDecoders.decode(ctx, p.truth, p.page, nil)
	if err != nil {
		return truthPage{}, err
	}
	return newTruthPage(&page.Gray, page.header), nil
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
	*imageio.Picture
	header  imageio.Header
	warning string
}

// decode reads the given channels of a page, or only its gray.
func (d *decoderPool) decode(ctx context.Context, f *imageFile, page int, channels *imageio.Channels) (p decodedPage, err error) {
	decoder := d.get()
	defer d.put(decoder)
	p.Picture = new(imageio.Picture)
	if channels == nil {
		p.header, err = decoder.Decode(ctx, f.pages, page, &p.Gray)
	} else {
		p.header, err = decoder.DecodePicture(ctx, f.pages, page, *channels, p.Picture)
	}
	if err != nil {
		return decodedPage{}, fmt.Errorf("%s: %w", f.describe(page), err)
	}
	p.warning = decoder.Warning()
	return p, nil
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
