package convert

import (
	"bytes"
	"io"

	"github.com/isingd/isingd/pipeline"
)

// joinedFile is a result that takes all pages of its input.
type joinedFile struct {
	file   io.WriteCloser
	joiner pipeline.Joiner
}

// createJoined starts the results of an input that are to be joined.
func createJoined(in *Input, sink Sink) (map[pipeline.Kind]joinedFile, error) {
	files := map[pipeline.Kind]joinedFile{}
	for _, kind := range in.Settings.Emit {
		if !in.Settings.Joins(kind) {
			continue
		}
		file, err := sink.Create(resultOf(in.Settings, kind, 0, in.Pages))
		if err != nil {
			return nil, err
		}
		files[kind] = joinedFile{file, in.Settings.NewJoiner(kind, file)}
	}
	return files, nil
}

func (f joinedFile) close() error {
	if err := f.joiner.Close(); err != nil {
		return err
	}
	return f.file.Close()
}

// joinedPage holds one page of a joinedFile, and adds it when it is closed.
type joinedPage struct {
	bytes.Buffer
	joiner pipeline.Joiner
}

func (p *joinedPage) Close() error { return p.joiner.Add(p.Bytes()) }
