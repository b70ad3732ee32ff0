package daemon

import (
	"context"
	"errors"
	"testing"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/execute"
)

func TestStoppingServiceIsUnreadyAndGivesItsSourcesReason(t *testing.T) {
	s := service{converter: &convert.Converter{Executor: new(execute.Local)}}
	signalled, cancel := context.WithCancel(t.Context())
	cancel()
	for want, ready := range map[string]func() error{
		"stopping":               nil,
		"the worker is stopping": func() error { return errors.New("the worker is stopping") },
	} {
		if err := s.probes(signalled, source{ready: ready}).Ready(); err == nil || err.Error() != want {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
