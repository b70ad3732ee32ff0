package tiff

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/ifd"
)

// A Joiner moves each page behind the one before and links their directories.
type Joiner struct {
	w io.Writer
	// size counts the link that ends the file so far. That link is not yet
	// written, because it depends on the next page.
	size int64
	err  error
}

// NewJoiner returns a Joiner that writes to w.
func NewJoiner(w io.Writer) *Joiner { return &Joiner{w: w, size: headerSize} }

// Add writes the next page, or refuses it and leaves the file as it was.
func (j *Joiner) Add(page []byte) error {
	if j.err != nil {
		return j.err
	}
	strip, entries, ok := splitPage(page)
	if !ok {
		return codec.Damaged("the page to be joined is not a TIFF file of one page as isingd writes it")
	}
	entries = append(entries, ifd.IntegerEntry(ifd.TagStripOffsets, ifd.TypeLong, int(j.size)))
	trailer, offset := ifd.Encode(entries, j.size+int64(len(strip)))
	size := j.size + int64(len(strip)+len(trailer))
	if size > math.MaxUint32 {
		return codec.TooLarge("the joined pages take at least %d bytes, and a TIFF file must stay below 4 GiB", size)
	}
	var link []byte
	if j.size == headerSize {
		link = []byte(writtenMagic)
	}
	j.write(binary.LittleEndian.AppendUint32(link, offset))
	j.write(strip)
	j.write(trailer[:len(trailer)-linkSize])
	j.size = size
	return j.err
}

// Close ends the file, which must have a page. It does not close the writer.
func (j *Joiner) Close() error {
	if j.size == headerSize {
		return errors.New("a TIFF file needs at least one page")
	}
	j.write(make([]byte, linkSize))
	if j.err != nil {
		return j.err
	}
	j.err = errors.New("the joined TIFF file is closed")
	return nil
}

func (j *Joiner) write(data []byte) {
	if j.err == nil {
		_, j.err = j.w.Write(data)
	}
}

// The tags that write stores. Any other tag might hold an offset, which
// would be wrong once the page has moved.
var (
	requiredTags = []uint16{
		ifd.TagWidth, ifd.TagHeight, ifd.TagBitsPerSample, ifd.TagCompression, ifd.TagPhotometric,
		ifd.TagStripOffsets, ifd.TagSamplesPerPixel, ifd.TagRowsPerStrip, ifd.TagStripByteCounts, ifd.TagPlanar,
	}
	writtenTags = slices.Concat(requiredTags, geoTagIDs,
		[]uint16{ifd.TagSoftware, ifd.TagDescription, ifd.TagXResolution, ifd.TagYResolution, ifd.TagResolutionUnit})
)

// splitPage returns the strip of a page and all its entries but the strip's
// offset. The page is accepted only if encoding these gives it back.
func splitPage(page []byte) (strip []byte, entries []ifd.Entry, ok bool) {
	src := codec.Memory(page)
	header, err := ifd.ReadHeader(src)
	if err != nil || !bytes.HasPrefix(page, []byte(writtenMagic)) {
		return nil, nil, false
	}
	dir, err := header.ReadDirectory(src, header.First)
	if err != nil || slices.ContainsFunc(requiredTags, func(tag uint16) bool { return !dir.Has(tag) }) {
		return nil, nil, false
	}
	for _, tag := range writtenTags {
		if dir.Has(tag) && tag != ifd.TagStripOffsets {
			entries = append(entries, ifd.Entry{Tag: tag, Type: dir.Field(tag).Type, Values: []byte(dir.Content(tag))})
		}
	}
	stripEnd := headerSize + int64(dir.Integer(ifd.TagStripByteCounts, 0))
	if dir.Err != nil || stripEnd > int64(len(page)) {
		return nil, nil, false
	}
	stripOffset := ifd.IntegerEntry(ifd.TagStripOffsets, ifd.TypeLong, headerSize)
	trailer, offset := ifd.Encode(append(slices.Clone(entries), stripOffset), stripEnd)
	return page[headerSize:stripEnd], entries, int64(offset) == header.First && bytes.Equal(trailer, page[stripEnd:])
}
