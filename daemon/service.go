package daemon

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/isingd/isingd/daemon/internal/cluster"
	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/lifecycle"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/internal/bytesize"
	"github.com/isingd/isingd/internal/cli"
	"github.com/isingd/isingd/systemd"
)

const (
	// defaultListen is the address of the commands that run for good.
	defaultListen = "127.0.0.1:8417"
	listenOff     = "off"
	// defaultDrain fits into the ten seconds that Docker grants a container.
	defaultDrain = 8 * time.Second
)

// serviceFlags are the settings of a process that computes.
type serviceFlags struct {
	Workers int            `flag:"workers" arg:"N" min:"1" max:"4096" default:"the CPUs allowed" help:"threads that compute; results never depend on it"`
	Memory  bytesize.Bytes `flag:"memory" arg:"SIZE" default:"the cgroup's limit, or else the machine's" help:"the memory to stay within, such as 2G"`
	Listen  string         `flag:"listen" arg:"ADDR" help:"serve /metrics, /healthz and /readyz here, or off"`
	Pprof   bool           `flag:"pprof" help:"also serve /debug/pprof/"`
}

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

// service is what a process that computes has besides its source of work. All of
// them have one life cycle: start, perhaps connect, serve, close.
type service struct {
	observe.Reporter
	flags     serviceFlags
	software  string // the program and its version, as results name them
	local     *execute.Local
	converter *convert.Converter // uses local, unless [remoteFlags.connect] has replaced that
}

// source is where a command's inputs come from, and where its results go.
type source struct {
	// run works until the inputs end or it is stopped; see package lifecycle.
	run   func(intake, work context.Context) error
	drain time.Duration
	// alive and ready add to the executor's answers to the probes, and may be nil.
	alive, ready func() error
	// supervised sources run for good, and report to systemd.
	supervised bool
}

// start sets up the runtime, the metrics and the local executor.
func (f serviceFlags) start(call *cli.Call, log *slog.Logger) *service {
	version, _, _ := strings.Cut(call.Program.Version, " ")
	limits := execute.ConfigureRuntime(f.Workers, f.Memory)
	software := call.Program.Name + " " + version
	local := execute.NewLocal(limits, software)
	metrics := observe.NewMetrics(version)
	metrics.Count("log_lines_dropped_total", "Log lines that were dropped because stderr did not take them.", call.Messages.Dropped)
	metrics.Gauge("workers", "Threads that compute.", local.Slots)
	metrics.Measure("memory_budget_bytes", "Memory that the images under way may take together.", func() float64 { return float64(limits.Budget) })
	metrics.Measure("memory_admitted_bytes", "Memory claimed by the images under way.", func() float64 { return float64(local.Admitted()) })
	return &service{
		Reporter: observe.Reporter{Log: log, Metrics: metrics},
		flags:    f, software: software, local: local, converter: convert.New(local, limits),
	}
}

// connect makes a service hand its images to workers, if a server is named.
func (f remoteFlags) connect(ctx context.Context, s *service) error {
	if f.NATS == "" {
		return nil
	}
	f.Pool.URL = f.NATS
	if err := f.Pool.Check(); err != nil {
		return cli.Usagef("%w", err)
	}
	settings := cluster.SenderSettings{Pool: f.Pool, Software: s.software, Window: f.Window, Wait: f.NATSWait}
	sender, err := cluster.NewSender(ctx, settings, s.Reporter)
	if err != nil {
		return cli.Unavailablef("%w", err)
	}
	s.converter.Executor = sender
	return nil
}

// serve runs a source until it ends, or until ctx has ended and it has drained.
// The probes answer, and systemd's watchdog is fed, through the drain too.
func (s *service) serve(ctx context.Context, from source) error {
	probes := s.probes(ctx, from)
	if s.flags.Listen != listenOff && s.flags.Listen != "" {
		stop, err := observe.Listen(s.flags.Listen, s.flags.Pprof, s.Metrics, probes, s.Log)
		if err != nil {
			return listenError(s.flags.Listen, err, from.supervised)
		}
		defer stop()
	}
	if from.supervised {
		serving, stop := context.WithCancel(context.WithoutCancel(ctx))
		defer stop()
		go systemd.FeedWatchdog(serving, s.Log, probes.Alive)
		systemd.Ready(s.Log) // even without a NATS server, which may start later
		stopping := sync.OnceFunc(func() { systemd.Stopping(s.Log) })
		context.AfterFunc(ctx, stopping)
		defer stopping() // an idle source may end before that has run
	}
	return lifecycle.Run(ctx, from.drain, from.run)
}

func (s *service) probes(ctx context.Context, from source) observe.Probes {
	return observe.Probes{
		Alive: func() error {
			err := s.converter.Executor.Alive()
			// A source that is stopping has left its loop, and the drain time bounds it.
			if err == nil && from.alive != nil && ctx.Err() == nil {
				err = from.alive()
			}
			return err
		},
		Ready: func() error {
			err := s.converter.Executor.Ready()
			if err == nil && from.ready != nil {
				err = from.ready()
			}
			if err == nil && ctx.Err() != nil {
				err = errors.New("stopping")
			}
			return err
		},
	}
}

func (s *service) close() {
	if sender, ok := s.converter.Executor.(*cluster.Sender); ok {
		sender.Close()
	}
}
