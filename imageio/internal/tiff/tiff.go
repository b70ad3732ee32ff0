// Package tiff reads classic TIFF and BigTIFF, writes pages of one strip, and
// joins such pages into one file.
package tiff

import (
	"cmp"
	"errors"
	"strconv"
	"strings"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/ifd"
)

// Format describes TIFF.
var Format = codec.Format{
	Name: "tiff", Title: "TIFF", Extensions: []string{".tif", ".tiff"},
	Signatures: []string{"II*\x00", "MM\x00*", "II+\x00", "MM\x00+"}, Open: open,
	Depths: []int{1, 8, 24}, Append: appendFile, AppendMemory: appendMemory,
}

// open lists the pages of a file and checks that none is cut off. It keeps
// only where their directories are. A page that cannot be read for another
// reason fails alone, when it is asked for.
func open(src codec.Source, s *codec.Settings) (codec.PageIndex, error) {
	header, err := ifd.ReadHeader(src)
	if err != nil {
		return codec.PageIndex{}, err
	}
	meter := &meteredSource{Source: src, allowance: freeBytes}
	offsets, err := findPages(header, meter, s)
	if err != nil {
		return codec.PageIndex{}, err
	}
	read := func(src codec.Source, index int) (codec.Page, error) { return readPage(header, src, offsets[index], s) }
	for index := range offsets {
		p, err := read(meter, index)
		if len(offsets) == 1 {
			return codec.IndexOf(p), err
		}
		if errors.Is(err, codec.ErrTruncated) || codec.IsReadError(err) || errors.Is(err, errOverlap) {
			return codec.PageIndex{}, err
		}
	}
	return codec.PageIndex{Count: len(offsets), Page: read}, nil
}

// A meteredSource gives out only a few times as many bytes as the file has.
// Directories can share their fields and values, so without it a small file
// could stand for hours of parsing.
type meteredSource struct {
	codec.Source
	spent, allowance int64
}

// Both limits are empirical, and far above what a well-formed file needs.
const (
	freeBytes  = 16 << 20 // given out whatever the size of the file
	maxRereads = 8        // of each byte, beyond that
)

var errOverlap = codec.Damaged("the directories overlap or share their values over and over")

func (m *meteredSource) Window(offset int64, n int) ([]byte, error) {
	m.spent += int64(n)
	if m.spent > m.allowance {
		if errors.Is(codec.Reaches(m.Source, m.spent/maxRereads), codec.ErrTruncated) {
			return nil, errOverlap
		}
		m.allowance = 2 * m.spent
	}
	return m.Source.Window(offset, n)
}

// The bits of TagSubfileType that mark a thumbnail, overview or mask, which
// accompanies a page and is none itself.
const subfileAuxiliary = 1 | 4

// findPages follows the chain of directories.
func findPages(h ifd.Header, src codec.Source, s *codec.Settings) ([]int64, error) {
	const auxiliariesPerPage = 32 // overviews halve the size, and each may have a mask
	var pages, auxiliaries []int64
	var first *ifd.Directory
	seen := map[int64]bool{}
	for offset := h.First; offset != 0; {
		if seen[offset] {
			return nil, codec.Damaged("the directories form a loop at byte %d", offset)
		}
		seen[offset] = true
		dir, err := h.ReadDirectory(src, offset)
		if err != nil {
			return nil, err
		}
		if first == nil {
			first = dir
		}
		if dir.Integer(ifd.TagSubfileType, 0)&subfileAuxiliary == 0 {
			pages = append(pages, offset)
		} else {
			auxiliaries = append(auxiliaries, offset)
		}
		if err := s.CheckPages(max(len(pages), len(auxiliaries)/auxiliariesPerPage)); err != nil {
			return nil, err
		}
		offset = dir.Next
	}
	switch {
	case first == nil: // writers fill in this offset last
		return nil, codec.Truncated("it has no directory yet")
	case first.Has(ifd.TagDNGVersion) || len(pages) == 0 && first.Has(ifd.TagSubDirectories):
		return nil, codec.Unsupported("a camera's raw file; develop it first")
	case len(pages) == 0:
		pages = auxiliaries
	}
	if announced := imageJPages(first); announced > len(pages) && len(pages) == 1 {
		return nil, codec.Unsupported("an ImageJ stack of %d pages with one directory; save it as OME-TIFF or in parts", announced)
	}
	return pages, s.CheckPages(len(pages))
}

// imageJPages returns the count of pages in ImageJ's description, or 0.
func imageJPages(d *ifd.Directory) int {
	description := d.Content(ifd.TagDescription)
	if !strings.HasPrefix(description, "ImageJ=") {
		return 0
	}
	_, rest, _ := strings.Cut(description, "\nimages=")
	count, _, _ := strings.Cut(rest, "\n")
	pages, _ := strconv.Atoi(count)
	return pages
}

// image is one page. Its pixels are stored in blocks, each compressed on
// its own: tiles, or strips, which are as wide as the page.
type image struct {
	codec.Page
	layout      codec.Layout // of the rows that a blockReader gives
	compression int
	scheme      scheme
	predictor   int
	lowBitFirst bool

	planes                  int // 1, or the channels if each has blocks of its own
	blockWidth, blockHeight int
	blockName               string
	offsets, lengths        []int64 // by plane, row and column; a length of 0 is a missing block

	ycbcr         bool
	hasChroma     bool   // it can be read too, though the layout gives only luma
	sampling      [2]int // luma samples across and down for each pair of chroma samples, or zero
	faxOptions    int
	jpegTables    string
	oldJPEGHeader [][]byte // segments, with their markers
}

func readPage(h ifd.Header, src codec.Source, offset int64, s *codec.Settings) (codec.Page, error) {
	dir, err := h.ReadDirectory(src, offset)
	if err != nil {
		return codec.Page{}, err
	}
	m := &image{}
	m.Decode = m.decode
	m.Width, m.Height = dir.Integer(ifd.TagWidth, 0), dir.Integer(ifd.TagHeight, 0)
	m.Orientation = codec.Orientation(dir.Integer(ifd.TagOrientation, 1))
	m.Resolution = dir.Resolution()
	if m.Orientation < 2 || m.Orientation > 8 {
		m.Carried = readGeoTags(dir)
	}
	for _, step := range []func(*ifd.Directory, *codec.Settings) error{m.checkShape, m.readCompression, m.readLayout, m.readBlocks} {
		// A field that could not be read explains whatever followed from it.
		if err := step(dir, s); dir.Err != nil || err != nil {
			return codec.Page{}, cmp.Or(dir.Err, err)
		}
	}
	return m.Page, nil
}

func (m *image) checkShape(dir *ifd.Directory, s *codec.Settings) error {
	if depth := dir.Integer(ifd.TagImageDepth, 1); depth > 1 {
		return codec.Unsupported("a volume of %d slices in one directory; save them as pages", depth)
	}
	return s.CheckSize(m.Width, m.Height)
}
