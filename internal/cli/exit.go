package cli

import (
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"syscall"
)

// Exit statuses. The systemd units start the program again after any but exitUsage.
const (
	exitDone   = 0
	exitFailed = 1 // some input failed, or another try may succeed
	exitUsage  = 2 // wrong usage or settings
)

// ErrReported ends a command with status 1 and no further message.
var ErrReported = errors.New("failure already reported")

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usagef is like [fmt.Errorf], but its error ends a command with status 2.
// Any other error ends it with status 1.
func Usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

type unavailableError struct{ error }

func (e unavailableError) Unwrap() error { return e.error }

// Unavailablef is like [Usagef] for a setting that names a file or a server
// that cannot be used now. At a prompt that is most likely a typing error, but at
// boot it may be a late mount. So a [Command.Supervised] command ends with status 1,
// even if Usagef wraps the error.
func Unavailablef(format string, args ...any) error {
	return unavailableError{Usagef(format, args...)}
}

func exitStatus(err error, supervised bool) int {
	switch {
	case err == nil:
		return exitDone
	case supervised && errors.As(err, &unavailableError{}):
		return exitFailed
	case errors.As(err, &usageError{}):
		return exitUsage
	}
	return exitFailed
}

// abortAtCrash makes a panic, a fatal error, SIGQUIT and the watchdog's SIGABRT end
// the process by SIGABRT. Go would exit with 2, which stands for a wrong setting.
//
// A core dump would hold images and credentials, so only GOTRACEBACK=crash allows one.
func abortAtCrash() {
	if os.Getenv("GOTRACEBACK") == "crash" {
		return
	}
	debug.SetTraceback("crash")
	// Linux pipes a dump to its crash handler at any limit but 1, and 1 is too little for a file.
	for _, bytes := range []uint64{1, 0} {
		if syscall.Setrlimit(syscall.RLIMIT_CORE, &syscall.Rlimit{Cur: bytes, Max: bytes}) == nil {
			return
		}
	}
}
