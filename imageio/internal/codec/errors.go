package codec

import (
	"errors"
	"fmt"
	"io"
)

// The kinds of refusal, which package imageio exports and explains.
var (
	ErrNotImage    = errors.New("not an image")
	ErrTruncated   = errors.New("truncated")
	ErrDamaged     = errors.New("damaged")
	ErrUnsupported = errors.New("unsupported")
	ErrTooLarge    = errors.New("too large")
)

// Truncated returns an [ErrTruncated] with details.
func Truncated(format string, args ...any) error { return refusal(ErrTruncated, format, args...) }

// Damaged returns an [ErrDamaged] with details.
func Damaged(format string, args ...any) error { return refusal(ErrDamaged, format, args...) }

// Unsupported returns an [ErrUnsupported] with details.
func Unsupported(format string, args ...any) error { return refusal(ErrUnsupported, format, args...) }

// TooLarge returns an [ErrTooLarge] with details.
func TooLarge(format string, args ...any) error { return refusal(ErrTooLarge, format, args...) }

func refusal(kind error, format string, args ...any) error {
	return fmt.Errorf("%w: %s", kind, fmt.Sprintf(format, args...))
}

// readError marks a failure to get at the bytes, which says nothing about them.
type readError struct{ error }

func (e readError) Unwrap() error { return e.error }

// IsReadError reports whether err comes from the caller's reader.
func IsReadError(err error) bool { return errors.As(err, new(readError)) }

// Classify gives a kind to an error from another package's decoder. Structure is
// checked before such a decoder runs, so if it runs out of bytes the file is
// damaged and not merely cut short.
func Classify(what string, err error) error {
	if err == nil || IsReadError(err) {
		return err
	}
	for _, kind := range []error{ErrTruncated, ErrDamaged, ErrUnsupported, ErrTooLarge} {
		if errors.Is(err, kind) {
			return err
		}
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return Damaged("%s: less than its header announces", what)
	}
	return Damaged("%s: %v", what, err)
}
