package pipeline_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/synth"
	"github.com/isingd/isingd/pipeline"
)

var everything = []pipeline.Kind{pipeline.Mask, pipeline.Boundary, pipeline.Overlay, pipeline.Contours, pipeline.Confidence}

func noisyJob(t testing.TB, width, height int) (pipeline.Job, *imageio.Mask) {
	t.Helper()
	picture, truth := synth.Recipe{Seed: 1, Scene: synth.Figure, Width: width, Height: height, Pink: 5}.Render()
	file, err := new(imageio.Encoder).AppendGray(nil, imageio.PNG, picture, imageio.Metadata{})
	if err != nil {
		t.Fatal(err)
	}
	return pipeline.Job{Image: bytes.NewReader(file), Model: load(t, "paper"), Settings: pipeline.DefaultSettings()}, truth
}

func load(t testing.TB, name string) *models.Model {
	t.Helper()
	m, err := models.Load(name)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func process(t testing.TB, p *pipeline.Processor, job pipeline.Job, workers int) *pipeline.Result {
	t.Helper()
	result := new(pipeline.Result)
	if err := p.Process(t.Context(), job, workers, result); err != nil {
		t.Fatal(err)
	}
	return result
}

func decode(t *testing.T, output pipeline.Output) image.Image {
	t.Helper()
	picture, err := png.Decode(bytes.NewReader(output.Data))
	if err != nil {
		t.Fatalf("%s: %v", output.Kind, err)
	}
	return picture
}

func level(picture image.Image, x, y int) uint8 {
	size := picture.Bounds().Size()
	return color.GrayModel.Convert(picture.At(min(x, size.X-1), min(y, size.Y-1))).(color.Gray).Y
}

func TestResultsAgreeWithTruthAndEachOther(t *testing.T) {
	for _, infer := range []pipeline.Infer{pipeline.MAP, pipeline.M3P} {
		job, truth := noisyJob(t, 90, 70)
		job.Settings.Infer, job.Settings.Emit = infer, everything
		result := process(t, new(pipeline.Processor), job, 1)
		out := result.Outputs
		mask, boundary, overlay, confidence := decode(t, out[0]), decode(t, out[1]), decode(t, out[2]), decode(t, out[4])

		var wrong, white, onBoundary, doubted, coloured int
		for i, label := range truth.Pix {
			x, y := i%truth.Width, i/truth.Width
			here := level(mask, x, y)
			white += int(here / 255)
			if here/255 != label {
				wrong++
			}
			cut := here != level(mask, x+1, y) || here != level(mask, x, y+1)
			if cut != (level(boundary, x, y) == 255) {
				t.Fatalf("%s: the boundary is wrong at (%d, %d)", infer, x, y)
			}
			if cut {
				onBoundary++
				if level(confidence, x, y) < 128 {
					doubted++
				}
			}
			if r, g, _, _ := overlay.At(x, y).RGBA(); r != g {
				coloured++
			}
		}
		if wrong > len(truth.Pix)/50 {
			t.Errorf("%s: %d of %d pixels are wrong", infer, wrong, len(truth.Pix))
		}
		if doubted > onBoundary/4 || coloured < onBoundary/2 || coloured > 2*onBoundary {
			t.Errorf("%s: of %d boundary pixels %d have low confidence, and the overlay colours %d", infer, onBoundary, doubted, coloured)
		}
		if got, want := result.Stats.Foreground, float64(white)/float64(len(truth.Pix)); got != want {
			t.Errorf("%s: foreground = %v, want %v", infer, got, want)
		}
		var contours struct {
			Features []struct{ Properties struct{ Area int } }
		}
		if err := json.Unmarshal(out[3].Data, &contours); err != nil {
			t.Fatal(err)
		}
		for _, f := range contours.Features {
			white -= f.Properties.Area
		}
		if white != 0 {
			t.Errorf("%s: the contours miss %d white pixels", infer, white)
		}
	}
}

func TestBytesDependOnTheJobAlone(t *testing.T) {
	var used pipeline.Processor
	for _, m := range models.Shipped() {
		job, _ := noisyJob(t, 150, 110)
		other, _ := noisyJob(t, 97, 203)
		job.Model, other.Model = m, m
		if !m.GraphCut() {
			job.Settings.Emit, other.Settings.Emit = everything, everything
		}
		process(t, &used, other, 2)
		if !reflect.DeepEqual(process(t, &used, job, 3).Outputs, process(t, new(pipeline.Processor), job, 1).Outputs) {
			t.Errorf("%s: a used processor with three workers differs from a new one with one", m.Name())
		}
	}
}

func TestExtensionsFollowWhatAFormatCanHold(t *testing.T) {
	job, _ := noisyJob(t, 20, 20)
	job.Settings.Emit, job.Settings.Format, job.Settings.Contours = everything, pipeline.PBM, pipeline.SVG
	var got []string
	for _, output := range process(t, new(pipeline.Processor), job, 1).Outputs {
		got = append(got, output.Extension+" "+string(output.Data[:2]))
	}
	if want := []string{"pbm P4", "pbm P4", "ppm P6", "svg <s", "pgm P5"}; !reflect.DeepEqual(got, want) {
		t.Errorf("outputs = %q, want %q", got, want)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	fielded, err := models.Parse([]byte(`{"format": 1, "name": "cut", "edge": {"constant": 1}, "field": {"constant": 1}}`))
	if err != nil {
		t.Fatal(err)
	}
	var p pipeline.Processor
	for want, spoil := range map[string]func(*pipeline.Job){
		"no model":          func(j *pipeline.Job) { j.Model = nil },
		"no image":          func(j *pipeline.Job) { j.Image = nil },
		"not an image":      func(j *pipeline.Job) { j.Image = strings.NewReader("some words, and no picture") },
		"no page":           func(j *pipeline.Job) { j.Page = 1 },
		"too large":         func(j *pipeline.Job) { j.Settings.Read.MaxPixels = 399 },
		`infer "best"`:      func(j *pipeline.Job) { j.Settings.Infer = "best" },
		`format "gif"`:      func(j *pipeline.Job) { j.Settings.Format = "gif" },
		"emit is empty":     func(j *pipeline.Job) { j.Settings.Emit = nil },
		"patch is -1":       func(j *pipeline.Job) { j.Settings.Patch = -1 },
		"pegs has 1 points": func(j *pipeline.Job) { j.Settings.Pegs = make([]pipeline.Point, 1) },
		"graph cut":         func(j *pipeline.Job) { j.Model, j.Settings.Infer = fielded, pipeline.M3P },
	} {
		job, _ := noisyJob(t, 20, 20)
		result := process(t, &p, job, 1)
		spoil(&job)
		_, inspectErr := pipeline.Inspect(job, 1)
		for _, err := range []error{inspectErr, p.Process(t.Context(), job, 1, result)} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("error = %v, want %q", err, want)
			}
		}
		if len(result.Outputs) != 0 {
			t.Errorf("%s: the last image's outputs are left in the result", want)
		}
	}
}

func TestProcessStopsWhenCancelled(t *testing.T) {
	job, _ := noisyJob(t, 20, 20)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := new(pipeline.Processor).Process(ctx, job, 1, new(pipeline.Result)); !errors.Is(err, context.Canceled) {
		t.Errorf("error = %v, want cancellation", err)
	}
}

func allocated(work func()) int64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return int64(after.TotalAlloc - before.TotalAlloc)
}

func liveHeap() int64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestMemoryIsForetoldAndReused(t *testing.T) {
	const side = 600
	job, _ := noisyJob(t, side, side)
	job.Settings.Emit = []pipeline.Kind{pipeline.Mask, pipeline.Boundary, pipeline.Overlay}
	// A frame of a stream is in memory, so no buffer is needed to read it.
	frame, err := io.ReadAll(io.NewSectionReader(job.Image, 0, job.Image.Size()))
	if err != nil {
		t.Fatal(err)
	}
	job.File, err = imageio.Open(frame, job.Settings.Read)
	if err != nil {
		t.Fatal(err)
	}
	for _, job.Model = range models.Shipped() {
		info, err := pipeline.Inspect(job, 1)
		if err != nil {
			t.Fatal(err)
		}
		before := liveHeap()
		p := new(pipeline.Processor)
		result := process(t, p, job, 1)
		if held := liveHeap() - before; held > info.Memory {
			t.Errorf("%s: holds %d bytes, but %d were foretold", job.Model.Name(), held, info.Memory)
		}
		again := allocated(func() { err = p.Process(t.Context(), job, 1, result) })
		if err != nil || again > side*side/2 {
			t.Errorf("%s: the same job again allocates %d bytes, with error %v", job.Model.Name(), again, err)
		}
	}
}

func TestSegmentRefusesNaN(t *testing.T) {
	gray, _ := synth.Recipe{Width: 20, Height: 10, Scene: synth.Figure}.Render()
	gray.Pix[43] = float32(math.NaN())
	for _, m := range models.Shipped() {
		_, err := new(pipeline.Processor).Segment(t.Context(), gray, m, pipeline.DefaultSettings(), 1, new(imageio.Mask))
		if err == nil || !strings.Contains(err.Error(), "pixel (3, 2) is NaN") {
			t.Errorf("%s: error = %v", m.Name(), err)
		}
	}
}
