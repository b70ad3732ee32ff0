// Package stream solves a stream of frames in parallel and delivers the
// results in order, each as soon as it and those before it are ready.
//
// Frames pass from the reader through a short queue to the dispatcher, which
// starts one for each free place in its window, and on to the writer, which
// frees the place. A slow consumer therefore stops the reader, unless the
// stream is live. A fixed set of buffers goes round.
package stream

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/isingd/isingd/daemon/internal/channel"
	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/pipeline"
)

// Stream is one stream's settings and state.
type Stream struct {
	observe.Reporter
	Executor execute.Executor
	Limits   execute.Limits
	// Recipe's format may be empty, and then follows the first frame's.
	Recipe convert.Recipe
	Sink   Sink
	// Live drops the oldest waiting frame instead of holding up the producer.
	Live bool
	// StopAtFailure ends the stream at the first frame that fails.
	StopAtFailure bool
	// Drain is how long the frames already read may take after a stop.
	Drain time.Duration

	spare                 chan *frame
	done, failed, dropped atomic.Int64
	warned                bool // belongs to the writer
}

// Tally is what became of the frames.
type Tally struct{ Done, Failed, Dropped int64 }

// frame is one picture on its way, with the buffers that later ones reuse.
type frame struct {
	imageio.Frame
	arrived time.Time
	weight  int64 // of the window's memory
	format  pipeline.Format
	result  pipeline.Result
	err     error
	solved  chan struct{}
}

// Run handles frames until they end, the sink fails or ctx ends. A frame's
// failure is reported and tallied. Run may leave a read or write blocked.
func (s *Stream) Run(ctx context.Context, frames *imageio.Splitter) (Tally, error) {
	window := 2 * s.Executor.Slots()
	if s.Live {
		window = s.Executor.Slots() // a frame that waits in the window grows stale
	}
	const queued, beingRead = 1, 1
	s.spare = make(chan *frame, window+queued+beingRead)
	queue, ordered := make(chan *frame, queued), make(chan *frame, window)
	places := places{semaphore.NewWeighted(int64(window)), semaphore.NewWeighted(s.windowBytes())}
	s.Metrics.QueueDepth(func() int { return len(queue) + len(ordered) })

	work, abort := context.WithCancel(context.WithoutCancel(ctx))
	defer abort()
	written := make(chan error, 1)
	go s.read(work, frames, queue)
	go s.dispatch(ctx, work, queue, places, ordered)
	go func() { written <- s.write(ordered, places) }()

	var err error
	select {
	case err = <-written:
	case <-ctx.Done():
		select {
		case err = <-written:
		case <-time.After(s.Drain):
			err = fmt.Errorf("stopped with frames unwritten after %s (--drain)", s.Drain)
		}
	}
	return Tally{s.done.Load(), s.failed.Load(), s.dropped.Load()}, err
}

// places bounds the frames between dispatcher and writer, by count and by size.
type places struct{ count, bytes *semaphore.Weighted }

func (s *Stream) windowBytes() int64 { return max(int64(s.Limits.Budget)/8, 1) }

func (s *Stream) read(work context.Context, frames *imageio.Splitter, queue chan *frame) {
	defer close(queue)
	for number, broken := 0, false; !broken && work.Err() == nil; {
		var f *frame
		select {
		case f = <-s.spare:
		default:
			f = &frame{solved: make(chan struct{}, 1)}
		}
		if number++; !f.cut(frames, number) {
			return
		}
		broken = execute.ReasonOf(f.err) == execute.Crash
		if f.arrived = time.Now(); s.Live {
			s.dropOldest(queue)
		}
		select {
		case queue <- f:
		case <-work.Done():
		}
	}
}

// cut fills f with the next frame or its failure, and reports whether there was one.
func (f *frame) cut(frames *imageio.Splitter, number int) bool {
	buffer, ended := f.Data[:0], false
	f.err = execute.Guard(func() (err error) {
		f.Frame, err = frames.Next(buffer)
		ended = errors.Is(err, io.EOF)
		return err
	})
	if f.err != nil {
		f.Frame = imageio.Frame{Number: number, Data: buffer}
	}
	return !ended
}

func (s *Stream) dropOldest(queue chan *frame) {
	select {
	case f := <-queue:
		if f.err != nil {
			s.fail(f)
		} else {
			s.dropped.Add(1)
			s.Metrics.Count(observe.Dropped)
			s.Log.Info("dropped", "frame", f.Number)
		}
		channel.TrySend(s.spare, f)
	default:
	}
}

// dispatch takes a frame only when it has a place, so that a live stream's is fresh.
func (s *Stream) dispatch(intake, work context.Context, queue <-chan *frame, places places, ordered chan<- *frame) {
	defer close(ordered)
	format := s.Recipe.Settings.Format
	for last := false; !last && places.count.Acquire(work, 1) == nil; {
		var f *frame
		select {
		case f = <-queue:
		case <-intake.Done():
		}
		if last = intake.Err() != nil; f == nil && len(queue) > 0 {
			f = <-queue
		}
		if f == nil {
			return
		}
		if f.weight = min(int64(len(f.Data)), s.windowBytes()); places.bytes.Acquire(work, f.weight) != nil {
			return
		}
		if f.err == nil {
			format = cmp.Or(format, pipeline.Format(f.Header.Format.ForStream()))
		}
		f.format = format
		go func() {
			if f.err == nil {
				f.err = s.solve(work, f)
			}
			f.solved <- struct{}{}
		}()
		ordered <- f
	}
}

func (s *Stream) solve(ctx context.Context, f *frame) error {
	task := execute.Task{
		Job:     pipeline.Job{Image: bytes.NewReader(f.Data), Model: s.Recipe.Model, Settings: s.Recipe.Settings},
		Timeout: s.Recipe.Timeout,
	}
	task.Settings.Format = f.format
	err := execute.Guard(func() (err error) {
		if task.File, err = imageio.Open(f.Data, task.Settings.Read); err == nil {
			task.Info, err = pipeline.Inspect(task.Job, s.Limits.Workers)
		}
		return err
	})
	switch {
	case err != nil:
		return err
	case task.Info.Pages > 1:
		return &execute.Failure{Reason: execute.Unsupported, Message: fmt.Sprintf("unsupported: one frame holds %d pictures", task.Info.Pages)}
	}
	return s.Executor.Execute(ctx, task, &f.result)
}

func (s *Stream) write(ordered <-chan *frame, places places) error {
	for f := range ordered {
		<-f.solved
		if err := s.deliver(f); err != nil {
			return err
		}
		places.bytes.Release(f.weight)
		channel.TrySend(s.spare, f)
		places.count.Release(1)
	}
	return nil
}

func (s *Stream) deliver(f *frame) error {
	switch reason := execute.ReasonOf(f.err); {
	case f.err != nil && reason == "":
		return fmt.Errorf("frame %d: %w", f.Number, f.err)
	case f.err != nil:
		if s.fail(f); s.StopAtFailure {
			return fmt.Errorf("stopped at frame %d (--on-failure stop)", f.Number)
		}
		return s.Sink.gap(reason == execute.Truncated)
	}
	start := time.Now()
	output, err := s.Sink.write(f)
	if err != nil {
		return fmt.Errorf("frame %d: %w", f.Number, err)
	}
	s.done.Add(1)
	s.Metrics.Solved(f.result.Stats, time.Since(start).Seconds())
	s.Done(slog.Int("frame", f.Number), observe.Success{
		Output: output, Model: s.Recipe.Model.Name(), Stats: f.result.Stats, Elapsed: time.Since(f.arrived), Warning: s.firstWarning(f),
	})
	return nil
}

// firstWarning passes on one warning, since the next frames would repeat it.
func (s *Stream) firstWarning(f *frame) string {
	if f.result.Warning == "" || s.warned {
		return ""
	}
	s.warned = true
	return f.result.Warning
}

func (s *Stream) fail(f *frame) {
	s.failed.Add(1)
	s.Failed(slog.Int("frame", f.Number), f.err)
}
