// Package testaid holds stand-ins that the tests of several packages share.
package testaid

import (
	"bytes"
	"context"
	"sync"
)

// Transcript is a buffer that can be read while it is written.
type Transcript struct {
	mutex sync.Mutex
	text  bytes.Buffer
}

func (b *Transcript) Write(p []byte) (int, error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.text.Write(p)
}

func (b *Transcript) String() string {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.text.String()
}

// Countdown is a context whose Err reports cancellation once it has been asked
// Left times. It serves one goroutine.
type Countdown struct {
	context.Context
	Left int
}

// Err implements [context.Context].
func (c *Countdown) Err() error {
	c.Left--
	if c.Left < 0 {
		return context.Canceled
	}
	return nil
}
