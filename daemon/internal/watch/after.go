package watch

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/isingd/isingd/daemon/internal/ledger"
	"github.com/isingd/isingd/daemon/internal/output"
	"github.com/isingd/isingd/daemon/internal/scan"
	"github.com/isingd/isingd/internal/atomicfile"
)

// removalError is a failure to move or delete an input whose record is final.
type removalError struct{ error }

func (e removalError) Unwrap() error { return e.error }

// removeInput takes an input that has ended out of its folder, if that is wanted
// and it is still the file that was read.
func (a *attempt) removeInput() (err error) {
	switch {
	case !a.removes():
		return nil
	case a.mayHaveLinks() && !scan.IsBrokenLink(a.path, a.stamp):
		a.waitsForLinks++
		return deferral{backOff(a.waitsForLinks, longestPause)}
	case a.record.State == ledger.Failed:
		err = a.moveToFailed()
	case a.config.After == Move:
		err = a.moveTo(firstFree(filepath.Join(a.folder.Done, a.name()), a.holdsOtherFile))
	default:
		err = a.unchanged()
		if err == nil {
			err = os.Remove(a.path)
		}
	}
	if err != nil {
		return removalError{err}
	}
	a.ledger.Put(a.path, ledger.Record{})
	return nil
}

func (a *attempt) unchanged() error { return scan.Unchanged(a.path, a.stamp) }

// reasonPath returns where the reason is kept for a failed input at path.
func reasonPath(path string) string { return output.WithSuffix(path, ".error.txt") }

// moveToFailed writes the reason first, so that no failed input is without one.
func (a *attempt) moveToFailed() error {
	a.settingAside.Lock()
	defer a.settingAside.Unlock()
	destination := firstFree(filepath.Join(a.folder.Failed, a.name()), func(path string) bool {
		// A reason that has a reason of its own is a failed input, and must stay.
		return a.holdsOtherFile(path) || output.Exists(reasonPath(reasonPath(path)))
	})
	reason := fmt.Sprintf("input: %q\nreason: %s\nerror: %s\n", a.path, a.record.Reason, a.record.Message)
	if err := atomicfile.Write(reasonPath(destination), a.config.Files, []byte(reason)); err != nil {
		return err
	}
	return a.moveTo(destination)
}

// moveTo moves the input. A link that would lead nowhere from its new place, or
// once other inputs have gone, is replaced by a copy of its target.
func (a *attempt) moveTo(destination string) error {
	if output.Exists(destination) && !a.holdsOtherFile(destination) {
		if err := a.unchanged(); err != nil {
			return err
		}
		if err := os.Remove(destination); err != nil {
			return err
		}
	}
	if target, err := os.Readlink(a.path); err == nil && (!filepath.IsAbs(target) || len(a.linkedInputs(a.path)) > 0) {
		return atomicfile.MoveByCopy(a.path, destination, a.unchanged)
	}
	return atomicfile.Move(a.path, destination, a.unchanged)
}

// holdsOtherFile reports whether a path is in use. A copy of this very input does
// not count, since an interrupted move across devices leaves one.
func (a *attempt) holdsOtherFile(path string) bool {
	other, stamp, err := scan.Open(path)
	if err != nil {
		return output.Exists(path)
	}
	defer other.Close()
	if stamp.Size != a.stamp.Size || stamp.Inode == a.stamp.Inode { // removing a hard link would change the input
		return true
	}
	content, err := hashOf(other)
	return err != nil || content != a.content
}
