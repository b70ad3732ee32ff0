// Package batch converts a list of files and folders once.
package batch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"path/filepath"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/daemon/internal/output"
	"github.com/isingd/isingd/daemon/internal/scan"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/atomicfile"
	"github.com/isingd/isingd/internal/permission"
)

// Batch is one run's settings.
type Batch struct {
	observe.Reporter
	Converter *convert.Converter
	Recipe    convert.Recipe
	Out       string
	Files     atomicfile.Options
	Ignore    []string // patterns for names in folders
	// Progress is told how many more inputs have ended, and first that none has.
	Progress func(ended, total int)

	claims *output.Claims
}

// Run converts the files, and those in the folders. An input's failure is
// reported and counted; the error is for what ends the whole run early.
func (b *Batch) Run(ctx context.Context, paths []string) error {
	b.claims = output.NewClaims(b.Recipe, b.Out)
	inputs := b.plan(ctx, paths)
	waiting := make(chan input, len(inputs))
	for _, in := range inputs {
		waiting <- in
	}
	close(waiting)
	var ended atomic.Int64
	b.Metrics.QueueDepth(func() int { return len(waiting) })
	b.Progress(0, len(inputs))

	group, groupCtx := errgroup.WithContext(ctx)
	// Twice the slots, so that reading and writing overlap with solving.
	for range 2 * b.Converter.Executor.Slots() {
		group.Go(func() error {
			for in := range waiting {
				success, err := b.convert(groupCtx, in, len(waiting))
				if errors.Is(err, execute.ErrUnavailable) || err != nil && groupCtx.Err() != nil {
					return err
				}
				b.report(in, success, err)
				ended.Add(1)
				b.Progress(1, len(inputs))
			}
			return nil
		})
	}
	err := group.Wait()
	if left := len(inputs) - int(ended.Load()); ctx.Err() != nil && left > 0 {
		err = fmt.Errorf("interrupted with %d of %d inputs left", left, len(inputs))
	}
	return err
}

func (b *Batch) convert(ctx context.Context, in input, backlog int) (observe.Success, error) {
	if in.err != nil {
		return observe.Success{}, in.err
	}
	file, stamp, err := scan.Open(in.path)
	if errors.Is(err, scan.ErrNotRegular) {
		err = fmt.Errorf("%w; 'isingd stream' reads pipes", err)
	}
	if err != nil {
		return observe.Success{}, err
	}
	defer file.Close()
	image, err := b.Converter.Open(ctx, io.NewSectionReader(file, 0, stamp.Size), b.Recipe)
	if err != nil {
		if !in.named && isUnrelated(in.path, stamp.Size, err) {
			err = errUnrelated
		}
		return observe.Success{}, err
	}
	image.Backlog = backlog
	wanted := b.base(in)
	results := output.Files{Base: b.claims.Choose(ctx, in.identity, wanted, image.Pages), Options: b.Files}
	unchanged := func() error { return scan.Unchanged(in.path, stamp) }
	return results.Convert(ctx, b.Converter, image, unchanged, func() {
		if results.Base != wanted {
			b.Log.Warn("another input's results have the same name", "input", in.path, "results", results.Base+".*")
		}
		if err := output.Remove(b.claims.Stale(in.identity, wanted, results.Base, image.Pages)); err != nil {
			b.Log.Warn("cannot remove the result of an earlier version", "error", err)
		}
	})
}

// base returns what an input's results are named after, unless they must give way.
func (b *Batch) base(in input) string { return filepath.Join(b.Out, in.name) }

var errUnrelated = errors.New("not an image, nor named like one")

// isUnrelated tells a file such as a README from an image that is broken.
func isUnrelated(path string, size int64, err error) bool {
	return (size == 0 || execute.ReasonOf(err) == execute.NotImage) && !imageio.HasImageExtension(path)
}

func (b *Batch) report(in input, success observe.Success, err error) {
	switch name := slog.String("input", in.path); {
	case err == nil:
		b.Done(name, success)
	case errors.Is(err, errUnrelated):
		b.Skipped()
		b.Log.Warn("skipped", name, "cause", err)
	default:
		b.Failed(name, permission.Explain(err))
	}
}
