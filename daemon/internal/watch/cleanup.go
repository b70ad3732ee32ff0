package watch

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/ledger"
	"github.com/isingd/isingd/daemon/internal/scan"
	"github.com/isingd/isingd/internal/atomicfile"
)

// cleanUpError is a failure to move or delete an input whose record is final.
type cleanUpError struct{ error }

func (e cleanUpError) Unwrap() error { return e.error }

// cleanUp takes an input that has ended out of its folder, if that is wanted
// and it is still the file that was read.
func (a *attempt) cleanUp() (err error) {
	switch {
	case !a.removes():
		return nil
	case a.record.State == ledger.Failed:
		err = a.setAside()
	case a.config.After == Move:
		err = atomicfile.Move(a.path, a.destination(a.folder.Done), a.unchanged)
	default:
		if err = a.unchanged(); err == nil {
			err = os.Remove(a.path)
		}
	}
	if err != nil {
		return cleanUpError{err}
	}
	a.ledger.Put(a.path, ledger.Record{})
	return nil
}

func (a *attempt) unchanged() error { return scan.Unchanged(a.path, a.stamp) }

// setAside writes the reason first, so that no failed input is without one.
func (a *attempt) setAside() error {
	destination := a.destination(a.folder.Failed)
	reason := fmt.Sprintf("input: %q\nreason: %s\nerror: %s\n", a.path, a.record.Reason, a.record.Message)
	if err := atomicfile.Write(convert.WithSuffix(destination, ".error.txt"), a.converter.Files, []byte(reason)); err != nil {
		return err
	}
	return atomicfile.Move(a.path, destination, a.unchanged)
}

// destination replaces no file but a copy of this one, which a move across
// devices leaves if it is cut short.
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
