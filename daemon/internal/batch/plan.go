package batch

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/isingd/isingd/daemon/internal/output"
	"github.com/isingd/isingd/daemon/internal/scan"
)

// input is a file to convert, or one that could not even be listed.
type input struct {
	path  string
	name  string // of its results, relative to the output folder
	named bool   // by the user, and not found in a folder
	err   error
}

// planner lists all inputs before the first result is written, so that no
// result is taken for an input, and gives each a name of its own.
type planner struct {
	*Batch
	inputs []input
	owners map[string]string // the resolved path of the input that has a name
}

func (b *Batch) plan(ctx context.Context, paths []string) []input {
	p := planner{Batch: b, owners: map[string]string{}}
	for _, path := range paths {
		switch info, err := os.Stat(path); {
		case err != nil:
			p.inputs = append(p.inputs, input{path: path, err: err})
		case info.IsDir():
			p.addFolder(ctx, path)
		default:
			p.add(input{path: path, name: filepath.Base(path), named: true}, resolved(filepath.Dir(path)))
		}
	}
	return p.inputs
}

func (p *planner) addFolder(ctx context.Context, path string) {
	root, filter := resolved(path), scan.Filter{Patterns: p.Ignore, Folders: []string{p.Out}}
	if scan.Within(root, resolved(p.Out)) {
		filter.Patterns = slices.Concat(p.Ignore, output.Patterns())
	}
	scan.Walk(ctx, path, filter, func(relative string, err error) {
		switch found := filepath.Join(path, relative); {
		case errors.Is(err, scan.ErrNotRegular):
			p.Log.Warn("skipped", "input", found, "cause", err)
		case err != nil:
			p.inputs = append(p.inputs, input{path: found, err: err})
		default:
			p.add(input{path: found, name: relative}, root)
		}
	})
}

// add puts an input whose name is taken into a subfolder named like its root.
func (p *planner) add(in input, root string) {
	identity, wanted := filepath.Join(root, in.name), in.name
	for n := 1; p.owners[in.name] != ""; n++ {
		if p.owners[in.name] == identity {
			return // named twice
		}
		in.name = filepath.Join(output.Numbered(filepath.Base(root), n), wanted)
	}
	if in.name != wanted {
		p.Log.Warn("another input has the same name", "input", in.path, "results", filepath.Join(p.Out, in.name)+".*")
	}
	p.owners[in.name] = identity
	p.inputs = append(p.inputs, in)
}

func resolved(path string) string {
	if absolute, err := scan.Resolve(path); err == nil {
		return absolute
	}
	return path // the working folder is gone, and reading will say so
}
