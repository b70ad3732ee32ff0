package daemon

import (
	"context"
	"time"

	"github.com/isingd/isingd/daemon/internal/cluster"
	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/internal/cli"
	"github.com/isingd/isingd/internal/imageflags"
)

// NewWorker returns the action of 'isingd worker' with its default settings.
func NewWorker() cli.Action {
	return &workerAction{
		limitFlags: defaultLimitFlags(), Tries: 4, Drain: defaultDrain,
		serviceFlags: serviceFlags{Listen: defaultListen}, Pool: pool.DefaultSettings(),
	}
}

type workerAction struct {
	NATS string `flag:"nats" arg:"URL" required:"true" help:"the NATS server to take jobs from; separate several with commas"`

	limitFlags
	Tries int           `flag:"tries" arg:"N" min:"1" help:"fail a job that this many workers have died with"`
	Drain time.Duration `flag:"drain" arg:"D" help:"how long jobs under way may take after SIGTERM, before they are handed back"`
	serviceFlags
	Pool pool.Settings
}

func (a *workerAction) Run(ctx context.Context, call *cli.Call) error {
	if len(call.Args) > 0 {
		// The argument is not repeated: it is most likely a URL with a password.
		return cli.Usagef("worker takes no arguments; name its servers as --nats URL,URL")
	}
	s := a.start(call, call.Log)
	limits := s.converter.Limits
	a.Pool.URL = a.NATS
	if err := a.Pool.Check(); err != nil {
		return cli.Usagef("%w", err)
	}
	worker, err := cluster.NewWorker(ctx, cluster.WorkerSettings{
		Pool: a.Pool, Software: s.software,
		Read: a.options(imageflags.Gray{}), Timeout: a.Timeout, Tries: a.Tries, Drain: a.Drain,
	}, s.converter, s.Reporter)
	if err != nil {
		return cli.Unavailablef("%w", err)
	}
	defer worker.Close()
	return s.serve(ctx, source{drain: a.Drain, ready: worker.Ready, supervised: true, run: func(intake, work context.Context) error {
		s.Log.Info("taking jobs", "worker", worker.ID(), "pool", a.Pool.Name, "workers", limits.Workers, "memory", limits.Budget.String())
		return worker.Run(intake, work)
	}})
}
