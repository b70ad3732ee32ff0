package ledger

import (
	"testing"
	"time"

	"github.com/isingd/isingd/internal/testing/filetest"
)

func TestOwnerThatIsAboutToDieIsWaitedFor(t *testing.T) {
	defer func(usual time.Duration) { lockWait = usual }(lockWait)
	lockWait = 20 * time.Second
	folder := t.TempDir()
	dying, err := Open(folder)
	filetest.Must(t, err)
	closed := make(chan error)
	time.AfterFunc(50*time.Millisecond, func() { closed <- dying.Close() })
	next, err := Open(folder)
	filetest.Must(t, err)
	filetest.Must(t, <-closed)
	filetest.Must(t, next.Close())
}
