package daemon

import (
	"time"

	"github.com/isingd/isingd/daemon/internal/cluster"
	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/internal/cli"
)

// remoteFlags say where run, watch and stream have their images solved.
type remoteFlags struct {
	NATS     string        `flag:"nats" arg:"URL" help:"hand images to the workers on this NATS server; separate several with commas"`
	Window   int           `flag:"nats-window" arg:"N" min:"1" max:"10000" help:"the most images to have in the pool at once"`
	NATSWait time.Duration `flag:"nats-wait" arg:"D" help:"how long to wait for a missing server or worker; 0 is for ever"`
	Pool     pool.Settings
}

func defaultRemoteFlags() remoteFlags {
	return remoteFlags{Window: 64, NATSWait: 30 * time.Second, Pool: pool.DefaultSettings()}
}

// connect makes a service hand its images to workers, if a server is named.
func (f remoteFlags) connect(s *service) error {
	if f.NATS == "" {
		return nil
	}
	f.Pool.URL = f.NATS
	settings := cluster.SenderSettings{Pool: f.Pool, Software: s.software, Window: f.Window, Wait: f.NATSWait}
	sender, err := cluster.NewSender(settings, s.Reporter)
	if err != nil {
		return cli.Usagef("%w", err)
	}
	s.sender = sender
	s.converter.Executor = sender
	return nil
}
