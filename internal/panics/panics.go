// Package panics turns a panic into an error that keeps its stack.
package panics

import (
	"fmt"
	"runtime/debug"
)

// Error is a recovered panic. It is a bug, whatever input set it off.
type Error struct {
	value any
	stack string
}

func (e *Error) Error() string { return fmt.Sprintf("internal error: %v", e.value) }

// Stack returns the stack of the goroutine that panicked first.
func (e *Error) Stack() string { return e.stack }

// Catch returns the error of work, or an [*Error] if work panics.
func Catch(work func() error) (err error) {
	defer func() {
		switch value := recover().(type) {
		case nil:
		case *Error: // caught in another goroutine and raised again
			err = value
		default:
			err = &Error{value, string(debug.Stack())}
		}
	}()
	return work()
}
