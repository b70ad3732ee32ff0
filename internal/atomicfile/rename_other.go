//go:build !linux

package atomicfile

// renameNew is like [os.Rename], but never replaces a file.
func renameNew(from, to string) error { return checkAndRename(from, to) }
