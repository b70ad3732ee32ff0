// Package convert is the daemon's unit of work: one input, with all its pages
// and results. It reads from a [pipeline.Source] and writes to a [Sink], and so
// serves files, frames and the jobs of a worker alike.
package convert

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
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
	Limits   execute.Limits // of this process, wherever the executor computes
	// Solved, if not nil, is told of each page and the time that closing its
	// results took.
	Solved func(stats pipeline.Stats, writing time.Duration)

	// unjoined bounds the bytes of the pages that wait to be joined in order.
	unjoined *semaphore.Weighted
}

// New returns a Converter for a process with the given limits.
func New(executor execute.Executor, limits execute.Limits) *Converter {
	return &Converter{Executor: executor, Limits: limits, unjoined: semaphore.NewWeighted(limits.BufferBytes())}
}

// conversion is one call of Convert.
type conversion struct {
	*Converter
	in     *Input
	sink   Sink
	joined map[pipeline.Kind]joinedFile
	pages  []pipeline.Result
}

// Convert solves all pages of an input, several at once, and writes their
// results to sink. After an error the caller discards what the sink has.
func (c *Converter) Convert(ctx context.Context, in *Input, sink Sink) (observe.Success, error) {
	joined, err := createJoined(in, sink)
	if err != nil {
		return observe.Success{}, err
	}
	v := &conversion{Converter: c, in: in, sink: sink, joined: joined, pages: make([]pipeline.Result, in.Pages)}
	err = v.convertPages(ctx)
	for _, file := range joined {
		if err == nil {
			err = execute.Guard(file.close)
		}
	}
	if writeErr, ok := errors.AsType[execute.WriteError](err); ok {
		err = writeErr // it names its file, so the page and the step add nothing
	}
	success := observe.Success{Model: in.Model.Name(), Pages: in.Pages, Stats: v.pages[0].Stats}
	for _, page := range v.pages {
		success.Pixels += int64(page.Stats.Width) * int64(page.Stats.Height)
		success.Warning = cmp.Or(success.Warning, page.Warning)
	}
	return success, err
}

func (v *conversion) convertPages(ctx context.Context) error {
	if v.in.Pages == 1 {
		// Growing a new goroutine's stack would slow small images down.
		task, held, err := v.prepare(ctx, 0)
		if err != nil {
			return err
		}
		defer v.unjoined.Release(held)
		return v.convertPage(ctx, task, 0, nil)
	}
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
		task.Info, err = execute.Inspect(task.Job, v.Limits.Workers)
	}
	if err != nil || len(v.joined) == 0 {
		return task, 0, err
	}
	held = min(task.Settings.ResultBytes(task.Info.Width, task.Info.Height), v.Limits.BufferBytes())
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
	result := &v.pages[page]
	if err := v.Executor.Execute(ctx, task, result); err != nil {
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
		if err := execute.Guard(writers[kind].Close); err != nil {
			return err
		}
	}
	if v.Solved != nil {
		v.Solved(result.Stats, time.Since(start))
	}
	return nil
}

// joinedFile is a result that takes all pages of its input.
type joinedFile struct {
	file   io.WriteCloser
	joiner pipeline.Joiner
}

// createJoined starts the results of an input that are to be joined.
func createJoined(in *Input, sink Sink) (map[pipeline.Kind]joinedFile, error) {
	files := map[pipeline.Kind]joinedFile{}
	for _, kind := range in.Settings.Emit {
		if !in.Settings.Joins(kind) {
			continue
		}
		file, err := sink.Create(resultOf(in.Settings, kind, 0, in.Pages))
		if err != nil {
			return nil, err
		}
		files[kind] = joinedFile{file, in.Settings.NewJoiner(kind, file)}
	}
	return files, nil
}

func (f joinedFile) close() error {
	if err := f.joiner.Close(); err != nil {
		return err
	}
	return f.file.Close()
}

// joinedPage holds one page of a joinedFile, and adds it when it is closed.
type joinedPage struct {
	bytes.Buffer
	joiner pipeline.Joiner
}

func (p *joinedPage) Close() error { return p.joiner.Add(p.Bytes()) }
