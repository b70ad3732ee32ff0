package watch

import (
	"cmp"
	"path/filepath"
	"slices"
	"sync"

	"github.com/isingd/isingd/daemon/internal/ledger"
	"github.com/isingd/isingd/daemon/internal/output"
	"github.com/isingd/isingd/daemon/internal/scan"
)

// names reserves the names of results, so that two inputs cannot choose the same
// one before either has written a file.
type names struct {
	mutex  sync.Mutex
	owners map[string]string // from a name in its output folder to an input's path
	held   map[string]string // the reverse
}

func (n *names) hold(name, path string) {
	delete(n.owners, n.held[path])
	n.owners[name], n.held[path] = path, name
}

func (n *names) release(path string) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if name, ok := n.held[path]; ok && n.owners[name] == path {
		delete(n.owners, name)
	}
	delete(n.held, path)
}

// nameOf is what a file's results and its moved original are called, relative
// to their folders.
func (f *folder) nameOf(path string, record ledger.Record) string {
	return cmp.Or(string(record.Name), f.relative(path))
}

func (a *attempt) name() string { return a.folder.nameOf(a.path, a.record) }

// chooseName decides what the results are called, and puts that in the record.
//
// An input that stays in its folder keeps its own name, and a new version of it
// replaces its results. An input that is removed gets a free name, since the next
// file of that name is another input. So does one whose name another input folder
// has taken in a shared output.
func (a *attempt) chooseName() {
	hasName := a.record.Name != "" || a.record.Pages > 0
	switch {
	case !a.removes() && a.folder.subfolder == "":
		if a.record.Name != "" && a.name() != a.folder.relative(a.path) {
			a.record.Pages = 0
		}
		a.record.Name = ""
		return
	case hasName && (!a.removes() || a.isAsRecorded()):
		return
	}
	a.names.mutex.Lock()
	defer a.names.mutex.Unlock()
	name := a.folder.relative(a.path)
	if a.folder.subfolder != "" && a.isTaken(name) {
		name = filepath.Join(a.folder.subfolder, name)
	}
	if a.removes() || a.isHeldByAnother(name) {
		name = firstFree(name, a.isTaken)
	}
	a.names.hold(filepath.Join(a.folder.Out, name), a.path)
	a.record.Name, a.record.Pages = ledger.Text(name), 0
}

func (a *attempt) isTaken(name string) bool {
	base := filepath.Join(a.folder.Out, name)
	paths := slices.Concat(output.Paths(base, a.recipe.Settings, 1), output.Paths(base, a.recipe.Settings, 2)) // of one page, or several
	if a.config.After == Move {
		paths = append(paths, filepath.Join(a.folder.Done, name))
	}
	return a.isHeldByAnother(name) || slices.ContainsFunc(paths, exists)
}

func (a *attempt) isHeldByAnother(name string) bool {
	owner := a.names.owners[filepath.Join(a.folder.Out, name)]
	return owner != "" && owner != a.path || a.folder.subfolder != "" && a.isClaimedInOtherFolder(name)
}

// isClaimedInOtherFolder reports whether an input in another folder with the same
// output has this name. It asks the record and not the disk, because a failed input
// has no results yet, and a consumer may have taken others. Of two new inputs the
// one in the earlier folder wins, as it does in a batch.
func (a *attempt) isClaimedInOtherFolder(name string) bool {
	return slices.ContainsFunc(a.folders, func(other *folder) bool {
		path := filepath.Join(other.In, name)
		if other.Out != a.folder.Out || path == a.path || a.folderOf(path) != other {
			return false
		}
		if record := a.ledger.Get(path); record.State != "" {
			return other.nameOf(path, record) == name
		}
		_, err := scan.Stat(path)
		return err == nil && other.index < a.folder.index
	})
}

// keepsName reports whether the record of an input that is gone is still needed
// to tell whose results these are, should its name come again.
func (f *folder) keepsName(path string, record ledger.Record) bool {
	return f.subfolder != "" && !f.watcher.removes() && record.State == ledger.Done && f.hasResults(path, record)
}

func (f *folder) hasResults(path string, record ledger.Record) bool {
	base := filepath.Join(f.Out, f.nameOf(path, record))
	return slices.ContainsFunc(output.Paths(base, f.recipe.Load().Settings, record.Pages), exists)
}

// firstFree returns a numbered name that is not taken while the one before it
// is. A scanner may have used one name thousands of times, hence the bisection.
func firstFree(name string, isTaken func(string) bool) string {
	taken, free := 0, 1
	for isTaken(output.Numbered(name, free)) {
		taken, free = free, 2*free
	}
	for free-taken > 1 {
		if middle := (taken + free) / 2; isTaken(output.Numbered(name, middle)) {
			taken = middle
		} else {
			free = middle
		}
	}
	return output.Numbered(name, free)
}
