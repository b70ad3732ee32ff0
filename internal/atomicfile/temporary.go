package atomicfile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// A temporary file's name is short whatever its destination's, and tells which
// process made it: host, process number, process token, serial number.
const (
	temporaryPrefix  = ".isingd-"
	temporaryPattern = temporaryPrefix + "%x-%d-%x-%d.tmp"
)

// abandonedAfter is the age at which a temporary file is removed even if its
// writer cannot be shown to be dead.
const abandonedAfter = 24 * time.Hour

var (
	// processToken tells this process from earlier ones with its number, as in a container.
	processToken = rand.Uint32()
	serial       atomic.Uint64
	host         = sync.OnceValue(func() uint32 {
		name, _ := os.Hostname() // nameless hosts count as one
		return crc32.ChecksumIEEE([]byte(name))
	})
)

func temporaryName() string {
	return fmt.Sprintf(temporaryPattern, host(), os.Getpid(), processToken, serial.Add(1))
}

// RemoveAbandoned removes the temporary files that dead processes left under root, as
// far as it can. It returns their number, and the paths of those whose writers
// may be alive, each of which can be passed as a root later.
func RemoveAbandoned(ctx context.Context, root string) (removed int, spared []string) {
	if info, err := os.Stat(root); err == nil && info.IsDir() {
		root += "/" // so that a link counts as a folder
	}
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return ctx.Err()
		}
		switch foreign, abandoned := examine(entry); {
		case abandoned && os.Remove(path) == nil:
			removed++
		case foreign && !abandoned:
			spared = append(spared, path)
		}
		return ctx.Err()
	})
	return removed, spared
}

// examine tells whether an entry is a temporary file of another process, and
// whether that has no more use for it.
func examine(entry fs.DirEntry) (foreign, abandoned bool) {
	if !strings.HasPrefix(entry.Name(), temporaryPrefix) || !entry.Type().IsRegular() {
		return false, false
	}
	var (
		itsHost, itsToken uint32
		process           int
		itsSerial         uint64
	)
	if _, err := fmt.Sscanf(entry.Name(), temporaryPattern, &itsHost, &process, &itsToken, &itsSerial); err != nil || itsToken == processToken {
		return false, false
	}
	if itsHost == host() && (process == os.Getpid() || isDead(process)) {
		return true, true
	}
	info, err := entry.Info()
	return true, err == nil && time.Since(info.ModTime()) > abandonedAfter
}

// isDead also counts a process that its parent has not collected, which in a
// container without an init is for good.
func isDead(process int) bool {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", process)) // only Linux has it
	return bytes.Contains(status, []byte("\nState:\tZ")) || errors.Is(syscall.Kill(process, 0), syscall.ESRCH)
}
