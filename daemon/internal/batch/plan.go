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
	path string
	// identity is the path with its folder resolved, and so the same however it was named.
	identity string
	name     string // of its results, relative to the output folder
	named    bool   // by the user, and not found in a folder
	err      error
}

// planner lists all inputs before the first result is written, so that no
// result is taken for an input, and gives each a name of its own.
type planner struct {
	*Batch
	inputs []input
}

func (b *Batch) plan(ctx context.Context, paths []string) []input {
	p := planner{Batch: b}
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
	// An input that looks like a page of another gives way now if it must, since
	// the other may have its turn first.
	for _, in := range p.inputs {
		if output.LooksLikePage(in.name) {
			b.claims.Release(in.identity)
			b.claims.Choose(ctx, in.identity, b.base(in), 1)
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
	in.identity = filepath.Join(root, in.name)
	wanted := in.name
	for n := 1; ; n++ {
		holder := p.claims.Rival("", p.base(in), 1)
		if holder == in.identity {
			return // named twice
		}
		if holder == "" {
			break
		}
		in.name = filepath.Join(output.Numbered(filepath.Base(root), n), wanted)
	}
	if in.name != wanted {
		p.Log.Warn("another input has the same name", "input", in.path, "results", p.base(in)+".*")
	}
	p.claims.Claim(in.identity, p.base(in), 1)
	p.inputs = append(p.inputs, in)
}

func resolved(path string) string {
	if absolute, err := scan.Resolve(path); err == nil {
		return absolute
	}
	return path // the working folder is gone, and reading will say so
}
