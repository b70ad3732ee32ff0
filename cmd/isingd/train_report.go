package main

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/models/train"
)

// logProgress logs the first and last step of each stage, and one every few
// seconds in between.
func logProgress(log *slog.Logger) func(train.Progress) {
	const interval = 3 * time.Second
	var stage train.Stage
	var logged, began time.Time
	var first int // the stage's first step, which is a later one after resuming
	return func(p train.Progress) {
		if p.Stage == stage && !p.Last && time.Since(logged) < interval {
			return
		}
		if p.Stage != stage {
			began, first = time.Now(), p.Step
		}
		stage, logged = p.Stage, time.Now()
		message, steps := string(p.Stage), fmt.Sprintf("%d/%d", p.Step, p.Steps)
		if p.Last {
			message += " done"
		}
		switch p.Stage {
		case train.StageRead:
			log.Info(message, "images", steps)
		case train.StageNetwork:
			log.Info(message, append([]any{"step", steps}, networkProgress(p, p.Step-first, time.Since(began))...)...)
		case train.StageSolver:
			log.Info(message)
		case train.StageSearch:
			log.Info(message, "trial", steps, "error", fmt.Sprintf("%.3f%%", 100*p.Value))
		default:
			log.Info(message, "pass", steps, "objective", p.Value, "gap", fmt.Sprintf("%.2f%%", 100*p.Gap))
		}
	}
}

// networkProgress returns the attributes of a step, after so many others in the given time.
func networkProgress(p train.Progress, made int, elapsed time.Duration) []any {
	attributes := []any{"loss", fmt.Sprintf("%.4f", p.Value)}
	if p.F > 0 {
		attributes = append(attributes, "F", fmt.Sprintf("%.2f", 100*p.F))
	}
	if made > 0 && !p.Last {
		left := time.Duration(elapsed.Seconds() / float64(made) * float64(p.Steps-p.Step) * float64(time.Second))
		attributes = append(attributes, "left", left.Round(time.Second).String())
	}
	return attributes
}

func comparisonTable(c *train.Comparison) string {
	title := fmt.Sprintf("Held-out images: %d\n", c.Images)
	if c.Parts > 0 {
		title = fmt.Sprintf("Held-out parts: %d, of %d images. Expect more error on new images.\n", c.Parts, c.Images)
	}
	if !c.HeldOut {
		title = fmt.Sprintf("Training images: %d. None were held out, so expect more error on new ones.\n", c.Images)
	}
	line := func(name string, s score.Scores) string {
		return fmt.Sprintf("%-7s  %10.3f%%  %9.3f%%  %6.2f  %6.2f\n", name, 100*s.PixelError, 100*s.EdgeError, 100*s.F, 100*s.IoU)
	}
	const heading = "         pixel error  edge error       F     IoU\n"
	return title + heading + line("Otsu", c.Otsu) + line("start", c.Start) + line("trained", c.Trained) + solverLine(c.Solver)
}

// solverLine says what the exact solve adds to the thresholded network.
func solverLine(s *train.SolverEffect) string {
	if s == nil {
		return ""
	}
	what, before, after := "miscounted pieces and holes", s.Thresholded.Miscounted, s.Solved.Miscounted
	if before < 0 {
		what, before, after = "pieces and holes", s.Thresholded.Regions, s.Solved.Regions
	}
	return fmt.Sprintf("On the pictures that θ was fitted on, the exact solve takes F from %.2f to %.2f,\nand %s from %d to %d.\n", 100*s.Thresholded.F, 100*s.Solved.F, what, before, after)
}
