package scan

import (
	"time"

	"golang.org/x/sys/unix"
)

// CreationTime returns when a file or folder was made, or zero if that is not known.
func CreationTime(path string) time.Time {
	var raw unix.Statx_t
	if err := unix.Statx(workingFolder, path, 0, unix.STATX_BTIME, &raw); err != nil || raw.Mask&unix.STATX_BTIME == 0 {
		return time.Time{}
	}
	return time.Unix(raw.Btime.Sec, int64(raw.Btime.Nsec))
}
