package daemon

// The functions here sort the errors that keep a command from starting. Only a
// setting that can never work may give status 2 under systemd, which then gives up.

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"strings"
	"syscall"

	"github.com/isingd/isingd/daemon/internal/ledger"
	"github.com/isingd/isingd/internal/cli"
)

// folderError is for an error of [watch.New]. A folder that is missing or may not be
// used can be a mount that is late.
func folderError(err error) error {
	_, aboutPath := errors.AsType[*fs.PathError](err)
	neverWorks := !aboutPath || errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.ENAMETOOLONG)
	if neverWorks && !errors.Is(err, ledger.ErrLocked) {
		return cli.Usagef("%w", err)
	}
	return err
}

// modelError is for an error of [models.Load], or nil. A file may yet appear or be
// mended, but a bare word was meant as the name of a shipped model.
func modelError(model string, err error) error {
	if err == nil || errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(model, "/.") {
		return err
	}
	return cli.Unavailablef("%w", err)
}

// listenError is for an error of [observe.Listen].
func listenError(address string, err error, runsForGood bool) error {
	err = fmt.Errorf("--listen: %w; give another address, or off", err)
	switch {
	case !runsForGood, !isAddress(address), errors.Is(err, fs.ErrPermission):
		return cli.Usagef("%w", err)
	case errors.As(err, new(*net.DNSError)):
		return cli.Unavailablef("%w", err)
	}
	return err // the port is busy, or the interface is not up
}

func isAddress(text string) bool {
	_, port, err := net.SplitHostPort(text)
	if err == nil {
		_, err = net.LookupPort("tcp", port)
	}
	return err == nil
}
