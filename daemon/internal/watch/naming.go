package watch

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"
	"strings"

	"github.com/isingd/isingd/daemon/internal/ledger"
	"github.com/isingd/isingd/daemon/internal/output"
	"github.com/isingd/isingd/daemon/internal/scan"
)

func (w *Watcher) prepareNaming() {
	var outputs []string
	for _, f := range w.folders {
		outputs = append(outputs, f.Out)
	}
	w.claims = output.NewClaims(w.folders[0].recipe.Load().Recipe, outputs...) // folders differ only in their models
	w.archives = map[string]bool{}
	for _, f := range w.folders {
		for _, archive := range w.config.archives(f.Folder) {
			w.archives[w.claims.Fold(archive)] = true
		}
	}
}

// nameOf is what a file's results and its moved original are called, relative
// to their folders.
func (f *folder) nameOf(path string, record ledger.Record) string {
	return cmp.Or(string(record.Name), f.relative(path))
}

func (a *attempt) name() string { return a.folder.nameOf(a.path, a.record) }

// hasName reports whether a record tells what an input's results are called.
func hasName(record ledger.Record) bool { return record.Name != "" || record.Pages > 0 }

// claimRecorded makes an input's claims those of its record. If it cannot, it
// returns the input that is in the way.
func (f *folder) claimRecorded(path string) (rival string) {
	w := f.watcher
	w.naming.Lock()
	defer w.naming.Unlock()
	w.claims.Release(path)
	record := w.ledger.Get(path)
	base, pages := filepath.Join(f.Out, f.nameOf(path, record)), max(record.Pages, 1)
	if !hasName(record) || w.claims.Claim(path, base, pages) {
		return ""
	}
	return w.claims.Rival(path, base, pages)
}

// dropOutdatedName makes the record forget a name that this input may not use.
// Where inputs are removed, the next file of the same name is another input, and
// a failed one has no results to hold its name. Elsewhere an input leaves its
// subfolder once it has the output to itself.
func (a *attempt) dropOutdatedName() {
	outdated := !a.isAsRecorded() || a.record.State == ledger.Failed
	if !a.removes() {
		outdated = a.folder.subfolder == "" && filepath.Dir(a.name()) != filepath.Dir(a.folder.relative(a.path))
	}
	if outdated {
		a.record.Name, a.record.Pages = "", 0
	}
}

// chooseName claims a name for results with that many pages.
//
// An input that stays in its folder keeps its name, and a new version of it
// replaces its results. An input that is removed gets a name that nothing on disk
// has. One whose name another input folder has taken in a shared output goes to
// its folder's subfolder.
func (a *attempt) chooseName(ctx context.Context, pages int) string {
	a.naming.Lock()
	defer a.naming.Unlock()
	if hasName(a.record) && a.claims.Claim(a.path, a.base(a.name()), pages) {
		return a.name()
	}
	isTaken := func(name string) bool { return a.isTaken(name, pages) }
	relative := a.folder.relative(a.path)
	name := a.outsideArchives(relative)
	if a.folder.subfolder != "" && isTaken(name) {
		name = a.outsideArchives(filepath.Join(a.folder.subfolder, relative))
	}
	if a.removes() {
		name = firstFree(name, isTaken)
		a.claims.Claim(a.path, a.base(name), pages)
		return name
	}
	base := a.claims.Choose(ctx, a.path, a.base(name), pages)
	return filepath.Join(filepath.Dir(name), filepath.Base(base))
}

// recordName puts a name in the record, unless it goes without saying.
func (a *attempt) recordName(name string) {
	a.record.Name = ledger.Text(name)
	if !a.removes() && a.folder.subfolder == "" && name == a.folder.relative(a.path) {
		a.record.Name = ""
	}
}

func (a *attempt) base(name string) string { return filepath.Join(a.folder.Out, name) }

// outsideArchives numbers a folder in name, such as originals, if results or
// moved inputs would otherwise land in an archive that is not meant for them.
func (a *attempt) outsideArchives(name string) string {
	isArchive := func(folder string) bool {
		for _, root := range append(a.config.archives(a.folder.Folder), a.folder.Out) {
			if a.archives[a.claims.Fold(filepath.Join(root, folder))] {
				return true
			}
		}
		return false
	}
	parts := strings.Split(name, string(filepath.Separator))
	folder := ""
	for _, part := range parts[:len(parts)-1] {
		folder = firstFree(filepath.Join(folder, part), isArchive)
	}
	return filepath.Join(folder, parts[len(parts)-1])
}

func (a *attempt) isTaken(name string, pages int) bool {
	base, settings := a.base(name), a.recipe.Settings
	paths := slices.Concat(output.Paths(base, settings, 1), output.Paths(base, settings, max(pages, 2))) // of one page, or several
	if a.config.After == Move {
		paths = append(paths, filepath.Join(a.folder.Done, name))
	}
	return a.claims.Rival(a.path, base, pages) != "" || a.waitsInEarlierFolder(name) || slices.ContainsFunc(paths, output.Exists)
}

// waitsInEarlierFolder reports whether an input of this name, in a folder that is
// listed earlier and has the same output, has not had its turn yet. It then gets
// the name, as it does in a batch.
func (a *attempt) waitsInEarlierFolder(name string) bool {
	return slices.ContainsFunc(a.folders[:a.folder.index], func(other *folder) bool {
		path := filepath.Join(other.In, name)
		if other.Out != a.folder.Out || a.folderOf(path) != other || a.claims.HasAny(path) {
			return false
		}
		_, err := scan.Stat(path)
		return err == nil
	})
}

// keepsName reports whether the record of an input that is gone is still needed
// to tell whose results these are, because another input may want their name.
func (f *folder) keepsName(path string, record ledger.Record) bool {
	contested := f.subfolder != "" || record.Name != "" || output.LooksLikePage(path)
	return contested && !f.watcher.removes() && record.Pages > 0 && f.hasResults(path, record)
}

// resultPaths returns where the results are that a record describes.
func (f *folder) resultPaths(path string, record ledger.Record) []string {
	return output.Paths(filepath.Join(f.Out, f.nameOf(path, record)), f.recipe.Load().Settings, record.Pages)
}

func (f *folder) hasResults(path string, record ledger.Record) bool {
	return slices.ContainsFunc(f.resultPaths(path, record), output.Exists)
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
