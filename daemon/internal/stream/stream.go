// Package stream solves a stream of frames in parallel and delivers the
// results in order, each as soon as it and those before it are ready.
//
// Frames pass from the reader through a short queue to the dispatcher, which
// starts one for each free place in its window, and on to the writer, which
// frees the place. A slow consumer therefore stops the reader, unless the
// stream is live. Frames and their buffers are reused.
package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/isingd/isingd/daemon/internal/channel"
	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/lifecycle"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/daemon/internal/output"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/pipeline"
)

// Stream is one stream's settings and state.
type Stream struct {
	observe.Reporter
	Converter *convert.Converter
	// Recipe's format may be empty, and then follows the first frame's.
	Recipe      convert.Recipe
	Destination Destination
	// Live drops the oldest waiting frame instead of holding up the producer.
	Live bool
	// StopAtFailure ends the stream at the first frame that fails.
	StopAtFailure bool

	spare  chan *frame
	warned map[string]bool // belongs to the writer
}

// frame is one picture on its way, with the buffers that later ones reuse.
type frame struct {
	imageio.Frame
	arrived time.Time
	bytes   int64 // its share of the window's memory
	// repeated marks the late failure of a frame that already has its place.
	repeated bool

	// These are complete once solved has been signalled.
	input   *convert.Input
	picture picture      // the result, if it goes to a pipe
	files   output.Files // the results, if they go to a folder
	success observe.Success
	err     error
	solved  chan struct{}
}

// window bounds the frames between dispatcher and writer, by count and by size.
type window struct{ count, bytes *semaphore.Weighted }

// Run handles frames until they end, the destination fails or it is stopped; see
// package lifecycle. A frame's failure is reported and counted. Run may leave a
// read or write blocked.
func (s *Stream) Run(intake, work context.Context, frames *imageio.Splitter) error {
	size := 2 * s.Converter.Executor.Slots()
	if s.Live {
		size = s.Converter.Executor.Slots() // a frame that waits in the window grows stale
	}
	const queued, beingRead = 1, 1
	s.spare = make(chan *frame, size+queued+beingRead)
	s.warned = map[string]bool{}
	queue, ordered := make(chan *frame, queued), make(chan *frame, size)
	window := window{semaphore.NewWeighted(int64(size)), semaphore.NewWeighted(s.Converter.Limits.BufferBytes())}
	s.Metrics.QueueDepth(func() int { return len(queue) + len(ordered) })

	solving, abort := context.WithCancel(work)
	defer abort()
	go s.read(solving, frames, queue)
	go s.dispatch(intake, solving, queue, window, ordered)
	return lifecycle.Wait(work, func() error {
		err := s.write(ordered, window)
		abort()
		for f := range ordered {
			<-f.solved
			f.files.Discard()
		}
		return err
	})
}

func (s *Stream) read(work context.Context, frames *imageio.Splitter, queue chan *frame) {
	defer close(queue)
	enqueue := func(f *frame) {
		if s.Live {
			s.dropOldest(queue)
		}
		select {
		case queue <- f:
		case <-work.Done():
		}
	}
	warnings := warningLog{s.Log, map[string]warningCount{}}
	frames.Warn = func(w imageio.StreamWarning) {
		if w.Err == nil {
			warnings.add(w)
			return
		}
		f := s.newFrame()
		f.Number, f.err, f.repeated = w.Frame, execute.Classify(w.Err), true
		enqueue(f)
	}
	for work.Err() == nil {
		f := s.newFrame()
		if !f.fill(frames) {
			return
		}
		enqueue(f)
	}
}

// newFrame returns a spare frame if there is one.
func (s *Stream) newFrame() *frame {
	select {
	case f := <-s.spare:
		f.repeated = false
		return f
	default:
		return &frame{solved: make(chan struct{}, 1)}
	}
}

// fill sets f to the next frame or its failure, and reports whether there was one.
func (f *frame) fill(frames *imageio.Splitter) bool {
	next, err := frames.Next(f.Data[:0])
	if err != nil {
		next.Data = f.Data[:0]
	}
	f.Frame, f.err, f.arrived = next, execute.Classify(err), time.Now()
	return !errors.Is(err, io.EOF)
}

func (s *Stream) dropOldest(queue chan *frame) {
	select {
	case f := <-queue:
		if f.err != nil {
			s.Failed(slog.Int("frame", f.Number), f.err)
		} else {
			s.Dropped()
			s.Log.Info("dropped", "frame", f.Number)
		}
		channel.TrySend(s.spare, f)
	default:
	}
}

// dispatch takes a frame only when the window has room for it, so that a live
// stream's is fresh.
func (s *Stream) dispatch(intake, work context.Context, queue <-chan *frame, window window, ordered chan<- *frame) {
	defer close(ordered)
	recipe := s.Recipe
	for stopping := false; !stopping && window.count.Acquire(work, 1) == nil; {
		var f *frame
		select {
		case f = <-queue:
		case <-intake.Done():
		case <-work.Done():
		}
		stopping = intake.Err() != nil
		if f == nil && len(queue) > 0 {
			f = <-queue // it was read before the stop, so it is under way
		}
		if f == nil {
			return
		}
		f.bytes = int64(len(f.Data))
		if f.err == nil {
			recipe.Settings.Format = cmp.Or(recipe.Settings.Format, pipeline.Format(f.Header.Format.ForStream()))
			f.bytes += recipe.Settings.ResultBytes(f.Header.Width, f.Header.Height)
		}
		f.bytes = min(f.bytes, s.Converter.Limits.BufferBytes())
		if window.bytes.Acquire(work, f.bytes) != nil {
			return
		}
		go func(recipe convert.Recipe) {
			if f.err == nil {
				f.err = s.solve(work, f, recipe)
			}
			f.solved <- struct{}{}
		}(recipe)
		ordered <- f
	}
}

func (s *Stream) solve(ctx context.Context, f *frame, recipe convert.Recipe) (err error) {
	f.input, err = s.Converter.OpenPage(ctx, convert.InMemory(f.Data), recipe, 0)
	if err != nil {
		return err
	}
	if pictures := f.input.Info.Pages; pictures > 1 {
		return &execute.Failure{Reason: execute.Unsupported, Message: fmt.Sprintf("unsupported: one frame holds %d pictures", pictures)}
	}
	f.success, err = s.Converter.Convert(ctx, f.input, s.Destination.sinkFor(f))
	return err
}

func (s *Stream) write(ordered <-chan *frame, window window) error {
	for f := range ordered {
		<-f.solved
		err := s.deliver(f)
		f.files.Discard()
		if err != nil {
			return err
		}
		window.bytes.Release(f.bytes)
		channel.TrySend(s.spare, f)
		window.count.Release(1)
	}
	return nil
}

func (s *Stream) deliver(f *frame) error {
	switch reason := execute.ReasonOf(f.err); {
	case f.err != nil && reason == "":
		return fmt.Errorf("frame %d: %w", f.Number, f.err)
	case f.err != nil:
		s.Failed(slog.Int("frame", f.Number), f.err)
		if s.StopAtFailure {
			return fmt.Errorf("stopped at frame %d (--on-failure stop)", f.Number)
		}
		if f.repeated {
			return nil
		}
		return s.Destination.skip(reason == execute.Truncated)
	}
	start := time.Now()
	path, err := s.Destination.write(f)
	if err != nil {
		return fmt.Errorf("frame %d: %w", f.Number, err)
	}
	s.Metrics.Solved(f.success.Stats, time.Since(start))
	f.success.Output = path
	f.success.Elapsed = time.Since(f.arrived)
	if kind := withoutDigits(f.success.Warning); s.warned[kind] {
		f.success.Warning = "" // every frame would repeat it
	} else {
		s.warned[kind] = true
	}
	s.Done(slog.Int("frame", f.Number), f.success)
	return nil
}
