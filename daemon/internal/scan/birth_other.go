//go:build !linux

package scan

import "time"

// CreationTime returns zero: when a file or folder was made is only known on Linux.
func CreationTime(string) time.Time { return time.Time{} }
