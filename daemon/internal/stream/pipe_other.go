//go:build !linux

package stream

import "os"

// EnlargePipe does nothing: only Linux lets a pipe grow.
func EnlargePipe(*os.File) {}
