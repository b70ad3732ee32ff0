// Package channel sends on buffered channels without waiting.
package channel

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
