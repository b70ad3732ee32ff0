package imageio

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
)

// A tiffEntry is a tag to be written, with its values in little-endian order.
type tiffEntry struct {
	tag, kind uint16
	values    []byte
}

func integerEntry(tag, kind uint16, values ...int) tiffEntry {
	size := int(typeSizes[kind])
	e := tiffEntry{tag, kind, make([]byte, size*len(values))}
	for i, v := range values {
		storeUint(e.values[i*size:][:size], true, uint64(v))
	}
	return e
}

func rationalEntry(tag uint16, value float64) tiffEntry {
	denominator := 1.0
	for value != math.Round(value) && denominator < 1e4 && value < 1e8 {
		value, denominator = 10*value, 10*denominator
	}
	e := integerEntry(tag, typeLong, int(math.Round(value)), int(denominator))
	e.kind = typeRational
	return e
}

const (
	tiffMagic      = "II*\x00" // of the files that are written
	tiffHeaderSize = 8
	tiffLinkSize   = 4 // of the offset of a directory
)

// writeTIFF writes one strip, which PDF writers can embed as it is: Group 4
// for masks and deflate for the rest. The directory comes last.
func (e *Encoder) writeTIFF(ctx context.Context, w io.Writer, r raster, meta Metadata) error {
	compression, photometric, depths := compressionDeflate, photometricBlackIsZero, []int{r.depth}
	var err error
	switch r.depth {
	case 1: // with 0 as white, since many fax readers ignore the tag
		compression, photometric = compressionGroup4, photometricWhiteIsZero
		ink := r.inverted()
		e.packed.size = 0
		err = e.fax.Encode(ctx, &e.packed, r.width, r.height, func(dst []byte, y int) { ink.read(dst, y*r.width, (y+1)*r.width) })
	case 24:
		photometric, depths = photometricRGB, []int{8, 8, 8}
		fallthrough
	default:
		err = e.deflate(ctx, r)
	}
	if err != nil {
		return err
	}
	entries := append(metadataEntries(meta),
		integerEntry(tagWidth, typeLong, r.width),
		integerEntry(tagHeight, typeLong, r.height),
		integerEntry(tagBitsPerSample, typeShort, depths...),
		integerEntry(tagCompression, typeShort, compression),
		integerEntry(tagPhotometric, typeShort, photometric),
		integerEntry(tagStripOffsets, typeLong, tiffHeaderSize),
		integerEntry(tagSamplesPerPixel, typeShort, len(depths)),
		integerEntry(tagRowsPerStrip, typeLong, r.height),
		integerEntry(tagStripByteCounts, typeLong, int(e.packed.size)),
		integerEntry(tagPlanar, typeShort, 1),
	)
	stripEnd := tiffHeaderSize + e.packed.size
	trailer, offset := encodeDirectory(entries, stripEnd)
	if size := stripEnd + int64(len(trailer)); size > math.MaxUint32 {
		return fmt.Errorf("%d bytes are too many for a TIFF file", size)
	}
	return e.writePacked(ctx, w, binary.LittleEndian.AppendUint32([]byte(tiffMagic), offset), trailer)
}

func metadataEntries(meta Metadata) (entries []tiffEntry) {
	if meta.Software != "" {
		entries = append(entries, tiffEntry{tagSoftware, typeText, []byte(meta.Software + "\x00")})
	}
	if meta.Model != "" {
		entries = append(entries, tiffEntry{tagDescription, typeText, []byte("Model: " + meta.Model + "\x00")})
	}
	if dpi := meta.Source.Resolution; dpi.known() {
		entries = append(entries, rationalEntry(tagXResolution, dpi.X), rationalEntry(tagYResolution, dpi.Y),
			integerEntry(tagResolutionUnit, typeShort, unitInch))
	}
	if geo := meta.Source.geo; geo != nil {
		entries = append(entries, geo.entries...)
	}
	return entries
}

// encodeDirectory returns the bytes that follow the first start bytes of a
// file: the long values, and then a last directory. It also gives the offset of
// that directory.
func encodeDirectory(entries []tiffEntry, start int64) (dst []byte, offset uint32) {
	order := binary.LittleEndian
	align := func() uint32 {
		if (start+int64(len(dst)))%2 == 1 {
			dst = append(dst, 0)
		}
		return uint32(start + int64(len(dst)))
	}
	slices.SortFunc(entries, func(a, b tiffEntry) int { return cmp.Compare(a.tag, b.tag) })
	fields := order.AppendUint16(nil, uint16(len(entries)))
	for _, e := range entries {
		var place [4]byte // the values if they fit, or else their offset
		if copy(place[:], e.values) < len(e.values) {
			order.PutUint32(place[:], align())
			dst = append(dst, e.values...)
		}
		fields = order.AppendUint16(order.AppendUint16(fields, e.tag), e.kind)
		fields = append(order.AppendUint32(fields, uint32(int64(len(e.values))/typeSizes[e.kind])), place[:]...)
	}
	offset = align()
	return order.AppendUint32(append(dst, fields...), 0), offset
}
