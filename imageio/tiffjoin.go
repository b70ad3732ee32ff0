package imageio

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"
)

// TIFFJoiner joins the TIFF files of single pages, as an [Encoder] makes them,
// into one file. The pages may differ in size and kind. It writes each page as
// it comes and keeps none. A file of one page has that page's bytes.
type TIFFJoiner struct {
	w io.Writer
	// size counts the link that ends the file so far. That link is not yet
	// written, because it depends on the next page.
	size int64
	err  error
}

// NewTIFFJoiner returns a TIFFJoiner that writes to w.
func NewTIFFJoiner(w io.Writer) *TIFFJoiner { return &TIFFJoiner{w: w, size: tiffHeaderSize} }

// Add writes the next page. It refuses a page that no Encoder made with
// [ErrDamaged], and one that would take the file past 4 GiB with [ErrTooLarge].
// Such a page leaves the file as it was. An error of the writer is final.
func (j *TIFFJoiner) Add(page []byte) error {
	if j.err != nil {
		return j.err
	}
	strip, entries, ok := splitPage(page)
	if !ok {
		return damaged("the page to be joined is not a TIFF file of one page as isingd writes it")
	}
	entries = append(entries, integerEntry(tagStripOffsets, typeLong, int(j.size)))
	trailer, offset := encodeDirectory(entries, j.size+int64(len(strip)))
	size := j.size + int64(len(strip)+len(trailer))
	if size > math.MaxUint32 {
		return tooLarge("the joined pages take at least %d bytes, and a TIFF file must stay below 4 GiB", size)
	}
	var link []byte
	if j.size == tiffHeaderSize {
		link = []byte(tiffMagic)
	}
	j.write(binary.LittleEndian.AppendUint32(link, offset))
	j.write(strip)
	j.write(trailer[:len(trailer)-tiffLinkSize])
	j.size = size
	return j.err
}

// Close ends the file, which must have a page. It does not close the writer.
func (j *TIFFJoiner) Close() error {
	if j.size == tiffHeaderSize {
		return errors.New("a TIFF file needs at least one page")
	}
	j.write(make([]byte, tiffLinkSize))
	if j.err != nil {
		return j.err
	}
	j.err = errors.New("the joined TIFF file is closed")
	return nil
}

func (j *TIFFJoiner) write(data []byte) {
	if j.err == nil {
		_, j.err = j.w.Write(data)
	}
}

// The tags that an Encoder writes. Any other tag might hold an offset, which
// would be wrong once the page has moved.
var (
	requiredTags = []uint16{
		tagWidth, tagHeight, tagBitsPerSample, tagCompression, tagPhotometric,
		tagStripOffsets, tagSamplesPerPixel, tagRowsPerStrip, tagStripByteCounts, tagPlanar,
	}
	writtenTags = slices.Concat(requiredTags, geoTagIDs,
		[]uint16{tagSoftware, tagDescription, tagXResolution, tagYResolution, tagResolutionUnit})
)

// splitPage returns the strip of a page and all its entries but the strip's
// offset. The page is accepted only if encoding these gives it back.
func splitPage(page []byte) (strip []byte, entries []tiffEntry, ok bool) {
	src := memorySource(page)
	header, err := readTIFFHeader(src)
	if err != nil || !bytes.HasPrefix(page, []byte(tiffMagic)) {
		return nil, nil, false
	}
	dir, err := header.readDirectory(src, header.first)
	if err != nil || slices.ContainsFunc(requiredTags, func(tag uint16) bool { return !dir.has(tag) }) {
		return nil, nil, false
	}
	for _, tag := range writtenTags {
		if dir.has(tag) && tag != tagStripOffsets {
			entries = append(entries, tiffEntry{tag, dir.field(tag).kind, []byte(dir.content(tag))})
		}
	}
	stripEnd := tiffHeaderSize + int64(dir.integer(tagStripByteCounts, 0))
	if dir.err != nil || stripEnd > int64(len(page)) {
		return nil, nil, false
	}
	stripOffset := integerEntry(tagStripOffsets, typeLong, tiffHeaderSize)
	trailer, offset := encodeDirectory(append(slices.Clone(entries), stripOffset), stripEnd)
	return page[tiffHeaderSize:stripEnd], entries, int64(offset) == header.first && bytes.Equal(trailer, page[stripEnd:])
}
