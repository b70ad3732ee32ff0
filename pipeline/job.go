package pipeline

import (
	"io"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
)

// Source is an encoded image. A [bytes.Reader] is one, and so is an
// [io.SectionReader] over a file.
type Source interface {
	io.ReaderAt
	Size() int64
}

// Job is one page of one image, with everything that decides its results.
type Job struct {
	Image Source

	// File, if not nil, is Image already opened with [Settings.Read], and is
	// read in its place. The pages of one file can share it.
	File *imageio.File

	Page     int // counted from 0
	Model    *models.Model
	Settings Settings

	// MaxMemory, if above zero, makes an image fail with ising.ErrMemory if
	// it turns out too noisy to be solved in this many bytes (see [Info.Slack]),
	// or if its results turn out too large to be held in them.
	MaxMemory int64

	// Create, if not nil, is asked for a writer for each result in turn, and
	// [Output.Data] stays empty. Results of any size then fit in memory. After
	// an error, what was written is incomplete.
	Create func(Kind) (io.Writer, error)
}

// Result is what a [Job] gives. Passing the same Result to
// [Processor.Process] again overwrites it and reuses its buffers.
type Result struct {
	Outputs []Output // in the order of [Settings.Emit]
	Stats   Stats

	// Warning is empty, or says why the image was probably not read as meant.
	Warning string
}

// Output is one encoded result.
type Output struct {
	Kind      Kind
	Extension string // without a dot
	Data      []byte
}

// Stats describes one image and the work that it took.
type Stats struct {
	Width  int `json:"width"`
	Height int `json:"height"`

	// Frustrated counts the faces of the grid whose edges cannot all be cut
	// or left uncut as their weights ask. It grows with noise, and is zero
	// unless matching was used.
	Frustrated int `json:"frustrated"`

	// Foreground is the share of pixels that are white in the mask.
	Foreground float64 `json:"foreground"`

	Seconds Seconds `json:"seconds"`
}

// Seconds is the wall-clock time spent in each stage.
type Seconds struct {
	Decode float64 `json:"decode"`
	Weigh  float64 `json:"weigh"`
	Infer  float64 `json:"infer"`
	Render float64 `json:"render"`
}
