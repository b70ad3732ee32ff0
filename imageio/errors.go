package imageio

import "github.com/isingd/isingd/imageio/internal/codec"

// An input that cannot be read gives an error that wraps one of these. Other
// errors come from the options, the context or the caller's reader, or stand
// for a panic while reading. That is a bug and says nothing about the input; its
// error has a method Stack() string that tells where it happened.
var (
	// ErrNotImage means that the content is of no known image format.
	ErrNotImage = codec.ErrNotImage
	// ErrTruncated means that the input is empty or ends early. It may still
	// be being written.
	ErrTruncated = codec.ErrTruncated
	// ErrDamaged means that the input breaks the rules of its format.
	ErrDamaged = codec.ErrDamaged
	// ErrUnsupported means that the input may be valid, but uses a format or
	// feature that this package does not read.
	ErrUnsupported = codec.ErrUnsupported
	// ErrTooLarge means that the input exceeds a limit in [Options].
	ErrTooLarge = codec.ErrTooLarge
)
