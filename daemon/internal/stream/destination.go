package stream

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"syscall"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/output"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/atomicfile"
	"github.com/isingd/isingd/pipeline"
)

// Destination is where results go, in the order of their frames.
type Destination interface {
	// sinkFor returns the sink that holds a frame's results until their turn.
	sinkFor(f *frame) convert.Sink
	// write returns the path of the first result, if it has one.
	write(f *frame) (string, error)
	// skip is told of a failed frame, and whether the stream may end with it.
	skip(mayBeLast bool) error
}

// folder names results by their frame's number, so a failed frame leaves a gap.
type folder struct {
	path    string
	options atomicfile.Options
}

// ToFolder returns a destination that writes each result to a file.
func ToFolder(path string, options atomicfile.Options) Destination { return folder{path, options} }

// EarlierResult returns the name of a file in a folder that looks like a frame's
// result, or "". A new stream counts from 1 again, and would replace it.
func EarlierResult(path string) string {
	folder, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer folder.Close()
	for {
		names, err := folder.Readdirnames(1024) // a stream may have left millions
		if i := slices.IndexFunc(names, resultName.MatchString); i >= 0 {
			return names[i]
		}
		if err != nil {
			return ""
		}
	}
}

var resultName = regexp.MustCompile(`^\d{6,}\.[a-z]+\.[a-z]+$`)

func (d folder) sinkFor(f *frame) convert.Sink {
	f.files = output.Files{Base: filepath.Join(d.path, fmt.Sprintf("%06d", f.Number)), Options: d.options}
	return &f.files
}

func (folder) write(f *frame) (string, error) { return f.files.Publish(f.input) }

func (folder) skip(bool) error { return nil }

// picture is the sink for a frame's only result.
type picture struct{ bytes.Buffer }

func (p *picture) Create(convert.Result) (io.WriteCloser, error) {
	p.Reset()
	return p, nil
}

func (*picture) Close() error { return nil }

// pipe writes one picture for each frame.
type pipe struct {
	out      io.Writer
	fillGaps bool

	writer        *imageio.FrameWriter // nil before the first result
	pendingBlanks int

	// A blank is shaped like the nearest frame that has a result.
	header   imageio.Header
	settings pipeline.Settings
}

// ToPipe returns a destination that joins results into a stream. If fillGaps is
// set, a black picture stands for each failed frame, so that later ones keep their place.
func ToPipe(out io.Writer, fillGaps bool) Destination { return &pipe{out: out, fillGaps: fillGaps} }

func (*pipe) sinkFor(f *frame) convert.Sink { return &f.picture }

func (d *pipe) write(f *frame) (string, error) {
	d.header, d.settings = f.Header, f.input.Settings
	if d.writer == nil {
		d.writer = imageio.NewFrameWriter(d.out, imageio.Format(d.settings.Extension(d.settings.Emit[0])))
	}
	if err := d.writeBlanks(); err != nil {
		return "", err
	}
	return "", d.send(f.picture.Bytes())
}

func (d *pipe) skip(mayBeLast bool) error {
	if d.fillGaps {
		d.pendingBlanks++
	}
	if d.writer == nil || mayBeLast {
		return nil
	}
	return d.writeBlanks()
}

func (d *pipe) writeBlanks() error {
	if d.pendingBlanks == 0 {
		return nil
	}
	blank, err := d.settings.Blank(d.settings.Emit[0], d.header)
	for d.pendingBlanks > 0 && err == nil {
		err = d.send(blank)
		d.pendingBlanks--
	}
	return err
}

func (d *pipe) send(picture []byte) error {
	err := d.writer.Write(picture)
	if errors.Is(err, syscall.EPIPE) {
		return fmt.Errorf("the reader of the results has gone: %w", err)
	}
	return err
}
