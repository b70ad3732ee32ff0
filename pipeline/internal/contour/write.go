package contour

import (
	"context"
	"encoding/json"
	"fmt"
	"html"
	"image"
	"io"
	"strconv"
	"strings"
	"unicode"
)

// Origin says what made the polygons.
type Origin struct{ Software, Model string }

// WriteGeoJSON writes a FeatureCollection with one Polygon a line, in pixel
// coordinates. Each has its area in pixels as a property.
func (t *Tracer) WriteGeoJSON(ctx context.Context, w io.Writer, origin Origin) error {
	text := fmt.Appendf(t.text[:0], `{"type":"FeatureCollection","software":%s,"model":%s,"width":%d,"height":%d,"features":[`,
		quoted(origin.Software), quoted(origin.Model), t.width, t.height)
	separator := "\n"
	var err error
	for polygon := 1; polygon < len(t.ends); polygon++ {
		text = append(text, separator...)
		separator = ",\n"
		text = append(text, `{"type":"Feature","geometry":{"type":"Polygon","coordinates":[`...)
		var area int64
		for _, start := range t.rings(polygon) {
			text = append(text, '[')
			first := t.firstCorner(start)
			last := first
			for p := range t.corners(start) {
				text, err = flushIfFull(ctx, w, text)
				if err != nil {
					return err
				}
				text = append(appendPair(append(text, '['), p, ','), "],"...)
				area += int64(p.X) * int64(p.Y-last.Y)
				last = p
			}
			// A ring ends with its first corner again.
			text = append(appendPair(append(text, '['), first, ','), "]],"...)
			area += int64(first.X) * int64(first.Y-last.Y)
		}
		text[len(text)-1] = ']' // in place of the last ring's comma
		text = strconv.AppendInt(append(text, `},"properties":{"area":`...), area, 10)
		text = append(text, "}}"...)
	}
	t.text = append(text, "\n]}\n"...)
	_, err = w.Write(t.text)
	return err
}

// WriteSVG writes a drawing of the mask: one white path for each polygon, on
// black.
func (t *Tracer) WriteSVG(ctx context.Context, w io.Writer, origin Origin) error {
	text := fmt.Appendf(t.text[:0], `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="%[2]d" viewBox="0 0 %[1]d %[2]d" shape-rendering="crispEdges">
<desc>%[3]s, model %[4]s</desc>
<rect width="%[1]d" height="%[2]d" fill="black"/>
<g fill="white" fill-rule="evenodd">
`, t.width, t.height, xmlText(origin.Software), xmlText(origin.Model))
	var err error
	for polygon := 1; polygon < len(t.ends); polygon++ {
		text = append(text, `<path d="`...)
		for _, start := range t.rings(polygon) {
			last := t.firstCorner(start)
			text = appendPair(append(text, 'M'), last, ' ')
			for p := range t.corners(start) {
				text, err = flushIfFull(ctx, w, text)
				if err != nil {
					return err
				}
				if p.X != last.X {
					text = strconv.AppendInt(append(text, 'H'), int64(p.X), 10)
				} else if p.Y != last.Y {
					text = strconv.AppendInt(append(text, 'V'), int64(p.Y), 10)
				}
				last = p
			}
			text = append(text, 'Z')
		}
		text = append(text, "\"/>\n"...)
	}
	t.text = append(text, "</g>\n</svg>\n"...)
	_, err = w.Write(t.text)
	return err
}

// flushIfFull writes text out once it is worth a system call, and returns what
// is left of it. The file is thus never held whole, however long one ring is.
func flushIfFull(ctx context.Context, w io.Writer, text []byte) ([]byte, error) {
	const chunkBytes = 64 << 10
	if len(text) < chunkBytes {
		return text, nil
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	_, err := w.Write(text)
	return text[:0], err
}

func appendPair(dst []byte, p image.Point, separator byte) []byte {
	return strconv.AppendInt(append(strconv.AppendInt(dst, int64(p.X), 10), separator), int64(p.Y), 10)
}

func quoted(text string) []byte {
	encoded, _ := json.Marshal(text) // a string always encodes
	return encoded
}

// xmlText also blanks the characters that XML cannot hold even when escaped.
func xmlText(text string) string {
	return html.EscapeString(strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, text))
}
