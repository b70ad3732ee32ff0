package daemon

import (
	"cmp"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/observe"
	"github.com/isingd/isingd/internal/atomicfile"
	"github.com/isingd/isingd/internal/bytesize"
	"github.com/isingd/isingd/internal/cli"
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

// service is what such a process has besides its source of work.
type service struct {
	observe.Reporter
	flags    serviceFlags
	software string // the program and its version, as results name them
	local    *execute.Local
	// executor is local, unless [remoteFlags.connect] has replaced it.
	executor execute.Executor
	alive    func() error // the executor's
	closers  []func()
}

// start sets up the runtime, the metrics and the local executor.
func (f serviceFlags) start(call *cli.Call, log *slog.Logger) *service {
	version, _, _ := strings.Cut(call.Program.Version, " ")
	limits := execute.Confine(f.Workers, f.Memory)
	software := call.Program.Name + " " + version
	local := execute.NewLocal(limits, software)
	metrics := observe.NewMetrics(version)
	metrics.Gauge("workers", "Threads that compute.", func() float64 { return float64(limits.Workers) })
	metrics.Gauge("memory_budget_bytes", "Memory that the images under way may take together.", func() float64 { return float64(limits.Budget) })
	metrics.Gauge("memory_admitted_bytes", "Memory claimed by the images under way.", func() float64 { return float64(local.Admitted()) })
	return &service{Reporter: observe.Reporter{Log: log, Metrics: metrics}, flags: f, software: software, local: local, executor: local, alive: local.Alive}
}

// listen starts the listener, unless it is off. The probes add to the
// executor's own, and may be nil.
func (s *service) listen(alive, ready func() error) error {
	if s.flags.Listen == listenOff || s.flags.Listen == "" {
		return nil
	}
	probes := observe.Probes{Alive: both(s.alive, alive), Ready: both(s.executor.Ready, ready)}
	stop, err := observe.Listen(s.flags.Listen, s.flags.Pprof, s.Metrics, probes, s.Log)
	if err != nil {
		return cli.Usagef("--listen: %w; give another address, or off", err)
	}
	s.closers = append(s.closers, stop)
	return nil
}

func both(first, second func() error) func() error {
	if second == nil {
		return first
	}
	return func() error { return cmp.Or(first(), second()) }
}

func (s *service) converter(files atomicfile.Options) *convert.Converter {
	return &convert.Converter{Executor: s.executor, Workers: s.local.Slots(), Files: files, Metrics: s.Metrics}
}

func (s *service) close() {
	for _, closer := range slices.Backward(s.closers) {
		closer()
	}
}
