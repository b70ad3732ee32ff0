package execute

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/panics"
	"github.com/isingd/isingd/ising"
)

// The reasons for a [Failure]. They appear in logs, metrics and the record.
const (
	NotImage    = "not_image"
	Truncated   = "truncated"
	Damaged     = "damaged"
	Unsupported = "unsupported"
	TooLarge    = "too_large"
	Timeout     = "timeout"
	Crash       = "crash"
	// Unsolvable means that the model or the settings do not suit this image.
	Unsolvable = "unsolvable"
)

// Reasons lists the reasons for a [Failure].
var Reasons = []string{NotImage, Truncated, Damaged, Unsupported, TooLarge, Timeout, Crash, Unsolvable}

// Failure is an error that the same input and settings would give again.
type Failure struct {
	Reason  string
	Message string
	// Stack is where a panic happened, if Reason is [Crash].
	Stack string
}

func (f *Failure) Error() string { return f.Message }

// WriteError is a failure to store results, which says nothing about the input.
type WriteError struct{ Err error }

func (e WriteError) Error() string { return e.Err.Error() }
func (e WriteError) Unwrap() error { return e.Err }

// ReasonOf returns the reason of the [Failure] in err, or "" if there is none.
func ReasonOf(err error) string {
	if failure, ok := errors.AsType[*Failure](err); ok {
		return failure.Reason
	}
	return ""
}

// Classify turns an error of the pipeline or of imageio into a [Failure],
// unless it says nothing about the input.
func Classify(err error) error {
	if crash, ok := errors.AsType[*panics.Error](err); ok {
		return &Failure{Reason: Crash, Message: err.Error(), Stack: crash.Stack()}
	}
	reason := Unsolvable
	switch {
	case err == nil, ReasonOf(err) != "", errors.As(err, new(*fs.PathError)), errors.As(err, new(WriteError)),
		errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return err
	case errors.Is(err, imageio.ErrNotImage):
		reason = NotImage
	case errors.Is(err, imageio.ErrTruncated):
		reason = Truncated
	case errors.Is(err, imageio.ErrDamaged):
		reason = Damaged
	case errors.Is(err, imageio.ErrUnsupported):
		reason = Unsupported
	case errors.Is(err, imageio.ErrTooLarge):
		reason = TooLarge
	case errors.Is(err, ising.ErrMemory):
		return &Failure{Reason: TooLarge, Message: fmt.Sprintf("too large: %v; shrink the image or raise --memory", err)}
	}
	return &Failure{Reason: reason, Message: err.Error()}
}

// Guard calls work, which handles an untrusted input, and classifies its
// error. A panic becomes a [Failure] too.
func Guard(work func() error) error { return Classify(panics.Catch(work)) }

// Scan is like [Guard] for work that reads the structure of an input. It needs
// no admission, but the timeout bounds it, unless that is zero.
func Scan(ctx context.Context, timeout time.Duration, work func(context.Context) error) error {
	bounded := ctx
	if timeout > 0 {
		var cancel context.CancelFunc
		bounded, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	return explainStop(ctx, bounded, timeout, Guard(func() error { return work(bounded) }))
}

// explainStop tells why work ended with err under bounded, which is ctx with a timeout.
func explainStop(ctx, bounded context.Context, timeout time.Duration, err error) error {
	switch {
	case err != nil && ctx.Err() != nil:
		return context.Cause(ctx)
	case bounded.Err() != nil && errors.Is(err, bounded.Err()):
		return &Failure{Reason: Timeout, Message: fmt.Sprintf("timeout: no exact result within %s; raise --timeout", timeout)}
	}
	return err
}
