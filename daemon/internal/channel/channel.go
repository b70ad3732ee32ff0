// Package channel has the ways of sending and waiting that background loops share.
package channel

import (
	"context"
	"time"
)

// TrySend sends value unless the channel is full, and reports whether it did.
func TrySend[T any](channel chan<- T, value T) bool {
	select {
	case channel <- value:
		return true
	default:
		return false
	}
}

// Notify wakes the goroutine that waits on a channel. If an earlier signal is
// still pending, that one will wake it.
func Notify(wake chan<- struct{}) { TrySend(wake, struct{}{}) }

// Sleep waits for the given time, or less if wake is signalled, which may be nil.
// It returns false, at once, if ctx ends.
func Sleep(ctx context.Context, pause time.Duration, wake <-chan struct{}) bool {
	select {
	case <-ctx.Done():
	case <-wake:
	case <-time.After(pause):
	}
	return ctx.Err() == nil
}
