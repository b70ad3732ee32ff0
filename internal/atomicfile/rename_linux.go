package atomicfile

import "golang.org/x/sys/unix"

// renameNew is like [os.Rename], but never replaces a file.
func renameNew(from, to string) error {
	if unix.Renameat2(unix.AT_FDCWD, from, unix.AT_FDCWD, to, unix.RENAME_NOREPLACE) == nil {
		return nil
	}
	// NFS and other file systems lack that call. Any other error will come again.
	return checkAndRename(from, to)
}
