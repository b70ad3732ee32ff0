// Package imagetest makes small images for the daemon's tests, and their masks.
package imagetest

import (
	"bytes"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"golang.org/x/image/tiff"

	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/pipeline"
)

// The size of a picture, unless another is asked for.
const (
	Width  = 48
	Height = 32
)

// Picture returns a noisy bright box on a dark ground, placed by the seed.
func Picture(seed, width, height int) *image.Gray {
	random := rand.New(rand.NewPCG(uint64(seed), 0))
	box := image.Rect(0, 0, width/3+random.IntN(width/4), height/3+random.IntN(height/4)).
		Add(image.Pt(random.IntN(width/3), random.IntN(height/3)))
	picture := image.NewGray(image.Rect(0, 0, width, height))
	for i := range picture.Pix {
		picture.Pix[i] = uint8(30 + random.IntN(40))
		if image.Pt(i%width, i/width).In(box) {
			picture.Pix[i] += 160
		}
	}
	return picture
}

// SizedPGM returns a picture as a PGM file.
func SizedPGM(seed, width, height int) []byte {
	return append(fmt.Appendf(nil, "P5\n%d %d\n255\n", width, height), Picture(seed, width, height).Pix...)
}

// PGM returns a PGM file with a page for each seed.
func PGM(seeds ...int) []byte {
	var file []byte
	for _, seed := range seeds {
		file = append(file, SizedPGM(seed, Width, Height)...)
	}
	return file
}

// PNG returns a picture as a PNG file.
func PNG(seed int) []byte {
	var file bytes.Buffer
	_ = png.Encode(&file, Picture(seed, Width, Height)) // a buffer takes everything
	return file.Bytes()
}

// JPEG returns a picture as a JPEG file.
func JPEG(seed int) []byte {
	var file bytes.Buffer
	_ = jpeg.Encode(&file, Picture(seed, Width, Height), nil)
	return file.Bytes()
}

// TIFF returns a picture as a TIFF file.
func TIFF(seed int) []byte {
	var file bytes.Buffer
	_ = tiff.Encode(&file, Picture(seed, Width, Height), nil)
	return file.Bytes()
}

// Software is how the binary under test names itself in results.
const Software = "isingd test"

// Mask returns what the pipeline itself makes of an image by default.
func Mask(t testing.TB, input []byte, format pipeline.Format) []byte {
	t.Helper()
	model, err := models.Load(models.Default)
	filetest.Must(t, err)
	job := pipeline.Job{Image: bytes.NewReader(input), Model: model, Settings: pipeline.DefaultSettings()}
	job.Settings.Format = format
	var result pipeline.Result
	filetest.Must(t, (&pipeline.Processor{Software: Software}).Process(t.Context(), job, 1, &result))
	return result.Outputs[0].Data
}

// Model returns the text of a valid model file with the given name.
func Model(name string) []byte {
	return fmt.Appendf(nil, `{"format": 1, "name": %q, "edge": {"constant": 20, "difference": -170}, "bias": {"constant": 11, "difference": -23}}`, name)
}

// ExpectMask fails the test unless the file is the default PNG mask of the input.
func ExpectMask(t testing.TB, path string, input []byte) {
	t.Helper()
	if !bytes.Equal(filetest.Read(t, path), Mask(t, input, pipeline.PNG)) {
		t.Fatalf("%s is not the mask of its input", path)
	}
}

// Collect returns a [pipeline.Job.Create] that gathers the results in outputs.
func Collect(settings pipeline.Settings, outputs *[]pipeline.Output) func(pipeline.Kind) (io.Writer, error) {
	*outputs = make([]pipeline.Output, len(settings.Emit))
	return func(kind pipeline.Kind) (io.Writer, error) {
		output := &(*outputs)[slices.Index(settings.Emit, kind)]
		*output = pipeline.Output{Kind: kind, Extension: settings.Extension(kind)}
		return (*appender)(&output.Data), nil
	}
}

type appender []byte

func (a *appender) Write(p []byte) (int, error) {
	*a = append(*a, p...)
	return len(p), nil
}
