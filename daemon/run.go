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
	folderFlags
	serviceFlags
	remoteFlags
}

func (a *runAction) Run(ctx context.Context, call *cli.Call) error {
	if a.Out == stdout {
		return cli.Usagef("%w", errNeedsFolder)
	}
	recipe, err := a.recipe(a.Model)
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
	if err := a.connect(s); err != nil {
		return err
	}
	if err := s.listen(nil, nil); err != nil {
		return err
	}

	b := batch.Batch{
		Reporter: s.Reporter, Converter: s.converter(files), Recipe: recipe,
		Out: a.Out, Ignore: a.patterns(), Progress: console.progress,
	}
	tally, err := b.Run(ctx, call.Args)
	console.summarize(
		fmt.Sprintf("%s done%s%s: %.1f megapixels", plural(tally.Done, "image"),
			unlessZero(tally.Failed, "failed"), unlessZero(tally.Skipped, "skipped"), float64(tally.Pixels)/1e6),
		"done", tally.Done, "failed", tally.Failed, "skipped", tally.Skipped, "pixels", tally.Pixels)
	if err == nil && tally.Failed > 0 {
		return cli.ErrReported
	}
	return err
}
