package imageio

import (
	"context"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"strings"
	"unicode"
)

func (e *Encoder) writePNG(ctx context.Context, dst io.Writer, r raster, meta Metadata) error {
	w := pngWriter{data: []byte(pngMagic)}

	w.begin("IHDR")
	w.uint32(r.width)
	w.uint32(r.height)
	if r.depth == 24 {
		w.data = append(w.data, 8, pngRGB, 0, 0, 0)
	} else {
		w.data = append(w.data, byte(r.depth), pngGray, 0, 0, 0)
	}
	w.end()

	if dpi := meta.Source.Resolution; dpi.known() && max(dpi.X, dpi.Y)*metre <= math.MaxInt32 {
		w.begin("pHYs")
		w.uint32(int(math.Round(dpi.X * metre)))
		w.uint32(int(math.Round(dpi.Y * metre)))
		w.data = append(w.data, 1) // per metre
		w.end()
	}
	w.text("Software", meta.Software)
	w.text("Model", meta.Model)

	if err := e.deflate(ctx, r, filterNone); err != nil {
		return err
	}
	if e.packed.size > math.MaxInt32 {
		return fmt.Errorf("%d bytes of pixels are too many for a PNG chunk", e.packed.size)
	}
	w.uint32(int(e.packed.size))
	w.data = append(w.data, "IDAT"...)
	split := len(w.data)
	checksum := crc32.NewIEEE()
	checksum.Write(w.data[split-4:])
	if err := e.packed.writeTo(ctx, checksum); err != nil {
		return err
	}
	w.data = checksum.Sum(w.data)

	w.begin("IEND")
	w.end()
	return e.writePacked(ctx, dst, w.data[:split], w.data[split:])
}

// pngWriter frames chunks with their length and checksum.
type pngWriter struct {
	data  []byte
	start int // of the open chunk's content
}

func (w *pngWriter) uint32(v int) { w.data = binary.BigEndian.AppendUint32(w.data, uint32(v)) }

func (w *pngWriter) begin(name string) {
	w.uint32(0)
	w.data = append(w.data, name...)
	w.start = len(w.data)
}

func (w *pngWriter) end() {
	binary.BigEndian.PutUint32(w.data[w.start-8:], uint32(len(w.data)-w.start))
	w.uint32(int(crc32.ChecksumIEEE(w.data[w.start-4:])))
}

// text records a value under a key. More programs show tEXt than iTXt, but it
// cannot hold UTF-8.
func (w *pngWriter) text(key, value string) {
	if value == "" {
		return
	}
	name, separator := "tEXt", "\x00"
	if strings.ContainsFunc(value, func(r rune) bool { return r > unicode.MaxASCII }) {
		name, separator = "iTXt", "\x00\x00\x00\x00\x00" // uncompressed, in no language
	}
	w.begin(name)
	w.data = append(append(append(w.data, key...), separator...), value...)
	w.end()
}
