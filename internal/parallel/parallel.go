// Package parallel spreads independent pieces of work over a fixed number of
// goroutines.
package parallel

import (
	"sync"
	"sync/atomic"

	"github.com/isingd/isingd/internal/panics"
)

// For calls f(worker, i) for every i in [0, n) and waits for all of them. At
// most workers calls run at once, and calls that overlap have different worker
// numbers, all below max(workers, 1). A panic in f is raised again in the
// caller, with its stack, so that the caller's [panics.Catch] covers it.
func For(workers, n int, f func(worker, i int)) {
	workers = min(workers, n)
	if workers <= 1 {
		for i := range n {
			f(0, i)
		}
		return
	}
	var (
		next     atomic.Int64
		panicked atomic.Pointer[error]
		group    sync.WaitGroup
	)
	work := func(worker int) {
		err := panics.Catch(func() error {
			for i := next.Add(1) - 1; i < int64(n); i = next.Add(1) - 1 {
				f(worker, int(i))
			}
			return nil
		})
		if err != nil {
			panicked.CompareAndSwap(nil, new(err))
			next.Store(int64(n))
		}
	}
	for worker := 1; worker < workers; worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
	if r := panicked.Load(); r != nil {
		panic(*r)
	}
}
