// Package lifecycle is how every source of work stops.
//
// A source runs with two contexts. When intake ends, at a signal, it takes no
// new inputs and finishes those under way. When work ends, once the drain time
// is over, it abandons them.
package lifecycle

import (
	"context"
	"errors"
	"time"

	"github.com/isingd/isingd/daemon/internal/channel"
)

// ErrDrainOver is the cause with which the work context ends.
var ErrDrainOver = errors.New("the process is stopping, and its --drain is over")

// cleanUpTime is how long abandoned work gets to remove its temporary files.
const cleanUpTime = time.Second

// Run calls source with a work context that outlasts intake by the drain time.
func Run(intake context.Context, drain time.Duration, source func(intake, work context.Context) error) error {
	work, abort := context.WithCancelCause(context.WithoutCancel(intake))
	defer abort(nil)
	defer context.AfterFunc(intake, func() {
		time.AfterFunc(drain, func() { abort(ErrDrainOver) })
	})()
	return source(intake, work)
}

// Wait calls finish and returns its error, or the cause of work if that ends
// first. Then finish is left running if it does not return soon, as when it is
// blocked on a pipe or on a share that hangs.
func Wait(work context.Context, finish func() error) error {
	var err error
	done := make(chan struct{})
	go func() {
		err = finish()
		close(done)
	}()
	select {
	case <-done:
		return err
	case <-work.Done():
	}
	channel.Sleep(context.Background(), cleanUpTime, done)
	return context.Cause(work)
}
