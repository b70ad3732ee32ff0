package convert

import (
	"bytes"
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/pipeline"
)

// Recipe is how inputs become results.
type Recipe struct {
	Model    *models.Model
	Settings pipeline.Settings
	Timeout  time.Duration // for opening an input, and for each page; zero is none
}

// Input is an encoded image whose structure and first header are sound.
type Input struct {
	// Task is that of the first page, and the pattern for the others. The caller
	// may set how it is scheduled: Backlog, Alone, MaxMemory and Timeout.
	execute.Task
	Format imageio.Format
	Pages  int // to be converted
}

// Memory is the source for an image that is in memory. The decoders read its
// bytes without copying them.
type Memory struct {
	*bytes.Reader
	Data []byte

	// latest spares a worker listing all pages of a file for each of them, and lets
	// its decoders know the file again, so that an animation is not drawn from its start.
	latest atomic.Pointer[openedFile]
}

type openedFile struct {
	file    *imageio.File
	options imageio.Options
}

// InMemory returns the source for an image that is in memory.
func InMemory(data []byte) *Memory { return &Memory{Reader: bytes.NewReader(data), Data: data} }

func (m *Memory) open(ctx context.Context, options imageio.Options) (*imageio.File, error) {
	if latest := m.latest.Load(); latest != nil && latest.options == options {
		return latest.file, nil
	}
	file, err := imageio.OpenContext(ctx, m.Data, options)
	if err == nil {
		m.latest.Store(&openedFile{file, options})
	}
	return file, err
}

// Open reads what it can of an image without decoding pixels. Its errors are
// those of [execute.Executor.Execute].
func (c *Converter) Open(ctx context.Context, source pipeline.Source, recipe Recipe) (*Input, error) {
	in, err := c.OpenPage(ctx, source, recipe, 0)
	if in.File != nil {
		in.Pages = in.File.Pages()
	}
	return in, in.onPage(0, err)
}

// OpenPage is like Open, but the input is only that one page, counted from 0.
func (c *Converter) OpenPage(ctx context.Context, source pipeline.Source, recipe Recipe, page int) (*Input, error) {
	in := &Input{Pages: 1}
	in.Job = pipeline.Job{Image: source, Page: page, Model: recipe.Model, Settings: recipe.Settings}
	in.Timeout = recipe.Timeout
	return in, execute.Scan(ctx, recipe.Timeout, func(ctx context.Context) error {
		var err error
		if memory, ok := source.(*Memory); ok {
			in.File, err = memory.open(ctx, recipe.Settings.Read)
		} else {
			in.File, err = imageio.OpenReaderAtContext(ctx, source, source.Size(), recipe.Settings.Read)
		}
		if err != nil {
			return err
		}
		in.Info, err = pipeline.Inspect(in.Job, c.Limits.Workers)
		if err != nil {
			return err
		}
		header, err := in.File.Header(page)
		in.Format = header.Format
		return err
	})
}

// onPage says in which page an error lies, if there are several.
func (in *Input) onPage(page int, err error) error {
	if err == nil || in.Pages == 1 {
		return err
	}
	return fmt.Errorf("page %d of %d: %w", page+1, in.Pages, err)
}
