package stream

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"testing/synctest"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/pipeline"
)

func newStream(t *testing.T, workers int, out io.Writer) *Stream {
	t.Helper()
	model, err := models.Load(models.Default)
	filetest.Must(t, err)
	limits := execute.Limits{Workers: workers, Budget: 1 << 30}
	s := &Stream{
		Reporter:  observe.Reporter{Log: slog.New(slog.DiscardHandler), Metrics: observe.NewMetrics("test")},
		Converter: convert.New(execute.NewLocal(limits, imagetest.Software), limits),
		Recipe:    convert.Recipe{Model: model, Settings: pipeline.DefaultSettings()}, Destination: ToPipe(out, true),
	}
	s.Recipe.Settings.Format = pipeline.PGM
	return s
}

// counts leaves out the pixels.
func (s *Stream) counts() observe.Counts {
	counts := s.Metrics.Counts()
	counts.Pixels = 0
	return counts
}

func (s *Stream) expect(t *testing.T, in io.Reader, want observe.Counts) {
	t.Helper()
	err := s.Run(t.Context(), t.Context(), imageio.NewSplitter(in, imageio.Options{}))
	if got := s.counts(); err != nil || got != want {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

type writerFunc func([]byte)

func (f writerFunc) Write(p []byte) (int, error) {
	f(p)
	return len(p), nil
}

// lastFirst makes the first task end after the second.
type lastFirst struct {
	execute.Executor
	firstSize int64
	second    chan struct{}
}

func (e lastFirst) Execute(ctx context.Context, task execute.Task, result *pipeline.Result) error {
	if task.Image.Size() == e.firstSize {
		<-e.second
	} else {
		defer close(e.second)
	}
	return e.Executor.Execute(ctx, task, result)
}

func TestResultsKeepTheOrderOfFrames(t *testing.T) {
	var out bytes.Buffer
	first, second := imagetest.SizedPGM(1, 60, 40), imagetest.PGM(2)
	s := newStream(t, 2, &out)
	s.Converter.Executor = lastFirst{s.Converter.Executor, int64(len(first)), make(chan struct{})}
	s.expect(t, bytes.NewReader(slices.Concat(first, second)), observe.Counts{Done: 2})
	if !bytes.Equal(out.Bytes(), slices.Concat(imagetest.Mask(t, first, pipeline.PGM), imagetest.Mask(t, second, pipeline.PGM))) {
		t.Error("the masks are not those of the frames, in order")
	}
}

func TestFramesSurviveOneByteReads(t *testing.T) {
	// An EXIF thumbnail has an end marker of its own.
	thumbnail := slices.Concat([]byte("Exif\x00\x00"), imagetest.JPEG(9))
	segment := slices.Concat([]byte{0xff, 0xe1, byte((len(thumbnail) + 2) >> 8), byte(len(thumbnail) + 2)}, thumbnail)
	for name, frames := range map[string][][]byte{
		"PGM":   {imagetest.PGM(1), imagetest.PGM(2)},
		"PNG":   {imagetest.PNG(1), imagetest.PNG(2)},
		"MJPEG": {slices.Insert(imagetest.JPEG(1), 2, segment...), imagetest.JPEG(2)},
	} {
		var out bytes.Buffer
		newStream(t, 2, &out).expect(t, iotest.OneByteReader(bytes.NewReader(slices.Concat(frames...))), observe.Counts{Done: 2})
		if !bytes.Equal(out.Bytes(), slices.Concat(imagetest.Mask(t, frames[0], pipeline.PGM), imagetest.Mask(t, frames[1], pipeline.PGM))) {
			t.Errorf("%s: wrong masks", name)
		}
	}
}

func TestDamagedFramesLeaveBlanksInTheirPlace(t *testing.T) {
	damaged := imagetest.PNG(5)
	damaged[len(damaged)/2] ^= 1
	var out bytes.Buffer
	in := slices.Concat(damaged, imagetest.PNG(1), damaged, imagetest.PNG(2), imagetest.PNG(3)[:100])
	newStream(t, 2, &out).expect(t, bytes.NewReader(in), observe.Counts{Done: 2, Failed: 3})

	var want []byte
	for _, seed := range []int{1, 2} {
		want = append(append(want, make([]byte, imagetest.Width*imagetest.Height)...), imagetest.Mask(t, imagetest.PNG(seed), pipeline.Raw)...)
	}
	var got []byte
	for frames := imageio.NewSplitter(&out, imageio.Options{}); ; {
		frame, err := frames.Next(nil)
		if err != nil {
			break
		}
		got = append(got, frame.Data[len(frame.Data)-imagetest.Width*imagetest.Height:]...)
	}
	if !bytes.Equal(got, want) {
		t.Errorf("got %d pixels, want the %d of blank, mask, blank, mask", len(got), len(want))
	}
}

func TestFrameFoundDamagedAfterItsTurnFailsWithoutABlank(t *testing.T) {
	var out bytes.Buffer
	first, second := imagetest.PGM(1), imagetest.PGM(2)
	in := slices.Concat(first[:len(first)-1], second)
	newStream(t, 2, &out).expect(t, iotest.OneByteReader(bytes.NewReader(in)), observe.Counts{Done: 2, Failed: 1})
	if !bytes.Equal(out.Bytes(), slices.Concat(imagetest.Mask(t, in[:len(first)], pipeline.PGM), imagetest.Mask(t, second, pipeline.PGM))) {
		t.Error("the second mask is not that of the second frame")
	}
}

func TestStrayBytesBeforeEveryFrameDoNotFloodTheLog(t *testing.T) {
	const frames = 2 * firstWarnings
	var log bytes.Buffer
	s := newStream(t, 1, io.Discard)
	s.Log = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelWarn}))
	in := append(bytes.Repeat(append(imagetest.PGM(1), "--\n"...), frames), "more"...)
	s.expect(t, bytes.NewReader(in), observe.Counts{Done: frames})
	if bytes.Count(log.Bytes(), []byte("bytes=3")) != firstWarnings || !bytes.Contains(log.Bytes(), []byte("bytes=7")) {
		t.Errorf("want the first warnings and the longer run, got:\n%s", &log)
	}
}

// stall feeds frames to a stream whose consumer takes nothing until all
// goroutines are blocked. It returns how many frames had been taken by then.
func stall(t *testing.T, frames int, live bool) (taken int64, counts observe.Counts, last []byte) {
	synctest.Test(t, func(t *testing.T) {
		resume := make(chan struct{})
		s := newStream(t, 2, writerFunc(func(p []byte) { <-resume; last = bytes.Clone(p) }))
		s.Live = live
		reader, writer := io.Pipe()
		var sent atomic.Int64
		go func() {
			defer writer.Close()
			for seed := range frames {
				_, _ = writer.Write(imagetest.PGM(seed)) // the count shows a failure
				sent.Add(1)
			}
		}()
		go func() {
			synctest.Wait()
			taken = sent.Load()
			close(resume)
		}()
		filetest.Must(t, s.Run(t.Context(), t.Context(), imageio.NewSplitter(reader, imageio.Options{})))
		counts = s.counts()
	})
	return taken, counts, last
}

func TestSlowConsumerHoldsUpTheProducer(t *testing.T) {
	if taken, counts, _ := stall(t, 30, false); taken > 6 || counts != (observe.Counts{Done: 30}) {
		t.Errorf("%d frames were taken meanwhile; in the end %+v", taken, counts)
	}
}

func TestLiveStreamDropsTheOldestAndCountsThem(t *testing.T) {
	taken, counts, last := stall(t, 30, true)
	if taken != 30 || counts.Done > 3 || counts.Done+counts.Dropped != 30 {
		t.Errorf("%d frames were taken meanwhile; in the end %+v", taken, counts)
	}
	if !bytes.Equal(last, imagetest.Mask(t, imagetest.PGM(29), pipeline.PGM)) {
		t.Error("the newest frame was dropped")
	}
}

func TestSteadyStreamAllocatesNothingLikeAFrame(t *testing.T) {
	if testing.Short() {
		t.Skip("solves large frames")
	}
	const side, warmUp, measured = 400, 10, 10
	var (
		written       int
		before, after runtime.MemStats
	)
	s := newStream(t, 1, writerFunc(func([]byte) {
		written++
		if written == warmUp {
			runtime.ReadMemStats(&before)
		}
	}))
	s.expect(t, bytes.NewReader(bytes.Repeat(imagetest.SizedPGM(1, side, side), warmUp+measured)), observe.Counts{Done: warmUp + measured})
	runtime.ReadMemStats(&after)
	if perFrame := (after.TotalAlloc - before.TotalAlloc) / measured; perFrame > side*side/4 {
		t.Errorf("%d bytes allocated for each frame of %d pixels", perFrame, side*side)
	}
}
