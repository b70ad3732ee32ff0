package watch

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/isingd/isingd/daemon/internal/ledger"
	"github.com/isingd/isingd/daemon/internal/scan"
)

// Removing an input breaks the links that lead to it. So it stays until the links
// that are known have ended, and a link that comes too late is a failed input.

// maxLinks is the longest chain of links that Linux follows.
const maxLinks = 40

// linkedInputs returns the paths in input folders that a link leads to or through.
// It returns nothing for any other file.
func (w *Watcher) linkedInputs(path string) []string {
	var inputs []string
	for range maxLinks {
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			target = filepath.Join(filepath.Dir(path), target)
		}
		folder, _ := scan.Resolve(filepath.Dir(target)) // only a relative path can fail
		path = filepath.Join(folder, filepath.Base(target))
		if w.folderOf(path) != nil {
			inputs = append(inputs, path)
		}
	}
	return inputs
}

// mayHaveLinks reports whether a link to the input still waits, or may yet be
// found among files that came together with it.
func (a *attempt) mayHaveLinks() bool {
	return slices.ContainsFunc(a.folders, func(f *folder) bool { return f.tracker.IsListingNewFolders() }) || a.queue.hasLinksTo(a.path)
}

// failBrokenLink sets a link aside once its target has had time to arrive.
func (a *attempt) failBrokenLink(ctx context.Context) error {
	if a.inGrace() {
		return a.afterGrace()
	}
	if a.record.State != ledger.Failed || a.record.Stamp != a.stamp {
		target, err := os.Readlink(a.path)
		if err != nil {
			return err
		}
		a.fail(ctx, fmt.Errorf("it is a link to %q, which leads to no file; if that was an input, it has been moved or deleted", target))
	}
	return a.removeInput()
}
