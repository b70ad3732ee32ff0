package pipeline

import (
	"context"
	"errors"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models"
)

// Info is what an image's header tells about a [Job].
type Info struct {
	Width, Height int
	Pages         int   // in the whole image
	Memory        int64 // bytes that a [Processor] may need, with the result but without the encoded image

	// Slack is the part of Memory that only a very noisy image needs. With a
	// [Job.MaxMemory] that is this much lower, an ordinary one is still solved.
	Slack int64
}

// Inspect reads the header of the job's page and holds it against the limits,
// without taking memory for pixels. If only the page is at fault, Info still
// has the number of pages.
func Inspect(job Job, workers int) (Info, error) {
	m, err := job.Settings.apply(job.Model)
	if err != nil {
		return Info{}, err
	}
	file, err := job.open(context.Background())
	if err != nil {
		return Info{}, err
	}
	header, err := file.Header(job.Page)
	if err != nil {
		return Info{Pages: file.Pages()}, err
	}
	info := estimateMemory(header, m, job.Settings, max(workers, 1))
	info.Pages = file.Pages()
	return info, nil
}

func (j Job) open(ctx context.Context) (*imageio.File, error) {
	switch {
	case j.File != nil:
		return j.File, nil
	case j.Image == nil:
		return nil, errors.New("no image given")
	}
	return imageio.OpenReaderAtContext(ctx, j.Image, j.Image.Size(), j.Settings.Read)
}

const (
	// Matching takes memory for each frustrated face. Pure noise has one for
	// every two pixels, and an ordinary image fewer than one in 32.
	pixelsPerFaceInNoise    = 2
	pixelsPerFaceInOrdinary = 32
	// bufferCopies is how often a result is in memory while its buffer grows.
	bufferCopies = 2
)

// estimateMemory returns the Info of a page, without the number of pages.
func estimateMemory(header imageio.Header, m *models.Model, s Settings, workers int) Info {
	width, height := header.Width, header.Height
	info := Info{Width: width, Height: height, Memory: memoryBesidesMatching(header, m, s, workers)}
	if s.Infer == MAP && !m.GraphCut() {
		noise := ising.GroundStateMemory(width, height, width*height/pixelsPerFaceInNoise)
		info.Memory += noise
		info.Slack = noise - ising.GroundStateMemory(width, height, width*height/pixelsPerFaceInOrdinary)
	}
	return info
}

func memoryBesidesMatching(header imageio.Header, m *models.Model, s Settings, workers int) int64 {
	const grayAndMaskBytes, planeBytes = 4 + 1, 4
	width, height := header.Width, header.Height
	pixels := int64(width) * int64(height)
	total := header.Memory + m.Memory(width, height) + (grayAndMaskBytes+planeBytes*int64(m.Channels().Count))*pixels
	for _, kind := range s.Emit {
		spec := kind.spec()
		working, file := spec.encoding.memory(s, width, height)
		total += spec.canvasBytes*pixels + working + bufferCopies*file
	}
	if s.needsMarginals() {
		total += ising.MarginalsMemory(width, height, s.Patch, workers)
	}
	if m.GraphCut() {
		total += ising.GraphCutMemory(width, height)
	}
	return total
}
