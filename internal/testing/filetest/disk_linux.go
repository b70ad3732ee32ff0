package filetest

import "golang.org/x/sys/unix"

// FillDisk makes a process's writes to any file fail after the first few bytes,
// or succeed again. Unlike a small volume, this needs no privileges.
func FillDisk(pid int, full bool) error {
	var limit unix.Rlimit
	if err := unix.Prlimit(pid, unix.RLIMIT_FSIZE, nil, &limit); err != nil {
		return err
	}
	limit.Cur = limit.Max
	if full {
		limit.Cur = 40 // less than any result
	}
	return unix.Prlimit(pid, unix.RLIMIT_FSIZE, &limit, nil)
}
