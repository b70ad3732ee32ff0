package lifecycle

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestWorkOutlastsIntakeByTheDrain(t *testing.T) {
	const untilSignal, drain = time.Hour, 8 * time.Second
	for name, c := range map[string]struct {
		needs, cleanUp, want time.Duration
		err                  error
	}{
		"finishes in time": {needs: untilSignal + drain/2, want: untilSignal + drain/2},
		"is abandoned":     {needs: 2 * untilSignal, cleanUp: cleanUpTime / 2, want: untilSignal + drain + cleanUpTime/2, err: ErrDrainOver},
		"hangs":            {needs: 2 * untilSignal, cleanUp: time.Hour, want: untilSignal + drain + cleanUpTime, err: ErrDrainOver},
	} {
		synctest.Test(t, func(t *testing.T) { // its clock is simulated
			start := time.Now()
			signalled, cancel := context.WithTimeout(t.Context(), untilSignal)
			defer cancel()
			err := Run(signalled, drain, func(_, work context.Context) error {
				return Wait(work, func() error {
					select {
					case <-time.After(c.needs):
					case <-work.Done():
						time.Sleep(c.cleanUp)
					}
					return nil
				})
			})
			if took := time.Since(start); took != c.want || !errors.Is(err, c.err) {
				t.Errorf("work that %s: ended after %s with %v, want %s with %v", name, took, err, c.want, c.err)
			}
			time.Sleep(c.cleanUp)
		})
	}
}
