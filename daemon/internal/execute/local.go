package execute

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/isingd/isingd/internal/bytesize"
	"github.com/isingd/isingd/pipeline"
)

// Local is the [Executor] that computes in this process.
type Local struct {
	admission
	processors processorPool
}

// NewLocal returns an executor whose results name software as their maker.
func NewLocal(limits Limits, software string) *Local {
	create := func() processor { return &pipeline.Processor{Software: software} }
	return &Local{admission: admission{limits: limits}, processors: processorPool{limits: limits, create: create}}
}

// Inspect reads a job's header. Its errors are those of [Executor.Execute].
func Inspect(job pipeline.Job, workers int) (info pipeline.Info, err error) {
	err = Guard(func() error {
		info, err = pipeline.Inspect(job, workers)
		return err
	})
	return info, err
}

// Execute implements [Executor].
func (l *Local) Execute(ctx context.Context, task Task, result *pipeline.Result) error {
	memory, err := MemoryToReserve(task.Info, 0, l.limits.Budget)
	if err != nil {
		return err
	}
	c := &claim{
		memory: memory, pixels: int64(task.Info.Width) * int64(task.Info.Height),
		backlog: task.Backlog, alone: task.Alone, timeout: task.Timeout,
	}
	if err := l.acquire(ctx, c); err != nil {
		return err
	}
	defer l.release(c)
	bounded, cancel := context.WithCancel(ctx)
	defer cancel()
	if task.Timeout > 0 {
		clock := &taskClock{deadline: c.deadline, timer: time.AfterFunc(task.Timeout, cancel), create: task.Create}
		defer clock.timer.Stop()
		if time.Now().After(c.deadline) {
			cancel() // a short task could end before the timer's goroutine runs
		}
		if task.Create != nil {
			task.Create = clock.Create
		}
	}
	if task.MaxMemory == 0 {
		task.MaxMemory = int64(l.limits.Budget)
	}
	pooled := l.processors.take(c.memory)
	err = Guard(func() error { return pooled.Process(bounded, task.Job, c.threads, result) })
	l.processors.put(pooled, ReasonOf(err) != Crash)
	return explainStop(ctx, bounded, task.Timeout, err)
}

// MemoryToReserve returns how much of a budget to set aside for an image and extra bytes,
// or a [Failure] if they can never fit. An image that fits unless it is very
// noisy gets the whole budget, and so runs alone.
func MemoryToReserve(info pipeline.Info, extra, budget bytesize.Bytes) (bytesize.Bytes, error) {
	if least := bytesize.Bytes(info.Memory-info.Slack) + extra; least > budget {
		return 0, &Failure{Reason: TooLarge, Message: fmt.Sprintf(
			"too large: %dx%d pixels need %s of memory, over the budget of %s; shrink the image or raise --memory",
			info.Width, info.Height, least, budget)}
	}
	return min(bytesize.Bytes(info.Memory)+extra, budget), nil
}

// Slots implements [Executor].
func (l *Local) Slots() int { return l.limits.Workers }

// Ready implements [Executor].
func (l *Local) Ready() error { return nil }

// longestWrite is more than a working disk takes for one piece of a result.
const longestWrite = 250 * time.Millisecond

// taskClock times a task, and passes on its results. Writing them counts, since
// their size is the input's doing. A write counts for at most longestWrite,
// though, so that a share that stalls does not fail a sound input for good.
type taskClock struct {
	deadline time.Time
	timer    *time.Timer
	create   func(pipeline.Kind) (io.Writer, error)
	result   io.Writer // the one that is being written
}

func (c *taskClock) Create(kind pipeline.Kind) (io.Writer, error) {
	var err error
	c.result, err = c.create(kind)
	return c, err
}

func (c *taskClock) Write(p []byte) (int, error) {
	c.timer.Stop()
	start := time.Now()
	n, err := c.result.Write(p)
	c.deadline = c.deadline.Add(max(0, time.Since(start)-longestWrite))
	c.timer.Reset(time.Until(c.deadline))
	return n, err
}
