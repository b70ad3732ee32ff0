// Package imageflags declares the flags that several commands have for reading
// images.
package imageflags

import "github.com/isingd/isingd/internal/bytesize"

// Gray says how stored samples become gray.
type Gray struct {
	Range   string `flag:"range" arg:"LO:HI|auto" help:"the stored values of the input that stand for black and white"`
	Channel string `flag:"channel" arg:"NAME|N" help:"read red, green, blue, alpha or the channel with this number instead of luma"`
	Invert  bool   `flag:"invert" help:"swap black and white in the input"`
}

// Limits refuse an input before memory is taken for it. The defaults that help
// shows are those that package imageio takes for zero.
type Limits struct {
	MaxPixels    int64          `flag:"max-pixels" arg:"N" min:"1" default:"268435456" help:"refuse larger pages and frames"`
	MaxPages     int            `flag:"max-pages" arg:"N" min:"1" default:"10000" help:"refuse files with more pages"`
	MaxFileBytes bytesize.Bytes `flag:"max-file-bytes" arg:"SIZE" default:"4GiB" help:"refuse larger files"`
}
