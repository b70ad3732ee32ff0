package tiff

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/compress/zlib"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/ifd"
	"github.com/isingd/isingd/imageio/internal/jpeg"
	"github.com/isingd/isingd/internal/buffer"
	"github.com/isingd/isingd/internal/integer"
)

const (
	// maxBlocks bounds the lists of offsets and lengths, at 16 bytes a block.
	maxBlocks = 1 << 24
	// maxPadding is how far a tile may exceed twice the size of its page.
	maxPadding = 4096
	// A page may decode to this many bytes for each pixel that is allowed,
	// which bounds the work that hundreds of bands or padded tiles can cause.
	maxBytesPerPixel = 64
)

// readBlocks finds the strips or tiles and checks that all of them are there.
func (m *image) readBlocks(dir *ifd.Directory, s *codec.Settings) error {
	m.blockName = "strip"
	m.blockWidth, m.blockHeight = m.Width, m.Height
	if rows := dir.Integer(ifd.TagRowsPerStrip, 0); rows > 0 {
		m.blockHeight = min(rows, m.Height)
	}
	if dir.Has(ifd.TagTileWidth) {
		m.blockName = "tile"
		m.blockWidth, m.blockHeight = dir.Integer(ifd.TagTileWidth, 0), dir.Integer(ifd.TagTileHeight, 0)
	}
	if min(m.blockWidth, m.blockHeight) < 1 || m.blockWidth > min(2*m.Width+maxPadding, codec.MaxSide) ||
		m.blockHeight > 2*m.Height+maxPadding {
		return codec.Damaged("tiles of %dx%d on a page of %dx%d", m.blockWidth, m.blockHeight, m.Width, m.Height)
	}
	across := integer.CeilDiv(m.Width, m.blockWidth)
	count := across * integer.CeilDiv(m.Height, m.blockHeight) * m.planes
	size := float64(m.rowBytes()) * float64(across*m.planes) * float64(m.Height)
	if limit := maxBytesPerPixel * max(s.MaxPixels, maxPadding*maxPadding); size > float64(limit) {
		return codec.TooLarge("%.0f bytes of samples, over the limit of %d; shrink it or raise %s", size, limit, codec.OptionMaxPixels)
	}
	if count > maxBlocks {
		return codec.Unsupported("%d %ss, more than %d", count, m.blockName, maxBlocks)
	}

	offsetsTag, lengthsTag := uint16(ifd.TagStripOffsets), uint16(ifd.TagStripByteCounts)
	if dir.Has(ifd.TagTileOffsets) {
		offsetsTag, lengthsTag = ifd.TagTileOffsets, ifd.TagTileByteCounts
	}
	m.offsets = dir.Integers(offsetsTag, count)
	if m.compression == compressionNone {
		// The stated lengths are often wrong or missing, and are not needed.
		m.lengths = make([]int64, len(m.offsets))
	} else {
		m.lengths = dir.Integers(lengthsTag, count)
	}
	if dir.Err != nil {
		return dir.Err
	}
	m.Memory = m.memory()
	return m.checkBlocks(dir.Src, dir.Has(ifd.TagGeoKeys) || dir.Has(ifd.TagNoData))
}

// checkBlocks allows missing blocks only if asked to. GIS software leaves empty tiles
// out on purpose; anywhere else a missing one is yet to be written.
func (m *image) checkBlocks(src codec.Source, sparse bool) error {
	across, down := integer.CeilDiv(m.Width, m.blockWidth), integer.CeilDiv(m.Height, m.blockHeight)
	var end int64
	for i, offset := range m.offsets {
		rows := m.rowsFrom(i / across % down * m.blockHeight)
		needed := m.storedBytes(rows)
		if m.compression == compressionNone && offset != 0 {
			m.lengths[i] = needed
		}
		if m.scheme.kind != byteScheme {
			needed = int64(rows)
		}
		switch length := m.lengths[i]; {
		case length == 0 && offset == 0 && sparse && m.planes == 1:
		case length == 0 || offset == 0:
			return codec.Truncated("%s %d of %d has not been written", m.blockName, i+1, len(m.offsets))
		case length < needed/m.scheme.maxRatio:
			return codec.Damaged("%s %d has %d bytes, too few for %dx%d pixels", m.blockName, i+1, length, m.blockWidth, rows)
		}
		end = max(end, offset+m.lengths[i])
	}
	return codec.Reaches(src, max(end, 1))
}

// rowsFrom returns how many rows of the page the blocks that start at y cover.
func (m *image) rowsFrom(y int) int { return min(m.blockHeight, m.Height-y) }

// blockChannels is the number of samples that a block has for each pixel.
func (m *image) blockChannels() int { return m.layout.Channels / m.planes }

// rowBytes is the size of a decoded row of one block.
func (m *image) rowBytes() int { return (m.blockWidth*m.blockChannels()*m.layout.Bits + 7) / 8 }

// storedBytes is the size of the first rows of a block before compression.
func (m *image) storedBytes(rows int) int64 {
	if across, down := m.sampling[0], m.sampling[1]; across > 0 {
		return int64(integer.CeilDiv(m.blockWidth, across)*(across*down+2)) * int64(integer.CeilDiv(rows, down))
	}
	return int64(m.rowBytes()) * int64(rows)
}

func (m *image) memory() int64 {
	block := m.storedBytes(m.rowsFrom(0))
	memory := 3*m.storedBytes(1) + 16*int64(len(m.offsets)) + 8*codec.BatchPixels*int64(m.layout.Channels) + 64*int64(len(m.layout.Palette))
	if m.hasChroma {
		memory += 6 * int64(m.blockWidth+picturePadding) // two rows in colour
	}
	if m.planes > 1 {
		memory += block * int64(m.planes)
	}
	switch {
	case m.scheme.kind == faxScheme:
		memory += 32 * int64(m.blockWidth) // two growing lists of up to two changes a pixel
	case m.scheme.kind == pictureScheme:
		memory += jpeg.MaxMemory(m.blockWidth+picturePadding, m.blockHeight+picturePadding) + 3*slices.Max(m.lengths) // WebP takes less
	case m.compression == compressionZstd || m.compression == compressionLZMA:
		memory += min(block, 2*maxWindow) + usualWindow
	}
	return memory
}

func (m *image) decode(d *codec.Decoder, src codec.Source) error {
	if m.hasChroma && d.WantsColor() {
		inColor := *m // other goroutines share m
		inColor.layout.Model, inColor.layout.Channels = codec.ModelYCbCr, 3
		m = &inColor
	}
	if err := d.Begin(m.layout); err != nil {
		return err
	}
	r := &blockReader{image: m, decoder: d, src: src}
	defer r.close()
	index := 0
	for y := 0; y < m.Height; y += m.blockHeight {
		for x := 0; x < m.Width; x += m.blockWidth {
			if err := r.decodeBlock(index, x, y); err != nil {
				return codec.Classify(fmt.Sprintf("%s %d", m.blockName, index+1), err)
			}
			index++
		}
	}
	return nil
}

// decodeBlock writes the block at (x, y), which has that index in every plane.
func (r *blockReader) decodeBlock(index, x, y int) error {
	d := r.decoder
	width, rows, size := min(r.blockWidth, r.Width-x), r.rowsFrom(y), r.rowBytes()
	if r.lengths[index] == 0 {
		return d.WriteMissing(x, y, width, rows)
	}
	if r.planes == 1 {
		r.pixels = buffer.Resize(r.pixels, size)
		return r.readBlock(index, rows, r.pixels, func(row int) error {
			return d.WriteRun(x, y+row, 1, width, r.pixels)
		})
	}
	r.pixels = buffer.Resize(r.pixels, (1+r.planes*rows)*size)
	latest, planes := r.pixels[:size], r.pixels[size:]
	for plane := range r.planes {
		err := r.readBlock(index+plane*len(r.offsets)/r.planes, rows, latest, func(row int) error {
			copy(planes[(plane*rows+row)*size:], latest)
			return d.Ctx.Err()
		})
		if err != nil {
			return err
		}
	}
	for row := range rows {
		err := d.WritePlanes(x, y+row, width, func(plane int) []byte { return planes[(plane*rows+row)*size:] })
		if err != nil {
			return err
		}
	}
	return nil
}

// readBlock decodes the first rows of a block into dst, one after another.
func (r *blockReader) readBlock(index, rows int, dst []byte, visit func(row int) error) error {
	content, err := r.scheme.open(r, codec.Excerpt{Src: r.src, Start: r.offsets[index], Length: r.lengths[index]}, rows)
	if err != nil {
		return err
	}
	samples := content
	if r.sampling[0] > 0 {
		samples = r.ungroup(content)
	}
	for row := range rows {
		if _, err := io.ReadFull(samples, dst); err != nil {
			return err
		}
		r.unpredict(dst)
		if err := visit(row); err != nil {
			return err
		}
	}
	// One more read checks a checksum. Surplus data is not decoded.
	if r.scheme.kind == byteScheme {
		if _, err := content.Read(dst[:1]); errors.Is(err, zlib.ErrChecksum) {
			return err
		}
	}
	return nil
}

// ungroup makes rows of groups of luma samples, each followed by its Cb and Cr. It
// drops the chroma, or repeats it for each pixel if the layout has room for it.
func (r *blockReader) ungroup(content io.Reader) io.Reader {
	across, down := r.sampling[0], r.sampling[1]
	r.scratch = buffer.Resize(r.scratch, int(r.storedBytes(1)))
	return &rowReader{read: func(dst []byte, y int) (err error) {
		if y%down == 0 {
			_, err = io.ReadFull(content, r.scratch)
		}
		channels := r.layout.Channels
		for x := range r.blockWidth {
			group := r.scratch[x/across*(across*down+2):]
			dst[x*channels] = group[y%down*across+x%across]
			if channels == 3 {
				dst[3*x+1], dst[3*x+2] = group[across*down], group[across*down+1]
			}
		}
		return err
	}}
}

// The values of TagPredictor.
const (
	predictorNone    = 1
	predictorInteger = 2
	predictorFloat   = 3
)

// unpredict turns the differences in a row back into samples.
func (r *blockReader) unpredict(row []byte) {
	size, channels, little := r.layout.Bits/8, r.blockChannels(), r.layout.LittleEndian
	switch {
	case r.predictor == predictorNone:
	case r.predictor == predictorFloat:
		// The row has the high bytes of all samples, then their next bytes.
		codec.AddLeft(row, channels)
		r.scratch = append(r.scratch[:0], row...)
		count := len(row) / size
		for rank := range size {
			at := rank
			if little {
				at = size - 1 - rank
			}
			for i, b := range r.scratch[rank*count:][:count] {
				row[i*size+at] = b
			}
		}
	case size == 1:
		codec.AddLeft(row, channels)
	default:
		for channel := range channels {
			var sum uint64
			for i := channel * size; i < len(row); i += channels * size {
				sum += codec.LoadUint(row[i:][:size], little)
				codec.StoreUint(row[i:][:size], little, sum)
			}
		}
	}
}
