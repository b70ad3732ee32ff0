package imageio

import "io"

// FrameWriter joins encoded pictures into a stream.
type FrameWriter struct {
	writer io.Writer
	join   func(file []byte) ([]byte, error) // nil if files are sent whole
}

// NewFrameWriter returns a FrameWriter for pictures in the given format.
func NewFrameWriter(w io.Writer, format Format) *FrameWriter {
	frames := &FrameWriter{writer: w}
	if newJoiner := format.lookUp().NewJoiner; newJoiner != nil {
		frames.join = newJoiner()
	}
	return frames
}

// Write sends what an [Encoder] made of one picture, in a single write. A Y4M
// stream gets its header once, and all its frames must be the same size.
func (w *FrameWriter) Write(encoded []byte) error {
	if w.join != nil {
		part, err := w.join(encoded)
		if err != nil {
			return err
		}
		encoded = part
	}
	_, err := w.writer.Write(encoded)
	return err
}
