package parallel

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/isingd/isingd/internal/panics"
)

func TestForCallsEachIndexOnce(t *testing.T) {
	for _, workers := range []int{0, 1, 3, 200} {
		calls := make([]int, 100)
		busy := make([]atomic.Bool, max(workers, 1))
		For(workers, len(calls), func(worker, i int) {
			if busy[worker].Swap(true) {
				t.Errorf("worker %d runs twice at once", worker)
			}
			calls[i]++
			busy[worker].Store(false)
		})
		for i, n := range calls {
			if n != 1 {
				t.Errorf("%d workers: index %d was called %d times", workers, i, n)
			}
		}
	}
}

func failAtSeven(_, i int) {
	if i == 7 {
		panic("seven")
	}
}

func TestForRaisesPanicInCallerWithItsStack(t *testing.T) {
	err := panics.Catch(func() error {
		For(4, 20, failAtSeven)
		return nil
	})
	caught, ok := errors.AsType[*panics.Error](err)
	if !ok || err.Error() != "internal error: seven" || !strings.Contains(caught.Stack(), "failAtSeven") {
		t.Errorf("caught %#v", err)
	}
}
