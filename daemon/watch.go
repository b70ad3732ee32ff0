package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/watch"
	"github.com/isingd/isingd/internal/atomicfile"
	"github.com/isingd/isingd/internal/cli"
)

// NewWatch returns the action of 'isingd watch' with its default settings.
func NewWatch() cli.Action {
	return &watchAction{
		After: watch.Keep, Events: true,
		Settle: time.Second, Grace: 8 * time.Second, Rescan: time.Second, Drain: defaultDrain,
		recipeFlags: defaultRecipeFlags(), serviceFlags: serviceFlags{Listen: defaultListen}, remoteFlags: defaultRemoteFlags(),
	}
}

type watchAction struct {
	In      []string     `flag:"in" arg:"LIST" help:"the folders to watch, if none is given as an argument"`
	Out     string       `flag:"out" arg:"DIR" help:"the folder for results"`
	Folders []folderSpec `flag:"folder" arg:"SPEC" separator:";" help:"a further folder with its own settings: in=DIR[,out=DIR][,model=MODEL][,done=DIR][,failed=DIR]"`
	State   string       `flag:"state" arg:"DIR" default:"$STATE_DIRECTORY, or a folder in ~/.local/state/isingd" help:"where finished work is recorded"`

	After  watch.After `flag:"after" choices:"keep,move,delete" help:"what happens to an input once its results are on disk"`
	Done   string      `flag:"done" arg:"DIR" default:"OUT/originals" help:"where --after move puts inputs"`
	Failed string      `flag:"failed" arg:"DIR" default:"OUT/failed" help:"where --after move or delete puts failed inputs, each with its reason"`

	Settle time.Duration `flag:"settle" arg:"D" help:"how long a file must stay unchanged before it is read"`
	Grace  time.Duration `flag:"grace" arg:"D" help:"how long it must if it may be incomplete"`
	Rescan time.Duration `flag:"rescan" arg:"D" min:"10ms" help:"the pause between rescans; it grows if they are costly"`
	Events bool          `flag:"events" help:"use file system events as well as rescans"`
	Drain  time.Duration `flag:"drain" arg:"D" help:"how long work under way may take after SIGTERM"`

	recipeFlags
	fileFlags
	serviceFlags
	remoteFlags
}

func (a *watchAction) Run(ctx context.Context, call *cli.Call) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	folders, err := a.folders(call.Args)
	if err != nil {
		return cli.Usagef("%w", err)
	}
	s := a.start(call, call.Log)
	defer s.close()
	if err := a.connect(ctx, s); err != nil {
		return err
	}
	s.converter.Solved = s.Metrics.Solved
	watcher, err := watch.New(watch.Config{
		Folders: folders, State: a.State, After: a.After, Ignore: stringsOf(a.Ignore), Events: a.Events,
		Files: atomicfile.Options{Mode: fs.FileMode(a.Mode)}, Settle: a.Settle, Grace: a.Grace, Rescan: a.Rescan,
		Recipe: func(model string, load watch.Loader) (convert.Recipe, error) {
			return a.recipeFrom(load, model, a.Join)
		},
		Version: call.Program.Version, Reloads: hangups,
	}, s.converter, s.local, s.Reporter)
	if err != nil {
		return folderError(err)
	}
	defer watcher.Close()
	return s.serve(ctx, source{run: watcher.Run, drain: a.Drain, alive: watcher.Alive, ready: watcher.Ready, supervised: true})
}

// folders joins the ways of naming input folders, and fills in the shared settings.
func (a *watchAction) folders(args []string) ([]watch.Folder, error) {
	if len(args) == 0 {
		args = splitPathLists(a.In)
	}
	var folders []watch.Folder
	for _, in := range args {
		folders = append(folders, watch.Folder{In: in})
	}
	for _, spec := range a.Folders {
		folders = append(folders, watch.Folder(spec))
	}
	if len(folders) == 0 {
		return nil, errors.New("no folder to watch: give one as an argument, or in ISINGD_IN")
	}
	for i := range folders {
		f := &folders[i]
		f.Out = cmp.Or(f.Out, a.Out)
		f.Model = cmp.Or(f.Model, a.Model)
		f.Done = cmp.Or(f.Done, a.Done)
		f.Failed = cmp.Or(f.Failed, a.Failed)
		switch {
		case f.Out == "":
			return nil, errors.New("--out DIR (or ISINGD_OUT) is required")
		case f.Out == stdout:
			return nil, errNeedsFolder
		case f.Done != "" && a.After != watch.Move:
			return nil, fmt.Errorf("--done needs --after move, not %s", a.After)
		case f.Failed != "" && a.After == watch.Keep:
			return nil, errors.New("--failed needs --after move or delete; 'isingd failures' lists the failed inputs that stay in place")
		}
	}
	return folders, nil
}

// splitPathLists also splits at colons, as in PATH, where no folder has them in its name.
func splitPathLists(lists []string) []string {
	var paths []string
	for _, list := range lists {
		if _, err := os.Stat(list); err == nil {
			paths = append(paths, list)
		} else {
			paths = append(paths, filepath.SplitList(list)...)
		}
	}
	return paths
}

type folderSpec watch.Folder

// UnmarshalText implements [encoding.TextUnmarshaler].
func (f *folderSpec) UnmarshalText(text []byte) error {
	fields := map[string]*string{"in": &f.In, "out": &f.Out, "model": &f.Model, "done": &f.Done, "failed": &f.Failed}
	for pair := range strings.SplitSeq(string(text), ",") {
		key, value, _ := strings.Cut(pair, "=")
		field, value := fields[strings.TrimSpace(key)], strings.TrimSpace(value)
		if field == nil || *field != "" || value == "" {
			return fmt.Errorf("%q: want in=, out=, model=, done= or failed= with a value, each at most once", pair)
		}
		*field = value
	}
	if f.In == "" {
		return fmt.Errorf("%q lacks in=DIR", text)
	}
	return nil
}
