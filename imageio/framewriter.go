package imageio

import (
	"bytes"
	"fmt"
	"io"
)

// FrameWriter joins encoded pictures into a stream.
type FrameWriter struct {
	writer io.Writer
	format Format
	header []byte // of a Y4M stream, once written
}

// NewFrameWriter returns a FrameWriter for pictures in the given format.
func NewFrameWriter(w io.Writer, format Format) *FrameWriter {
	return &FrameWriter{writer: w, format: format}
}

// Write sends what an [Encoder] made of one picture, in a single write. A Y4M
// stream gets its header once, and all its frames must be the same size.
func (w *FrameWriter) Write(encoded []byte) error {
	if w.format == Y4M {
		header := encoded[:bytes.IndexByte(encoded, '\n')+1]
		switch {
		case w.header == nil:
			w.header = bytes.Clone(header)
		case bytes.Equal(header, w.header):
			encoded = encoded[len(header):]
		default:
			return fmt.Errorf("a Y4M stream cannot change from %q to %q; use PGM or PNG",
				bytes.TrimSpace(w.header), bytes.TrimSpace(header))
		}
	}
	_, err := w.writer.Write(encoded)
	return err
}
