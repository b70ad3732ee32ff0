package execute

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/isingd/isingd/internal/bytesize"
)

const (
	// LargePixels is the size from which an image holds a worker for long.
	LargePixels = 8 << 20
	// sharedPixels is the size from which an image also gets the threads that
	// other images are using, since those will finish long before it does.
	sharedPixels = 2 << 20
	// stuckAfter is how long a task may ignore its timeout before the process
	// counts as hung.
	stuckAfter = 2 * time.Minute
)

// claim is a task's request for a slot and memory.
type claim struct {
	memory  bytesize.Bytes
	pixels  int64
	backlog int
	alone   bool
	timeout time.Duration

	serial   uint64 // in order of arrival
	granted  chan struct{}
	threads  int
	deadline time.Time // zero without a timeout
}

// admission decides which claims run.
//
// Claims run in order of arrival, with one exception. While a large claim waits
// for earlier claims to free their memory, later ones that fit may pass it. Once
// only later claims are in its way, its memory is reserved. So neither large nor
// small images starve.
type admission struct {
	limits Limits

	mutex   sync.Mutex
	serial  uint64
	waiting []*claim // in order of arrival
	running []*claim
}

// acquire waits until the claim runs. Its memory must be within the budget.
func (a *admission) acquire(ctx context.Context, c *claim) error {
	a.mutex.Lock()
	a.serial++
	c.serial = a.serial
	c.granted = make(chan struct{})
	a.waiting = append(a.waiting, c)
	a.grant()
	a.mutex.Unlock()
	select {
	case <-c.granted:
		return nil
	case <-ctx.Done():
		a.release(c)
		return context.Cause(ctx)
	}
}

func (a *admission) release(c *claim) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	isIt := func(other *claim) bool { return other == c }
	a.waiting = slices.DeleteFunc(a.waiting, isIt)
	a.running = slices.DeleteFunc(a.running, isIt)
	a.grant()
}

func (a *admission) grant() {
	if len(a.running) == 1 && a.running[0].alone {
		return
	}
	free := a.limits.Budget - a.memoryBefore(a.serial+1)
	for i := 0; i < len(a.waiting); {
		c := a.waiting[i]
		switch fits := c.memory <= free; {
		case c.alone:
			if len(a.running) == 0 {
				a.start(i)
			}
			return
		case fits && a.hasSlot(c):
			a.start(i)
			free -= c.memory
			continue
		case fits || a.memoryBefore(c.serial)+c.memory <= a.limits.Budget:
			free -= c.memory // reserved
		}
		i++
	}
}

// hasSlot grants one slot beyond the workers to a small image when large ones
// hold all the others.
func (a *admission) hasSlot(c *claim) bool {
	workers := a.limits.Workers
	isSmall := func(c *claim) bool { return c.pixels < LargePixels }
	return len(a.running) < workers ||
		len(a.running) == workers && workers > 1 && isSmall(c) && !slices.ContainsFunc(a.running, isSmall)
}

// start runs a waiting claim, with its share of the idle threads.
func (a *admission) start(index int) {
	c := a.waiting[index]
	a.waiting = slices.Delete(a.waiting, index, index+1)
	idle := a.limits.Workers
	if c.pixels < sharedPixels {
		idle -= len(a.running)
	}
	// A large image that leaves no memory for a second one has no rivals.
	rivals := min(int64(len(a.waiting)+c.backlog), int64(a.limits.Budget/max(c.memory, 1))-1)
	c.threads = max(1, idle/int(1+rivals))
	if c.timeout > 0 {
		c.deadline = time.Now().Add(c.timeout)
	}
	a.running = append(a.running, c)
	close(c.granted)
}

// memoryBefore sums the running claims that arrived before the given one.
func (a *admission) memoryBefore(serial uint64) bytesize.Bytes {
	var sum bytesize.Bytes
	for _, c := range a.running {
		if c.serial < serial {
			sum += c.memory
		}
	}
	return sum
}

// Admitted returns the memory claimed by the tasks that are running.
func (a *admission) Admitted() bytesize.Bytes {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	return a.memoryBefore(a.serial + 1)
}

// Alive implements [Executor]. It fails if a task has hung.
func (a *admission) Alive() error {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	for _, c := range a.running {
		if !c.deadline.IsZero() && time.Since(c.deadline) > stuckAfter {
			return fmt.Errorf("an image has ignored its timeout for over %s", stuckAfter)
		}
	}
	return nil
}
