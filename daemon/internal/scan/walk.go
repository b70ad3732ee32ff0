// Package scan finds the input files under a folder, once or continually.
package scan

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
)

// entry is a name in a folder. If err is set, its status is unknown.
type entry struct {
	name string
	status
	err error
}

// list calls visit for what the filter admits in a folder, in order of name.
// Entries that vanish meanwhile are left out.
func list(ctx context.Context, path string, filter Filter, visit func(entry)) error {
	folder, err := os.OpenFile(path, os.O_RDONLY|syscall.O_DIRECTORY, 0)
	if err != nil {
		return err
	}
	defer folder.Close()
	names, err := folder.Readdirnames(-1)
	if err != nil {
		return err
	}
	slices.Sort(names)
	descriptor := int(folder.Fd())
	for _, name := range names {
		if err := ctx.Err(); err != nil {
			return err
		}
		if filter.ignores(name) {
			continue
		}
		found, err := statEntry(descriptor, name)
		if failed, ok := errors.AsType[*fs.PathError](err); ok {
			failed.Path = filepath.Join(path, name)
		}
		if !errors.Is(err, fs.ErrNotExist) && (!found.isFolder() || !filter.excludes(found)) {
			visit(entry{name, found, err})
		}
	}
	return nil
}

// Walk calls visit with the relative path of every input file under root. For
// what cannot be read it passes an error, which is [ErrNotRegular] for links
// to folders, dangling links and special files.
func Walk(ctx context.Context, root string, filter Filter, visit func(relative string, err error)) {
	for pending := []string{"."}; len(pending) > 0 && ctx.Err() == nil; pending = pending[1:] {
		folder := pending[0]
		err := list(ctx, filepath.Join(root, folder), filter, func(e entry) {
			switch relative := filepath.Join(folder, e.name); {
			case e.isFolder():
				pending = append(pending, relative)
			case e.isFile() || e.err != nil:
				visit(relative, e.err)
			default:
				visit(relative, ErrNotRegular)
			}
		})
		if err != nil && ctx.Err() == nil && !IsGone(err) {
			visit(folder, err)
		}
	}
}
