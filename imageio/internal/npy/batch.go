package npy

import (
	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/internal/buffer"
)

// In a stack in Fortran order the pages are interleaved: the file has the first
// sample of every page, then the second of every page, and so on. Reading one
// page touches the whole file, so several are taken out in each pass.
const (
	// A batch has this many pages, which share the cost of a read for each sample...
	usualBatchPages = 16
	// ...but small pages fill the least of these, and large ones stop at the most.
	leastBatchBytes, mostBatchBytes = 2 << 20, 32 << 20

	// Up to this many bytes, reading over the other pages costs less than a further read.
	longestSkip = 4 << 10
	// readBytes is the most that is read at once.
	readBytes = 256 << 10
)

// A batch holds consecutive pages of an interleaved stack, one after another.
type batch struct {
	stack *array // nil unless data is whole
	first int
	data  []byte
}

// planBatches makes an interleaved stack of size bytes be read in batches. The strides
// within a page become those in a batch. Pages so large that no two fit are read in place.
func (a *array) planBatches(size int64) {
	pages := int64(a.pages.length)
	a.pageBytes = size / pages
	count := min(max(usualBatchPages, leastBatchBytes/a.pageBytes), mostBatchBytes/a.pageBytes, pages)
	if count < 2 || a.pages.stride != int64(a.layout.Bits/8) {
		return
	}
	a.batchPages = int(count)
	for _, axis := range []*axis{&a.rows, &a.columns, &a.channels} {
		axis.stride /= pages
	}
}

// page returns the samples of a page, and reads its batch if it holds another.
func (b *batch) page(a *array, src codec.Source, index int) (codec.Memory, error) {
	if first := index - index%a.batchPages; b.stack != a || b.first != first {
		b.stack, b.first = nil, first
		if err := b.read(a, src); err != nil {
			return nil, err
		}
		b.stack = a
	}
	return b.data[int64(index-b.first)*a.pageBytes:][:a.pageBytes], nil
}

func (b *batch) read(a *array, src codec.Source) error {
	size, pageBytes := a.layout.Bits/8, int(a.pageBytes)
	pages, samples := min(a.batchPages, a.pages.length-b.first), pageBytes/size
	stride := a.pages.length * size // from one sample of a page to its next
	samplesPerRead := 1
	if stride-pages*size <= longestSkip {
		samplesPerRead = max(1, readBytes/stride)
	}
	b.data = buffer.Resize(b.data, a.batchPages*pageBytes)
	for sample := 0; sample < samples; sample += samplesPerRead {
		count := min(samplesPerRead, samples-sample)
		stored, err := codec.BytesAt(src, a.start+int64(sample)*int64(stride)+int64(b.first*size), (count-1)*stride+pages*size)
		if err != nil {
			return err
		}
		for page := range pages {
			to, from := b.data[page*pageBytes+sample*size:], stored[page*size:]
			for i := range count {
				copy(to[i*size:][:size], from[i*stride:])
			}
		}
	}
	return nil
}
