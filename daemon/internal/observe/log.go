package observe

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/pipeline"
)

// Success is what the log says of an input that is done.
type Success struct {
	Output  string // the first result, if it is a file
	Model   string
	Pages   int
	Pixels  int64          // of all pages
	Stats   pipeline.Stats // of the first page
	Elapsed time.Duration
	Warning string
}

// Reporter gives each input its one log line, and counts it.
type Reporter struct {
	Log     *slog.Logger
	Metrics *Metrics
}

// Done reports an input that has its results.
func (r Reporter) Done(input slog.Attr, s Success) {
	defer r.Metrics.done.Add(1)
	r.Metrics.donePixels.Add(s.Pixels)
	r.Metrics.lastSuccess.SetToCurrentTime()
	level := slog.LevelInfo
	if s.Warning != "" {
		level = slog.LevelWarn
	}
	if !r.Log.Enabled(context.Background(), level) {
		return
	}
	attributes := []slog.Attr{input}
	if s.Output != "" {
		attributes = append(attributes, slog.String("output", s.Output))
	}
	if s.Pages > 1 {
		attributes = append(attributes, slog.Int("pages", s.Pages))
	}
	attributes = append(attributes,
		slog.String("model", s.Model), slog.Int("width", s.Stats.Width), slog.Int("height", s.Stats.Height),
		slog.Int("frustrated", s.Stats.Frustrated), slog.Float64("foreground", rounded(s.Stats.Foreground)),
		slog.Float64("seconds", rounded(s.Elapsed.Seconds())))
	if s.Warning != "" {
		attributes = append(attributes, slog.String("warning", s.Warning))
	}
	r.Log.LogAttrs(context.Background(), level, "done", attributes...)
}

// Failed reports an input that has no results.
func (r Reporter) Failed(input slog.Attr, err error) {
	attributes := []any{input, "reason", Reason(err), "error", err}
	if failure, ok := errors.AsType[*execute.Failure](err); ok && failure.Stack != "" {
		attributes = append(attributes, "stack", failure.Stack)
	}
	r.Log.Error("failed", attributes...)
	r.Metrics.failures.WithLabelValues(Reason(err)).Inc()
	r.Metrics.failed.Add(1)
}

// Skipped counts an input that was done before with the same content, or is not meant as one.
func (r Reporter) Skipped() { r.Metrics.skipped.Add(1) }

// Dropped counts a frame that a live stream had no time for.
func (r Reporter) Dropped() { r.Metrics.dropped.Add(1) }

// Reason returns the word for an error in logs and metrics.
func Reason(err error) string {
	switch reason := execute.ReasonOf(err); {
	case reason == "":
		return IO
	case slices.Contains(execute.Reasons, reason):
		return reason
	}
	return execute.Unsolvable // a worker of another version may know more reasons
}

func rounded(x float64) float64 { return math.Round(x*1e4) / 1e4 }
