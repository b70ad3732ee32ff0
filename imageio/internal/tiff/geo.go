package tiff

import (
	"slices"
	"strconv"
	"strings"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/ifd"
)

// geoTags place a page on the Earth. A result has the same grid of pixels, so
// they are copied without being understood.
type geoTags struct{ entries []ifd.Entry }

var geoTagIDs = []uint16{
	ifd.TagPixelScale, ifd.TagTiePoints, ifd.TagTransformation, ifd.TagGeoKeys, ifd.TagGeoDoubles, ifd.TagGeoText, ifd.TagSensorModel,
}

// readGeoTags returns a *geoTags, or nil if the page has none.
func readGeoTags(d *ifd.Directory) any {
	var entries []ifd.Entry
	for _, tag := range geoTagIDs {
		f := d.Field(tag)
		if f.Count == 0 || f.Type != ifd.TypeText && f.Type != ifd.TypeShort && f.Type != ifd.TypeDouble {
			continue
		}
		values := []byte(d.Content(tag))
		if !d.LittleEndian {
			for value := range slices.Chunk(values, int(f.Size())) {
				slices.Reverse(value)
			}
		}
		entries = append(entries, ifd.Entry{Tag: tag, Type: f.Type, Values: values})
	}
	if entries == nil {
		return nil
	}
	return &geoTags{entries}
}

// noData returns the sample that GDAL marks as no measurement, or nil.
func noData(d *ifd.Directory, l *codec.Layout) *float64 {
	value, err := strconv.ParseFloat(strings.Trim(d.Content(ifd.TagNoData), " \x00"), 64)
	if err != nil || l.Model == codec.ModelPalette {
		return nil
	}
	if l.Number == codec.Float && l.Bits == 32 {
		value = float64(float32(value))
	}
	return &value
}
