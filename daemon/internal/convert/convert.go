// Package convert turns one input file into result files: all of them, or none.
package convert

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/daemon/internal/scan"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/atomicfile"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/pipeline"
)

// Recipe is how inputs become results.
type Recipe struct {
	Model    *models.Model
	Settings pipeline.Settings
	Timeout  time.Duration // for each page; zero is none
}

// Input is an open file whose structure and first header are sound.
type Input struct {
	Format imageio.Format
	Info   pipeline.Info // of the first page

	path  string
	stamp scan.Stamp
	task  execute.Task
}

// WriteError is a failure to store results, which says nothing about the input.
type WriteError struct{ Err error }

func (e WriteError) Error() string { return e.Err.Error() }
func (e WriteError) Unwrap() error { return e.Err }

// Converter converts files, from any number of goroutines.
type Converter struct {
	Executor execute.Executor
	Workers  int // the most threads that one page can get
	Files    atomicfile.Options
	Metrics  *observe.Metrics

	results sync.Pool
}

// Inspect reads what it can of a file from [scan.Open] without decoding pixels.
func (c *Converter) Inspect(file *os.File, stamp scan.Stamp, recipe Recipe) (*Input, error) {
	job := pipeline.Job{Image: io.NewSectionReader(file, 0, stamp.Size), Model: recipe.Model, Settings: recipe.Settings}
	in := &Input{path: file.Name(), stamp: stamp}
	return in, execute.Guard(func() (err error) {
		if job.File, err = imageio.OpenReaderAt(file, stamp.Size, recipe.Settings.Read); err != nil {
			return err
		}
		if in.Info, err = pipeline.Inspect(job, c.Workers); err != nil {
			return onPage(err, 0, job.File.Pages())
		}
		header, err := job.File.Header(0)
		in.Format, in.task = header.Format, execute.Task{Job: job, Info: in.Info, Timeout: recipe.Timeout}
		return err
	})
}

// Convert solves every page and publishes the results under base, the output
// folder joined with the input's name. Backlog is the number of files to come.
//
// Nothing is published unless all pages succeed and the input is still as it
// was opened; if it is not, the error is [scan.ErrChanged].
func (c *Converter) Convert(ctx context.Context, in *Input, base string, backlog int) (observe.Success, error) {
	start, pages := time.Now(), in.Info.Pages
	success := observe.Success{Model: in.task.Model.Name(), Pages: pages}
	staged, warnings := make([][]*atomicfile.File, pages), make([]string, pages)
	defer func() {
		for _, files := range staged {
			for _, file := range files {
				file.Discard()
			}
		}
	}()

	var pixels atomic.Int64
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(c.Executor.Slots() + 1)
	for page := 0; page < pages && groupCtx.Err() == nil; page++ {
		group.Go(func() error {
			result, _ := c.results.Get().(*pipeline.Result)
			result = cmp.Or(result, &pipeline.Result{})
			defer c.results.Put(result)
			err := c.solve(groupCtx, in, page, backlog+pages-1-page, result)
			if err != nil {
				return onPage(err, page, pages)
			}
			pixels.Add(int64(result.Stats.Width) * int64(result.Stats.Height))
			if warnings[page] = result.Warning; page == 0 {
				success.Stats = result.Stats
			}
			staged[page], err = c.stage(result, base, page, pages)
			return err
		})
	}
	// A change explains any other error.
	solving := cmp.Or(group.Wait(), context.Cause(ctx))
	if err := cmp.Or(scan.Unchanged(in.path, in.stamp), solving); err != nil {
		return success, err
	}
	if err := c.publish(staged, filepath.Dir(base)); err != nil {
		return success, WriteError{err}
	}
	success.Output, success.Warning = ResultPaths(base, 0, pages, in.task.Settings)[0], cmp.Or(warnings...)
	success.Pixels, success.Elapsed = pixels.Load(), time.Since(start)
	return success, nil
}

func (c *Converter) solve(ctx context.Context, in *Input, page, backlog int, result *pipeline.Result) (err error) {
	task := in.task
	if task.Page, task.Backlog = page, backlog; page > 0 {
		if task.Info, err = execute.Inspect(task.Job, c.Workers); err != nil {
			return err
		}
	}
	return c.Executor.Execute(ctx, task, result)
}

// stage returns the files that it wrote, also after an error.
func (c *Converter) stage(result *pipeline.Result, base string, page, pages int) ([]*atomicfile.File, error) {
	start := time.Now()
	var files []*atomicfile.File
	for _, output := range result.Outputs {
		file, err := atomicfile.Create(ResultPath(base, page, pages, output.Kind, output.Extension), c.Files)
		if err != nil {
			return files, WriteError{err}
		}
		files = append(files, file)
		if _, err := file.Write(output.Data); err != nil {
			return files, WriteError{err}
		}
		if err := file.Close(); err != nil {
			return files, WriteError{err}
		}
	}
	c.Metrics.Solved(result.Stats, time.Since(start).Seconds())
	return files, nil
}

// publish goes backwards, so that a consumer who sees the first result of the
// first page can rely on all the others.
func (c *Converter) publish(staged [][]*atomicfile.File, folder string) error {
	for page := len(staged) - 1; page >= 0; page-- {
		for i := len(staged[page]) - 1; i >= 0; i-- {
			if err := staged[page][i].Publish(); err != nil {
				return err
			}
		}
	}
	return c.Files.SyncFolder(folder)
}

func onPage(err error, page, pages int) error {
	if pages == 1 {
		return err
	}
	return fmt.Errorf("page %d of %d: %w", page+1, pages, err)
}
