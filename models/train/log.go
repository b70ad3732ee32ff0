package train

import (
	"fmt"
	"log/slog"
	"time"
)

// LogProgress returns an [Options.Progress] that logs the first and last step of
// each stage, and one every few seconds in between.
func LogProgress(log *slog.Logger) func(Progress) {
	const interval = 3 * time.Second
	var stage Stage
	var logged time.Time
	return func(p Progress) {
		if p.Stage == stage && !p.Last && time.Since(logged) < interval {
			return
		}
		stage, logged = p.Stage, time.Now()
		message, steps := string(p.Stage), fmt.Sprintf("%d/%d", p.Step, p.Steps)
		if p.Last {
			message += " done"
		}
		switch p.Stage {
		case StageRead:
			log.Info(message, "images", steps)
		case StageSearch:
			log.Info(message, "trial", steps, "error", fmt.Sprintf("%.3f%%", 100*p.Value))
		default:
			log.Info(message, "pass", steps, "objective", rounded(p.Value), "gap", fmt.Sprintf("%.2f%%", 100*p.Gap))
		}
	}
}
