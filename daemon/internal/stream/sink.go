package stream

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/atomicfile"
	"github.com/isingd/isingd/pipeline"
)

// Sink is where results go, in the order of their frames.
type Sink interface {
	// write returns the path of the first result, if it has one.
	write(f *frame) (string, error)
	// gap is told of a failed frame, and whether the stream may end with it.
	gap(mayBeLast bool) error
}

// folderSink names results by their frame's number, so a gap shows by itself.
type folderSink struct {
	folder string
	files  atomicfile.Options
}

// ToFolder returns a sink that writes each result to a file.
func ToFolder(folder string, files atomicfile.Options) Sink { return folderSink{folder, files} }

func (s folderSink) write(f *frame) (path string, err error) {
	base := filepath.Join(s.folder, fmt.Sprintf("%06d", f.Number))
	for _, output := range slices.Backward(f.result.Outputs) {
		path = convert.ResultPath(base, 0, 1, output.Kind, output.Extension)
		if err := atomicfile.Write(path, s.files, output.Data); err != nil {
			return "", err
		}
	}
	return path, nil
}

func (folderSink) gap(bool) error { return nil }

// pipeSink writes one picture for each frame.
type pipeSink struct {
	pipe     io.Writer
	fillGaps bool

	writer *imageio.FrameWriter // nil before the first result
	owed   int                  // blanks that are not written yet

	// A blank takes its shape from the nearest result.
	header imageio.Header
	kind   pipeline.Kind
	format imageio.Format
}

// ToPipe returns a sink that joins results into a stream. If fillGaps is set, a
// black picture stands for each failed frame, so that later ones keep their place.
func ToPipe(pipe io.Writer, fillGaps bool) Sink { return &pipeSink{pipe: pipe, fillGaps: fillGaps} }

func (s *pipeSink) write(f *frame) (string, error) {
	output := f.result.Outputs[0]
	s.header, s.kind, s.format = f.Header, output.Kind, imageio.Format(output.Extension)
	if s.writer == nil {
		s.writer = imageio.NewFrameWriter(s.pipe, s.format)
	}
	if err := s.writeBlanks(); err != nil {
		return "", err
	}
	return "", s.send(output.Data)
}

func (s *pipeSink) gap(mayBeLast bool) error {
	if s.fillGaps {
		s.owed++
	}
	if s.writer == nil || mayBeLast {
		return nil
	}
	return s.writeBlanks()
}

func (s *pipeSink) writeBlanks() error {
	if s.owed == 0 {
		return nil
	}
	blank, err := s.blank()
	for ; s.owed > 0 && err == nil; s.owed-- {
		err = s.send(blank)
	}
	return err
}

func (s *pipeSink) blank() ([]byte, error) {
	var encoder imageio.Encoder
	width, height, meta := s.header.Width, s.header.Height, imageio.Metadata{Source: s.header}
	switch s.kind {
	case pipeline.Overlay:
		return encoder.AppendRGB(nil, s.format, &imageio.RGB{Width: width, Height: height, Pix: make([]uint8, 3*width*height)}, meta)
	case pipeline.Confidence:
		return encoder.AppendGray(nil, s.format, &imageio.Gray{Width: width, Height: height, Pix: make([]float32, width*height)}, meta)
	default:
		return encoder.AppendMask(nil, s.format, &imageio.Mask{Width: width, Height: height, Pix: make([]uint8, width*height)}, meta)
	}
}

func (s *pipeSink) send(picture []byte) error {
	err := s.writer.Write(picture)
	if errors.Is(err, syscall.EPIPE) {
		return fmt.Errorf("the reader of the results has gone: %w", err)
	}
	return err
}
