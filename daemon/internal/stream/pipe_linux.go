package stream

import (
	"os"

	"golang.org/x/sys/unix"
)

// EnlargePipe lets a pipe hold a whole frame of common size, which saves both ends a
// context switch for every 64 KiB. It does nothing to other files.
func EnlargePipe(pipe *os.File) {
	const unprivilegedLimit = 1 << 20
	if connection, err := pipe.SyscallConn(); err == nil {
		_ = connection.Control(func(descriptor uintptr) {
			_, _ = unix.FcntlInt(descriptor, unix.F_SETPIPE_SZ, unprivilegedLimit) // only speed is at stake
		})
	}
}
