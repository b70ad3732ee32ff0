package execute

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/bytesize"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/pipeline"
)

type processorFunc func(context.Context) error

func (f processorFunc) Process(ctx context.Context, _ pipeline.Job, _ int, _ *pipeline.Result) error {
	return f(ctx)
}

// localWith returns an executor and the number of processors it has made.
func localWith(process processorFunc) (*Local, *int) {
	l, made := NewLocal(Limits{Workers: 1, Budget: 1 << 20}, ""), new(int)
	l.processors.create = func() processor { *made++; return process }
	return l, made
}

func taskOf(memory int64) Task {
	return Task{Info: pipeline.Info{Width: 30, Height: 20, Pages: 1, Memory: memory}}
}

func untilCancelled(ctx context.Context) error {
	<-ctx.Done()
	return ctx.Err()
}

func TestPanicIsAFailureAndCostsItsProcessor(t *testing.T) {
	l, made := localWith(func(context.Context) error { panic("poison") })
	for range 2 {
		failure, _ := errors.AsType[*Failure](l.Execute(t.Context(), taskOf(1), nil))
		if failure == nil || failure.Reason != Crash || !strings.Contains(failure.Message, "poison") || failure.Stack == "" {
			t.Fatalf("got %+v", failure)
		}
	}
	if *made != 2 || l.Admitted() != 0 {
		t.Errorf("%d processors made and %s admitted, want 2 and none", *made, l.Admitted())
	}
}

func TestTimeoutIsTheInputsFaultAndCancellationIsNot(t *testing.T) {
	l, _ := localWith(untilCancelled)
	task := taskOf(1)
	task.Timeout = time.Millisecond
	if err := l.Execute(t.Context(), task, nil); ReasonOf(err) != Timeout {
		t.Errorf("after the timeout: %v", err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	if err := l.Execute(ctx, taskOf(1), nil); ReasonOf(err) != "" || !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("after the caller's deadline: %v", err)
	}
}

func TestWhatCanNeverFitIsRefusedWithNumbers(t *testing.T) {
	l, made := localWith(untilCancelled)
	err := l.Execute(t.Context(), taskOf(3<<20), nil)
	if ReasonOf(err) != TooLarge || *made != 0 || !strings.Contains(err.Error(), "30x20 pixels need 3MiB of memory, over the budget of 1MiB") {
		t.Errorf("got %v", err)
	}
}

func TestWorkingMemoryIsReusedUnlessMuchIsSpare(t *testing.T) {
	l, made := localWith(func(context.Context) error { return nil })
	for _, step := range []struct{ memory, made int }{{1000, 1}, {1000, 1}, {500, 1}, {900_000, 2}, {900_000, 2}, {1000, 3}} {
		if err := l.Execute(t.Context(), taskOf(int64(step.memory)), nil); err != nil || *made != step.made {
			t.Fatalf("after %d bytes: %d processors made, want %d; error %v", step.memory, *made, step.made, err)
		}
	}
	if len(l.processors.idle) != 1 {
		t.Errorf("%d idle processors for one worker", len(l.processors.idle))
	}
}

func TestTaskThatIgnoresItsTimeoutFailsLiveness(t *testing.T) {
	l, _ := localWith(nil)
	c := l.arrive(claim{timeout: time.Hour})
	if err := l.Alive(); err != nil {
		t.Fatal(err)
	}
	c.deadline = time.Now().Add(-2 * stuckAfter)
	if l.Alive() == nil {
		t.Error("still alive")
	}
}

func TestReadErrorsAreNotBlamedOnTheInput(t *testing.T) {
	for err, want := range map[error]string{
		&fs.PathError{Op: "read", Path: "a", Err: syscall.EIO}: "",
		imageio.ErrTruncated:                     Truncated,
		imageio.ErrUnsupported:                   Unsupported,
		errors.New("a peg is off the perimeter"): Unsolvable,
	} {
		if got := ReasonOf(Classify(err)); got != want {
			t.Errorf("%v: reason %q, want %q", err, got, want)
		}
	}
}

func TestOnlyNoiseFailsInATightBudget(t *testing.T) {
	const side = 300
	model, err := models.Load("paper")
	if err != nil {
		t.Fatal(err)
	}
	header := fmt.Appendf(nil, "P5 %d %d 255\n", side, side)
	flat, noise := make([]byte, side*side), make([]byte, side*side)
	random := rand.New(rand.NewPCG(1, 1))
	for i := range noise {
		noise[i] = byte(random.IntN(100))
	}
	job := func(pixels []byte) pipeline.Job {
		return pipeline.Job{Image: bytes.NewReader(slices.Concat(header, pixels)), Model: model, Settings: pipeline.DefaultSettings()}
	}
	info, err := Inspect(job(flat), 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		budget int64
		pixels []byte
		want   string
	}{
		{info.Memory, noise, ""},
		{info.Memory - info.Slack, flat, ""},
		{info.Memory - info.Slack, noise, "frustrated faces need"},
		{info.Memory - info.Slack - 1, flat, "300x300 pixels need"},
	} {
		err := NewLocal(Limits{Workers: 1, Budget: bytesize.Bytes(c.budget)}, "").Execute(t.Context(), Task{Job: job(c.pixels), Info: info}, new(pipeline.Result))
		if c.want == "" && err != nil || c.want != "" && (ReasonOf(err) != TooLarge || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("budget %d: error = %v, want %q", c.budget, err, c.want)
		}
	}
}

// writingProcessor writes a result in three parts, and computes after each.
type writingProcessor struct{ computing time.Duration }

func (p writingProcessor) Process(ctx context.Context, job pipeline.Job, _ int, _ *pipeline.Result) error {
	w, err := job.Create(pipeline.Mask)
	for i := 0; i < 3 && err == nil; i++ {
		_, _ = w.Write(nil) // it never fails
		time.Sleep(p.computing)
		err = ctx.Err()
	}
	return err
}

type stalledDisk struct{}

func (stalledDisk) Write(p []byte) (int, error) {
	time.Sleep(time.Hour)
	return len(p), nil
}

func TestStalledDiskDoesNotCountTowardsTheTimeout(t *testing.T) {
	for computing, want := range map[time.Duration]string{19 * time.Second: "", 21 * time.Second: Timeout} {
		synctest.Test(t, func(t *testing.T) { // its clock is simulated
			l, _ := localWith(nil)
			l.processors.create = func() processor { return writingProcessor{computing} }
			task := taskOf(1)
			task.Timeout = time.Minute
			task.Create = func(pipeline.Kind) (io.Writer, error) { return stalledDisk{}, nil }
			if err := l.Execute(t.Context(), task, nil); ReasonOf(err) != want || want == "" && err != nil {
				t.Errorf("three times %s of work: error = %v, want reason %q", computing, err, want)
			}
		})
	}
}

// endlessResult is a processor whose result never ends, on a disk that keeps up.
type endlessResult struct{}

func (endlessResult) Write(p []byte) (int, error) {
	time.Sleep(longestWrite / 10)
	return len(p), nil
}

func (endlessResult) Process(ctx context.Context, job pipeline.Job, _ int, _ *pipeline.Result) error {
	w, err := job.Create(pipeline.Contours)
	for writes := 0; err == nil && ctx.Err() == nil && writes < 1e5; writes++ {
		_, err = w.Write(nil)
		synctest.Wait() // for a timer that is due
	}
	return cmp.Or(err, ctx.Err())
}

func TestWritingAHugeResultCountsTowardsTheTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, _ := localWith(nil)
		l.processors.create = func() processor { return endlessResult{} }
		task := taskOf(1)
		task.Timeout = time.Minute
		task.Create = func(pipeline.Kind) (io.Writer, error) { return endlessResult{}, nil }
		start := time.Now()
		if err := l.Execute(t.Context(), task, nil); ReasonOf(err) != Timeout || time.Since(start) > task.Timeout+longestWrite {
			t.Errorf("error = %v after %s, want a timeout after %s", err, time.Since(start), task.Timeout)
		}
	})
}
