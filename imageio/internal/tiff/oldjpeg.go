package tiff

import (
	"bytes"
	"encoding/binary"
	"io"

	"github.com/isingd/isingd/imageio/internal/codec"
	"github.com/isingd/isingd/imageio/internal/ifd"
	"github.com/isingd/isingd/imageio/internal/jpeg"
)

// TIFF 6 described JPEG so loosely that it was soon replaced, but office
// scanners still write it. Their blocks are either whole JPEG files, or bare
// coded data whose segments are stored once for the page.

// readOldJPEGHeader collects the segments up to the start of the scan.
func (m *image) readOldJPEGHeader(dir *ifd.Directory) {
	c := codec.Cursor{Src: dir.Src, Offset: int64(dir.Integer(ifd.TagOldJPEGHeader, 0))}
	if c.Offset == 0 || string(c.Take(2)) != jpeg.Magic[:2] {
		return
	}
	const maxSegments = 64 // far more than a picture has tables
	for len(m.oldJPEGHeader) < maxSegments {
		start := c.Offset
		head := [4]byte(c.Take(4))
		if head[0] != 0xff || head[1] < jpeg.MarkerBaseline {
			return
		}
		c.Offset = start
		segment := bytes.Clone(c.Take(2 + max(2, int(binary.BigEndian.Uint16(head[2:])))))
		m.oldJPEGHeader = append(m.oldJPEGHeader, segment)
		if head[1] == jpeg.MarkerScan {
			return
		}
	}
}

func (r *blockReader) openOldJPEG(block codec.Excerpt, rows int) (io.Reader, error) {
	data, err := codec.BytesAt(block, 0, int(block.Length))
	if err != nil {
		return nil, err
	}
	file := r.scratch[:0]
	if !bytes.HasPrefix(data, []byte(jpeg.Magic)) {
		if len(r.oldJPEGHeader) == 0 {
			return nil, codec.Unsupported("old-style JPEG compression without a JPEG header; save it with LZW or deflate")
		}
		file = append(file, jpeg.Magic[:2]...)
		ownScan := bytes.HasPrefix(data, []byte{0xff, jpeg.MarkerScan})
		if !ownScan && r.oldJPEGScan == nil {
			r.oldJPEGScan = r.oldJPEGHeader[len(r.oldJPEGHeader)-1]
		}
		for _, segment := range r.oldJPEGHeader {
			if segment[1] == jpeg.MarkerScan {
				continue
			}
			start := len(file)
			file = append(file, segment...)
			if segment[1] <= jpeg.MarkerProgressive && len(segment) > 8 {
				binary.BigEndian.PutUint16(file[start+5:], uint16(rows))
				binary.BigEndian.PutUint16(file[start+7:], uint16(r.blockWidth))
			}
		}
		if ownScan && len(data) >= 4 {
			// Later blocks rely on the scan header of the first.
			r.oldJPEGScan = bytes.Clone(data[:min(len(data), 2+int(binary.BigEndian.Uint16(data[2:])))])
		} else {
			file = append(file, r.oldJPEGScan...)
		}
	}
	r.scratch = append(append(file, data...), 0xff, jpeg.MarkerEnd)
	return r.openJPEG(codec.Excerpt{Src: codec.NewMemorySource(r.decoder.Ctx, r.scratch), Start: 0, Length: int64(len(r.scratch))}, rows)
}
