package daemon

import (
	"context"
	"fmt"
	"io/fs"

	"github.com/isingd/isingd/daemon/internal/batch"
	"github.com/isingd/isingd/internal/atomicfile"
	"github.com/isingd/isingd/internal/cli"
)

// NewRun returns the action of 'isingd run' with its default settings.
func NewRun() cli.Action {
	return &runAction{recipeFlags: defaultRecipeFlags(), serviceFlags: serviceFlags{Listen: listenOff}, remoteFlags: defaultRemoteFlags()}
}

type runAction struct {
	Out string `flag:"out" arg:"DIR" required:"true" help:"the folder for results"`
	recipeFlags
	fileFlags
	serviceFlags
	remoteFlags
}

func (a *runAction) Run(ctx context.Context, call *cli.Call) error {
	if a.Out == stdout {
		return cli.Usagef("%w", errNeedsFolder)
	}
	recipe, err := a.recipe(a.Model, a.Join)
	if err != nil {
		return err
	}
	// The inputs stay, so nothing is gained by waiting for the disk.
	files := atomicfile.Options{Mode: fs.FileMode(a.Mode), Unsynced: true}
	if err := files.CheckWritable(a.Out); err != nil {
		return cli.Usagef("--out: %w", err)
	}
	console := newConsole(call, a.Listen)
	s := a.start(call, console.log)
	defer s.close()
	s.Metrics.UseModels(recipe.Model)
	if err := a.connect(ctx, s); err != nil {
		return err
	}
	s.converter.Solved = s.Metrics.Solved
	b := batch.Batch{
		Reporter: s.Reporter, Converter: s.converter, Recipe: recipe,
		Out: a.Out, Files: files, Ignore: stringsOf(a.Ignore), Progress: console.progress,
	}
	// There is no drain: a signal ends the run at once.
	return s.serve(ctx, source{run: func(_, work context.Context) error {
		err := b.Run(work, call.Args)
		counts := s.Metrics.Counts()
		console.summarize(
			fmt.Sprintf("%s done%s%s: %.1f megapixels", plural(counts.Done, "image"),
				unlessZero(counts.Failed, "failed"), unlessZero(counts.Skipped, "skipped"), float64(counts.Pixels)/1e6),
			"done", counts.Done, "failed", counts.Failed, "skipped", counts.Skipped, "pixels", counts.Pixels)
		if err == nil && counts.Failed > 0 {
			return cli.ErrReported
		}
		return err
	}})
}
