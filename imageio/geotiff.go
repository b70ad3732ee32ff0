package imageio

import (
	"slices"
	"strconv"
	"strings"
)

// geoTags place a page on the Earth. A result has the same grid of pixels, so
// they are copied without being understood.
type geoTags struct{ entries []tiffEntry }

var geoTagIDs = []uint16{tagPixelScale, tagTiePoints, tagTransformation, tagGeoKeys, tagGeoDoubles, tagGeoText, tagSensorModel}

// geoTags returns nil if the page has none.
func (d *directory) geoTags() *geoTags {
	var entries []tiffEntry
	for _, tag := range geoTagIDs {
		f := d.field(tag)
		if f.count == 0 || f.kind != typeText && f.kind != typeShort && f.kind != typeDouble {
			continue
		}
		values := []byte(d.content(tag))
		if !d.little {
			for value := range slices.Chunk(values, int(f.size())) {
				slices.Reverse(value)
			}
		}
		entries = append(entries, tiffEntry{tag, f.kind, values})
	}
	if entries == nil {
		return nil
	}
	return &geoTags{entries}
}

// noData returns the sample that GDAL marks as no measurement, or nil.
func (d *directory) noData(l *layout) *float64 {
	value, err := strconv.ParseFloat(strings.Trim(d.content(tagNoData), " \x00"), 64)
	if err != nil || l.model == modelPalette {
		return nil
	}
	if l.number == float && l.bits == 32 {
		value = float64(float32(value))
	}
	return &value
}
