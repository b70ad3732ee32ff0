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
	case a.record.State == ledger.Failed:
		err = a.moveToFailed()
	case a.config.After == Move:
		err = atomicfile.Move(a.path, a.destination(a.folder.Done), a.unchanged)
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

// moveToFailed writes the reason first, so that no failed input is without one.
func (a *attempt) moveToFailed() error {
	destination := a.destination(a.folder.Failed)
	reason := fmt.Sprintf("input: %q\nreason: %s\nerror: %s\n", a.path, a.record.Reason, a.record.Message)
	if err := atomicfile.Write(output.WithSuffix(destination, ".error.txt"), a.config.Files, []byte(reason)); err != nil {
		return err
	}
	return atomicfile.Move(a.path, destination, a.unchanged)
}

// destination returns a free name in folder. A copy of this very file may be
// replaced, since an interrupted move across devices leaves one.
func (a *attempt) destination(folder string) string {
	return firstFree(filepath.Join(folder, a.name()), func(path string) bool {
		other, stamp, err := scan.Open(path)
		if err != nil {
			return exists(path)
		}
		defer other.Close()
		if stamp.Size != a.stamp.Size || stamp.Inode == a.stamp.Inode { // renaming onto a hard link does nothing
			return true
		}
		content, err := hashOf(other)
		return err != nil || content != a.content
	})
}
