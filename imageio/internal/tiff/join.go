package tiff

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/ifd"
)

// EndOfFile is the link that follows the last page.
const EndOfFile = "\x00\x00\x00\x00"

// NextPage returns the pieces that add a page to a file of which so many bytes
// are written. They start with the link to the page's directory, and stop before
// the link to the next one.
func NextPage(page []byte, written int64) ([][]byte, error) {
	strip, entries, ok := splitPage(page)
	if !ok {
		return nil, codec.Damaged("the page to be joined is not a TIFF file of one page as isingd writes it")
	}
	var head []byte
	if written == 0 {
		head = []byte(writtenMagic)
	}
	stripStart := written + int64(len(head)) + linkSize
	entries = append(entries, ifd.IntegerEntry(ifd.TagStripOffsets, ifd.TypeLong, int(stripStart)))
	trailer, offset := ifd.Encode(entries, stripStart+int64(len(strip)))
	if size := stripStart + int64(len(strip)+len(trailer)); size > math.MaxUint32 {
		return nil, codec.TooLarge("the joined pages take at least %d bytes, and a TIFF file must stay below 4 GiB", size)
	}
	return [][]byte{binary.LittleEndian.AppendUint32(head, offset), strip, trailer[:len(trailer)-linkSize]}, nil
}

// The tags that appendFile stores. Any other tag might hold an offset, which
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
