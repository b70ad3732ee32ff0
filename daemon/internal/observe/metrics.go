// Package observe tells operators what the daemon does: metrics, the log line
// of each image, and the listener for scrapes and probes.
//
// No label ever holds a file's name, so the number of series is bounded.
package observe

import (
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/pipeline"
)

const namespace = "isingd"

// IO is the reason for a failure to read an input or write its results.
const IO = "io"

// Metrics is a process's registry, with the series that every command has.
type Metrics struct {
	*prometheus.Registry
	register promauto.Factory

	failures               *prometheus.CounterVec
	stages                 *prometheus.HistogramVec
	pixels, frustrated     prometheus.Counter
	frustration, whiteness prometheus.Histogram
	lastSuccess            prometheus.Gauge
	models                 *prometheus.GaugeVec

	done, failed, skipped, dropped, donePixels atomic.Int64
}

// NewMetrics returns metrics at zero for the given version of the program.
func NewMetrics(version string) *Metrics {
	registry := prometheus.NewRegistry()
	m := &Metrics{Registry: registry, register: promauto.With(registry)}
	outcomes := map[string]*atomic.Int64{"done": &m.done, "failed": &m.failed, "skipped": &m.skipped, "dropped": &m.dropped}
	for outcome, count := range outcomes {
		opts := prometheus.CounterOpts(options("images_total", "Input files and frames, by how they ended."))
		opts.ConstLabels = prometheus.Labels{"outcome": outcome}
		m.register.NewCounterFunc(opts, func() float64 { return float64(count.Load()) })
	}
	m.failures = m.Counters("failures_total", "Failed input files and frames, by cause.", "reason", append(slices.Clone(execute.Reasons), IO)...)
	m.pixels = m.Counter("pixels_total", "Pixels of the pages and frames that were solved.")
	m.frustrated = m.Counter("frustrated_faces_total", "Frustrated faces in the pages and frames that were solved.")
	m.lastSuccess = m.register.NewGauge(prometheus.GaugeOpts(options("last_success_timestamp_seconds",
		"When the last image was done; zero if none was since the start.")))
	m.stages = m.register.NewHistogramVec(histogram("stage_seconds",
		"Time that one page or frame spent in a stage.", prometheus.ExponentialBuckets(0.001, 4, 10)), []string{"stage"})
	for _, stage := range []string{"decode", "weigh", "infer", "render", "write"} {
		m.stages.WithLabelValues(stage)
	}
	m.frustration = m.register.NewHistogram(histogram("frustrated_ratio",
		"Frustrated faces per pixel of a page or frame, which grow with noise.", []float64{0.0001, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4}))
	m.whiteness = m.register.NewHistogram(histogram("foreground_ratio",
		"Share of a mask's pixels that are white.", []float64{0.001, 0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999}))
	m.models = m.register.NewGaugeVec(prometheus.GaugeOpts(options("model_info", "The models in use.")), []string{"name", "sha256"})
	build := m.register.NewGaugeVec(prometheus.GaugeOpts(options("build_info", "The running build.")), []string{"version", "goversion"})
	build.WithLabelValues(label(version), runtime.Version()).Set(1)
	return m
}

func options(name, help string) prometheus.Opts {
	return prometheus.Opts{Namespace: namespace, Name: name, Help: help}
}

func histogram(name, help string, buckets []float64) prometheus.HistogramOpts {
	return prometheus.HistogramOpts{Namespace: namespace, Name: name, Help: help, Buckets: buckets}
}

// label makes text safe as a label's value, where invalid UTF-8 would panic.
func label(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }

// Counter registers a counter.
func (m *Metrics) Counter(name, help string) prometheus.Counter {
	return m.register.NewCounter(prometheus.CounterOpts(options(name, help)))
}

// Count registers a counter that is read at each scrape.
func (m *Metrics) Count(name, help string, read func() int64) {
	m.register.NewCounterFunc(prometheus.CounterOpts(options(name, help)), func() float64 { return float64(read()) })
}

// Counters registers a counter for each value of a label.
func (m *Metrics) Counters(name, help, label string, values ...string) *prometheus.CounterVec {
	counters := m.register.NewCounterVec(prometheus.CounterOpts(options(name, help)), []string{label})
	for _, value := range values {
		counters.WithLabelValues(value)
	}
	return counters
}

// Measure registers a gauge that is read at each scrape.
func (m *Metrics) Measure(name, help string, read func() float64) {
	m.register.NewGaugeFunc(prometheus.GaugeOpts(options(name, help)), read)
}

// Gauge is like Measure for a number of things.
func (m *Metrics) Gauge(name, help string, read func() int) {
	m.Measure(name, help, func() float64 { return float64(read()) })
}

// Condition registers a gauge that is 1 while holds is true, and 0 otherwise.
func (m *Metrics) Condition(name, help string, holds func() bool) {
	m.Gauge(name, help, func() int {
		if holds() {
			return 1
		}
		return 0
	})
}

// QueueDepth registers the number of inputs that wait for a worker.
func (m *Metrics) QueueDepth(read func() int) {
	m.Gauge("queue_depth", "Inputs that are ready and wait for their turn.", read)
}

// UseModels replaces the models that are shown as in use.
func (m *Metrics) UseModels(inUse ...*models.Model) {
	m.models.Reset()
	for _, model := range inUse {
		m.models.WithLabelValues(label(model.Name()), model.Hash()).Set(1)
	}
}

// Solved counts a page or frame, whose results took the given time to write.
func (m *Metrics) Solved(stats pipeline.Stats, writing time.Duration) {
	pixels := float64(stats.Width) * float64(stats.Height)
	m.pixels.Add(max(pixels, 0))
	m.frustrated.Add(float64(max(stats.Frustrated, 0)))
	m.frustration.Observe(float64(stats.Frustrated) / max(pixels, 1))
	m.whiteness.Observe(stats.Foreground)
	m.stages.WithLabelValues("decode").Observe(stats.Seconds.Decode)
	m.stages.WithLabelValues("weigh").Observe(stats.Seconds.Weigh)
	m.stages.WithLabelValues("infer").Observe(stats.Seconds.Infer)
	m.stages.WithLabelValues("render").Observe(stats.Seconds.Render)
	m.stages.WithLabelValues("write").Observe(writing.Seconds())
}

// Counts is what became of the input files or frames.
type Counts struct {
	Done, Failed, Skipped, Dropped int64
	Pixels                         int64 // of those that are done
}

// Counts returns the counts so far.
func (m *Metrics) Counts() Counts {
	return Counts{m.done.Load(), m.failed.Load(), m.skipped.Load(), m.dropped.Load(), m.donePixels.Load()}
}
