// Package convert is the daemon's unit of work: one input, with all its pages
// and results. It reads from a [pipeline.Source] and writes to a [Sink], and so
// serves files, frames and the jobs of a worker alike.
package convert

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/pipeline"
)

// Converter converts inputs, from any number of goroutines.
type Converter struct {
	Executor execute.Executor
	// Solved, if not nil, is told of each page and the time that closing its
	// results took.
	Solved func(stats pipeline.Stats, writing time.Duration)

	limits execute.Limits
	// unjoined bounds the bytes of the pages that wait to be joined in order.
	unjoined *semaphore.Weighted
}

// New returns a Converter for a process with the given limits.
func New(executor execute.Executor, limits execute.Limits) *Converter {
	return &Converter{Executor: executor, limits: limits, unjoined: semaphore.NewWeighted(limits.BufferBytes())}
}

// conversion is one call of Convert.
type conversion struct {
	*Converter
	in     *Input
	sink   Sink
	joined map[pipeline.Kind]joinedFile

	mutex       sync.Mutex
	success     observe.Success
	warningPage int // the page that gave success.Warning
}

// Convert solves all pages of an input, several at once, and writes their
// results to sink. After an error the caller discards what the sink has.
func (c *Converter) Convert(ctx context.Context, in *Input, sink Sink) (observe.Success, error) {
	joined, err := createJoined(in, sink)
	if err != nil {
		return observe.Success{}, err
	}
	v := &conversion{Converter: c, in: in, sink: sink, joined: joined}
	v.success = observe.Success{Model: in.Model.Name(), Pages: in.Pages}
	err = v.convertPages(ctx)
	for _, file := range joined {
		if err == nil {
			err = execute.Classify(file.close())
		}
	}
	if writeErr, ok := errors.AsType[execute.WriteError](err); ok {
		err = writeErr // it names its file, so the page and the step add nothing
	}
	return v.success, err
}

func (v *conversion) convertPages(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(v.Executor.Slots() + 1) // one page is written while the others are solved
	var previous chan struct{}
	for page := range v.in.Pages {
		task, held, err := v.prepare(ctx, page)
		if err != nil {
			group.Go(func() error { return v.in.onPage(page, err) })
			break
		}
		turn, done := previous, make(chan struct{})
		group.Go(func() error {
			defer v.unjoined.Release(held)
			err := v.convertPage(ctx, task, page, turn)
			if err == nil {
				close(done)
			}
			return v.in.onPage(page, err)
		})
		if len(v.joined) > 0 {
			previous = done
		}
	}
	return group.Wait()
}

// prepare returns a page's task. If the page is to be joined, it also waits for
// room to hold it, and returns the bytes that it has taken.
func (v *conversion) prepare(ctx context.Context, page int) (task execute.Task, held int64, err error) {
	task = v.in.Task
	task.Page += page
	task.Backlog += v.in.Pages - 1 - page
	task.Settings.Join = false // pages are joined here, so workers need not know how
	err = context.Cause(ctx)
	if err == nil && page > 0 {
		task.Info, err = execute.Inspect(task.Job, v.limits.Workers)
	}
	if err != nil || len(v.joined) == 0 {
		return task, 0, err
	}
	held = min(task.Settings.ResultBytes(task.Info.Width, task.Info.Height), v.limits.BufferBytes())
	return task, held, v.unjoined.Acquire(ctx, held)
}

// convertPage solves a page, and closes its results after the executor has gone
// on to other work. If turn is not nil, it first waits for that to be closed.
func (v *conversion) convertPage(ctx context.Context, task execute.Task, page int, turn <-chan struct{}) error {
	writers := map[pipeline.Kind]io.WriteCloser{}
	task.Create = func(kind pipeline.Kind) (io.Writer, error) {
		var err error
		if file, ok := v.joined[kind]; ok {
			writers[kind] = &joinedPage{joiner: file.joiner}
		} else {
			writers[kind], err = v.sink.Create(resultOf(v.in.Settings, kind, page, v.in.Pages))
		}
		return writers[kind], err
	}
	var result pipeline.Result
	if err := v.Executor.Execute(ctx, task, &result); err != nil {
		return err
	}
	if turn != nil {
		select {
		case <-turn:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	start := time.Now()
	for _, kind := range task.Settings.Emit {
		if err := writers[kind].Close(); err != nil {
			return execute.Classify(err)
		}
	}
	if v.Solved != nil {
		v.Solved(result.Stats, time.Since(start))
	}
	v.addToSuccess(page, result)
	return nil
}

// addToSuccess gives the same summary in whatever order the pages end.
func (v *conversion) addToSuccess(page int, result pipeline.Result) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	v.success.Pixels += int64(result.Stats.Width) * int64(result.Stats.Height)
	if page == 0 {
		v.success.Stats = result.Stats
	}
	if result.Warning != "" && (v.success.Warning == "" || page < v.warningPage) {
		v.success.Warning, v.warningPage = result.Warning, page
	}
}
