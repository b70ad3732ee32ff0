package dataset

import (
	"context"
	"fmt"
	"os"
	"sync"

	"github.com/isingd/isingd/imageio"
)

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

// decoders lends out decoders, which remember the canvas of an animation from
// one frame to the next. A sync.Pool drops them too often for that.
type decoders struct {
	mutex sync.Mutex
	idle  []*imageio.Decoder
}

func (d *decoders) borrow() *imageio.Decoder {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if len(d.idle) == 0 {
		return new(imageio.Decoder)
	}
	decoder := d.idle[len(d.idle)-1]
	d.idle = d.idle[:len(d.idle)-1]
	return decoder
}

func (d *decoders) giveBack(decoder *imageio.Decoder) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.idle = append(d.idle, decoder)
}

func (d *decoders) decode(ctx context.Context, f *imageFile, page int) (gray *imageio.Gray, warning string, err error) {
	decoder := d.borrow()
	defer d.giveBack(decoder)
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
