package png

import (
	"context"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"strings"
	"unicode"

	"github.com/isingd/isingd/imageio/internal/codec"
)

func appendFile(ctx context.Context, e *codec.Encoder, dst []byte, p codec.Picture) ([]byte, error) {
	w := chunkWriter{data: append(dst, magic...)}

	w.begin("IHDR")
	w.uint32(p.Width)
	w.uint32(p.Height)
	if p.Depth == 24 {
		w.data = append(w.data, 8, colorRGB, 0, 0, 0)
	} else {
		w.data = append(w.data, byte(p.Depth), colorGray, 0, 0, 0)
	}
	w.end()

	if dpi := p.Resolution; dpi.Known() && max(dpi.X, dpi.Y)*codec.Metre <= math.MaxInt32 {
		w.begin("pHYs")
		w.uint32(int(math.Round(dpi.X * codec.Metre)))
		w.uint32(int(math.Round(dpi.Y * codec.Metre)))
		w.data = append(w.data, 1) // per metre
		w.end()
	}
	w.text("Software", p.Software)
	w.text("Model", p.Model)

	w.begin("IDAT")
	var err error
	w.data, err = e.AppendDeflated(ctx, w.data, p, filterNone)
	if err != nil {
		return nil, err
	}
	if size := len(w.data) - w.start; size > math.MaxInt32 {
		return nil, fmt.Errorf("%d bytes of pixels are too many for a PNG chunk", size)
	}
	w.end()

	w.begin("IEND")
	w.end()
	return w.data, nil
}

// chunkWriter frames chunks with their length and checksum.
type chunkWriter struct {
	data  []byte
	start int // of the open chunk's content
}

func (w *chunkWriter) uint32(v int) { w.data = binary.BigEndian.AppendUint32(w.data, uint32(v)) }

func (w *chunkWriter) begin(name string) {
	w.uint32(0)
	w.data = append(w.data, name...)
	w.start = len(w.data)
}

func (w *chunkWriter) end() {
	binary.BigEndian.PutUint32(w.data[w.start-8:], uint32(len(w.data)-w.start))
	w.uint32(int(crc32.ChecksumIEEE(w.data[w.start-4:])))
}

// text records a value under a key. More programs show tEXt than iTXt, but it
// cannot hold UTF-8.
func (w *chunkWriter) text(key, value string) {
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
