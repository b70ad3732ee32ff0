// Package execute runs pipeline jobs within limits on threads, memory and time.
// Sources of work see only an [Executor], and so do not care whether their
// images are solved here or on another machine.
package execute

import (
	"context"
	"errors"
	"time"

	"github.com/isingd/isingd/pipeline"
)

// Task is a job with what an executor needs to schedule it.
type Task struct {
	pipeline.Job
	// Info is what [Inspect] says of the job.
	Info pipeline.Info
	// Timeout bounds the work, not the waits for admission and for the writers of
	// results. Zero is no bound.
	Timeout time.Duration

	// Backlog is the number of further tasks that the caller is about to
	// submit. Idle threads are left for them.
	Backlog int
	// Alone asks that nothing else run meanwhile, so that a crash of the
	// process can be blamed on this task.
	Alone bool
}

// Executor runs tasks. Its methods may be called from any goroutine.
type Executor interface {
	// Execute waits for room, runs the task, writes its results to the writers
	// that the task creates, and puts the rest in result. Its error is a
	// [*Failure] if the input is at fault. Otherwise it is the cause of ctx,
	// wraps [ErrUnavailable] or a [WriteError], or comes from reading the image.
	Execute(ctx context.Context, task Task, result *pipeline.Result) error
	// Slots returns the number of tasks that can make progress at once.
	Slots() int
	// Ready returns nil if tasks can run now, or else the reason.
	Ready() error
	// Alive returns an error if only a restart of the process would help.
	Alive() error
}

// ErrUnavailable means that a task could not be run, through no fault of its
// input. The caller should try again, and not record a failure.
var ErrUnavailable = errors.New("cannot compute for now")
