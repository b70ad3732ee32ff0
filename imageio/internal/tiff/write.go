package tiff

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/ifd"
	"github.com/isingd/isingd/imageio/internal/tiff/fax"
)

const (
	writtenMagic = "II*\x00"
	headerSize   = 8
	linkSize     = 4 // of the offset of a directory
)

// appendFile writes one strip, which PDF writers can embed as it is: Group 4 for
// masks and deflate for the rest. The directory comes last.
func appendFile(ctx context.Context, e *codec.Encoder, dst []byte, p codec.Picture) ([]byte, error) {
	start := len(dst)
	dst = append(dst, writtenMagic+EndOfFile...) // the link is filled in last
	compression, photometric, depths := compressionDeflate, photometricBlackIsZero, []int{p.Depth}
	if p.Depth == 24 {
		photometric, depths = photometricRGB, []int{8, 8, 8}
	}
	var err error
	if p.Depth == 1 { // with 0 as white, since many fax readers ignore the tag
		compression, photometric = compressionGroup4, photometricWhiteIsZero
		dst, err = codec.Cached[fax.Encoder](&e.Cache).Append(ctx, dst, p.Width, p.Height, p.Inverted().Row)
	} else {
		dst, err = e.AppendDeflated(ctx, dst, p)
	}
	if err != nil {
		return nil, err
	}
	stripEnd := len(dst) - start
	entries := append(metadataEntries(p),
		ifd.IntegerEntry(ifd.TagWidth, ifd.TypeLong, p.Width),
		ifd.IntegerEntry(ifd.TagHeight, ifd.TypeLong, p.Height),
		ifd.IntegerEntry(ifd.TagBitsPerSample, ifd.TypeShort, depths...),
		ifd.IntegerEntry(ifd.TagCompression, ifd.TypeShort, compression),
		ifd.IntegerEntry(ifd.TagPhotometric, ifd.TypeShort, photometric),
		ifd.IntegerEntry(ifd.TagStripOffsets, ifd.TypeLong, headerSize),
		ifd.IntegerEntry(ifd.TagSamplesPerPixel, ifd.TypeShort, len(depths)),
		ifd.IntegerEntry(ifd.TagRowsPerStrip, ifd.TypeLong, p.Height),
		ifd.IntegerEntry(ifd.TagStripByteCounts, ifd.TypeLong, stripEnd-headerSize),
		ifd.IntegerEntry(ifd.TagPlanar, ifd.TypeShort, 1),
	)
	trailer, offset := ifd.Encode(entries, int64(stripEnd))
	if size := int64(stripEnd + len(trailer)); size > math.MaxUint32 {
		return nil, fmt.Errorf("%d bytes are too many for a TIFF file", size)
	}
	binary.LittleEndian.PutUint32(dst[start+len(writtenMagic):], offset)
	return append(dst, trailer...), nil
}

func appendMemory(p codec.Picture) (working, compressed int64) {
	if p.Depth == 1 {
		return fax.EncodeMemory(p.Width, p.Height)
	}
	return codec.DeflateMemory(p)
}

func metadataEntries(p codec.Picture) []ifd.Entry {
	entries := make([]ifd.Entry, 0, len(writtenTags))
	if p.Software != "" {
		entries = append(entries, ifd.TextEntry(ifd.TagSoftware, p.Software))
	}
	if p.Model != "" {
		entries = append(entries, ifd.TextEntry(ifd.TagDescription, "Model: "+p.Model))
	}
	if dpi := p.Resolution; dpi.Known() {
		entries = append(entries, ifd.RationalEntry(ifd.TagXResolution, dpi.X), ifd.RationalEntry(ifd.TagYResolution, dpi.Y),
			ifd.IntegerEntry(ifd.TagResolutionUnit, ifd.TypeShort, ifd.UnitInch))
	}
	if geo, ok := p.Carried.(*geoTags); ok {
		entries = append(entries, geo.entries...)
	}
	return entries
}
