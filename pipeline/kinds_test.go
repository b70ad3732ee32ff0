package pipeline_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/pipeline"
)

// finePatterns have the largest results that a picture of their size can have.
var finePatterns = map[string]func(x, y int) bool{
	"checkerboard": func(x, y int) bool { return (x+y)%2 == 0 },
	"dither":       func(x, y int) bool { return rand.New(rand.NewPCG(uint64(x), uint64(y))).IntN(5) < 3 },
	"sieve":        func(x, y int) bool { return x%2 == 0 || y%2 == 0 },
}

// withNetwork is a planar model, and so has every kind of result.
const withNetwork = "../models/testdata/format2.json"

// patternJob has a model that keeps every pixel as it is, unless the kind needs a network.
func patternJob(t *testing.T, side int, white func(x, y int) bool, kind pipeline.Kind) pipeline.Job {
	t.Helper()
	model, err := models.Parse([]byte(`{"format": 1, "name": "copy", "edge": {"constant": 5, "difference": -10}, "bias": {"constant": 5, "difference": -10}}`))
	if err != nil {
		t.Fatal(err)
	}
	if kind == pipeline.Probability {
		model = load(t, withNetwork)
	}
	file := fmt.Appendf(nil, "P5 %d %d 255\n", side, side)
	for i := range side * side {
		level := byte(0)
		if white(i%side, i/side) {
			level = 255
		}
		file = append(file, level)
	}
	job := pipeline.Job{Image: bytes.NewReader(file), Model: model, Settings: pipeline.DefaultSettings()}
	job.Settings.Emit = []pipeline.Kind{kind}
	return job
}

type writerFunc func([]byte) error

func (f writerFunc) Write(p []byte) (int, error) { return len(p), f(p) }

func writeTo(w io.Writer) func(pipeline.Kind) (io.Writer, error) {
	return func(pipeline.Kind) (io.Writer, error) { return w, nil }
}

func TestEachKindIsItsOwnAndTheSameThroughAWriter(t *testing.T) {
	job, _ := noisyJob(t, 60, 50)
	job.Model, job.Settings.Emit = load(t, withNetwork), pipeline.Kinds()
	inMemory := process(t, new(pipeline.Processor), job, 1)
	files := map[pipeline.Kind]*bytes.Buffer{}
	job.Create = func(kind pipeline.Kind) (io.Writer, error) {
		files[kind] = new(bytes.Buffer)
		return files[kind], nil
	}
	written := process(t, new(pipeline.Processor), job, 1)
	seen := map[string]pipeline.Kind{}
	for i, output := range inMemory.Outputs {
		if !bytes.Equal(files[output.Kind].Bytes(), output.Data) || len(written.Outputs[i].Data) > 0 {
			t.Errorf("%s: the writer did not get just what is otherwise in memory", output.Kind)
		}
		if other, ok := seen[string(output.Data)]; ok {
			t.Errorf("%s is a copy of %s", output.Kind, other)
		}
		seen[string(output.Data)] = output.Kind
	}
}

func TestEveryKindStaysWithinItsEstimate(t *testing.T) {
	const side = 300
	for name, pattern := range finePatterns {
		for _, kind := range pipeline.Kinds() {
			job := patternJob(t, side, pattern, kind)
			job.Settings.Format = pipeline.TIFF // which expands fine patterns most
			info, err := pipeline.Inspect(job, 1)
			if err != nil {
				t.Fatal(err)
			}
			var size int64
			job.Create = writeTo(writerFunc(func(p []byte) error { size += int64(len(p)); return nil }))
			if used := allocated(func() { process(t, new(pipeline.Processor), job, 1) }); used > info.Memory {
				t.Errorf("%s of a %s: allocated %d bytes, but %d were foretold", kind, name, used, info.Memory)
			}
			if room := job.Settings.ResultBytes(side, side); kind.IsPicture() && size > room {
				t.Errorf("%s of a %s: %d bytes, but %d were foretold", kind, name, size, room)
			}
		}
	}
}

func TestResultThatCannotBeHeldIsRefused(t *testing.T) {
	job := patternJob(t, 300, finePatterns["checkerboard"], pipeline.Contours)
	info, err := pipeline.Inspect(job, 1)
	if err != nil {
		t.Fatal(err)
	}
	size := int64(len(process(t, new(pipeline.Processor), job, 1).Outputs[0].Data))
	job.MaxMemory = info.Memory
	if err := new(pipeline.Processor).Process(t.Context(), job, 1, new(pipeline.Result)); !errors.Is(err, ising.ErrMemory) {
		t.Errorf("%d bytes of contours within %d: error = %v", size, job.MaxMemory, err)
	}
	job.MaxMemory += 2 * size
	process(t, new(pipeline.Processor), job, 1)
}

func TestEveryKindStopsWritingWhenCancelledOrRefused(t *testing.T) {
	const side = 600 // several writes' worth
	refused := errors.New("disk full")
	for _, kind := range pipeline.Kinds() {
		if testing.Short() && kind == pipeline.Confidence {
			continue
		}
		for _, contours := range []pipeline.ContourFormat{pipeline.GeoJSON, pipeline.SVG} {
			if kind.IsPicture() && contours == pipeline.SVG {
				continue
			}
			job := patternJob(t, side, finePatterns["checkerboard"], kind)
			job.Settings.Format, job.Settings.Contours, job.Settings.Patch = pipeline.Raw, contours, 2
			for _, want := range []error{context.Canceled, refused} {
				ctx, cancel := context.WithCancel(t.Context())
				writes := 0
				job.Create = writeTo(writerFunc(func([]byte) error {
					writes++
					if errors.Is(want, refused) {
						return refused
					}
					cancel()
					return nil
				}))
				err := new(pipeline.Processor).Process(ctx, job, 1, new(pipeline.Result))
				cancel()
				if !errors.Is(err, want) || writes != 1 {
					t.Errorf("%s: error = %v after %d writes, want %v after one", kind, err, writes, want)
				}
			}
		}
	}
}

func TestBlankIsShapedLikeTheResult(t *testing.T) {
	job, _ := noisyJob(t, 30, 20)
	job.Model, job.Settings.Emit, job.Settings.Format = load(t, withNetwork), pipeline.Kinds(), pipeline.Raw
	for _, output := range process(t, new(pipeline.Processor), job, 1).Outputs {
		blank, err := job.Settings.Blank(output.Kind, imageio.Header{Width: 30, Height: 20})
		if output.Kind.IsPicture() != (err == nil) || err == nil && !bytes.Equal(blank, make([]byte, len(output.Data))) {
			t.Errorf("%s: %d bytes and error %v, for a result of %d", output.Kind, len(blank), err, len(output.Data))
		}
	}
}
