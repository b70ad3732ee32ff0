package convert

import (
	"bytes"
	"fmt"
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
	Timeout  time.Duration // for each page; zero is none
}

// Input is an encoded image whose structure and first header are sound.
type Input struct {
	// Task is that of the first page, and the pattern for the others. The caller
	// may set how it is scheduled: Backlog, Alone, MaxMemory and Timeout.
	execute.Task
	Format imageio.Format
	Pages  int // to be converted
}

// memorySource lets the decoders read its bytes without copying them.
type memorySource struct {
	*bytes.Reader
	data []byte
}

// InMemory returns the source for an image that is in memory.
func InMemory(data []byte) pipeline.Source { return &memorySource{bytes.NewReader(data), data} }

// Open reads what it can of an image without decoding pixels. Its errors are
// those of [execute.Executor.Execute].
func (c *Converter) Open(source pipeline.Source, recipe Recipe) (*Input, error) {
	in, err := c.OpenPage(source, recipe, 0)
	if in.File != nil {
		in.Pages = in.File.Pages()
	}
	return in, in.onPage(0, err)
}

// OpenPage is like Open, but the input is only that one page, counted from 0.
func (c *Converter) OpenPage(source pipeline.Source, recipe Recipe, page int) (*Input, error) {
	in := &Input{Pages: 1}
	in.Job = pipeline.Job{Image: source, Page: page, Model: recipe.Model, Settings: recipe.Settings}
	in.Timeout = recipe.Timeout
	return in, execute.Guard(func() error {
		var err error
		if memory, ok := source.(*memorySource); ok {
			in.File, err = imageio.Open(memory.data, recipe.Settings.Read)
		} else {
			in.File, err = imageio.OpenReaderAt(source, source.Size(), recipe.Settings.Read)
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
