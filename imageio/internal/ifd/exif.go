package ifd

import (
	"bytes"

	"github.com/isingd/isingd/imageio/internal/codec"
)

// EXIFPrefix may stand before an EXIF block.
const EXIFPrefix = "Exif\x00\x00"

// ApplyEXIF takes the orientation from an EXIF block, which is a small TIFF
// file, and the resolution unless the format has its own. A damaged block is
// ignored, as viewers ignore it.
func ApplyEXIF(p *codec.Page, block []byte) {
	src := codec.Memory(bytes.TrimPrefix(block, []byte(EXIFPrefix)))
	header, err := ReadHeader(src)
	if err != nil {
		return
	}
	// The fields before any damage are still good.
	dir, _ := header.ReadDirectory(src, header.First)
	if dir == nil {
		return
	}
	p.Orientation = codec.Orientation(dir.Integer(TagOrientation, int(p.Orientation)))
	if !p.Resolution.Known() {
		p.Resolution = dir.Resolution()
	}
}
