package daemon

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/isingd/isingd/internal/cli"
)

// console is stderr for a command that someone waits for: problems, a progress
// bar if it is a terminal, and a summary. With JSON logs it has only those.
type console struct {
	call  *cli.Call
	log   *slog.Logger
	start time.Time

	mutex sync.Mutex
	bar   *progressbar.ProgressBar
	drawn bytes.Buffer // what the bar has drawn since the last write
}

// newConsole logs a line for each image only if a program is likely to read it.
func newConsole(call *cli.Call, listen string) *console {
	c := &console{call: call, start: time.Now()}
	level := slog.LevelWarn
	if call.JSONLogs() || listen != listenOff {
		level = slog.LevelInfo
	}
	c.log = call.Logger(c, level)
	return c
}

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

// Write puts a log line above the bar.
func (c *console) Write(line []byte) (int, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.bar == nil {
		return c.call.Messages.Write(line)
	}
	_ = c.bar.Clear() // it draws into memory
	c.drawn.Write(line)
	if !c.bar.IsFinished() {
		// The bar would not draw itself again so soon after the last time.
		c.drawn.WriteString(c.bar.String())
	}
	c.show()
	return len(line), nil
}

// show sends what is drawn in one write, so that it is kept or dropped as a whole.
func (c *console) show() { _, _ = c.drawn.WriteTo(c.call.Messages) }

// progress advances the bar. The call for no inputs creates it.
func (c *console) progress(ended, total int) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if ended == 0 && total > 0 && !c.call.JSONLogs() && isTerminal(c.call.Stderr) {
		c.bar = progressbar.NewOptions(total,
			progressbar.OptionSetWriter(&c.drawn), progressbar.OptionSetWidth(barWidth(c.call.Stderr, total)), progressbar.OptionShowCount(),
			progressbar.OptionSetRenderBlankState(true), progressbar.OptionThrottle(50*time.Millisecond),
			progressbar.OptionClearOnFinish())
	}
	if c.bar != nil {
		_ = c.bar.Add(ended)
		if c.call.Messages.Behind() && ended > 0 && !c.bar.IsFinished() {
			c.drawn.Reset() // a stopped terminal has no use for old progress
		}
		c.show()
	}
}

// barWidth leaves room for the figures, since a line that wraps cannot be redrawn.
func barWidth(terminal *os.File, total int) int {
	const widest = 30
	columns, _, err := term.GetSize(int(terminal.Fd()))
	if err != nil || columns == 0 {
		return widest
	}
	figures := len(fmt.Sprintf(" 100%% || (%d/%[1]d) [59m59s:59m59s] ", total))
	return max(1, min(widest, columns-figures))
}

// summarize ends the output with a sentence, or with attributes in JSON logs.
func (c *console) summarize(sentence string, attributes ...any) {
	elapsed := time.Since(c.start).Seconds()
	c.mutex.Lock()
	if c.bar != nil {
		_ = c.bar.Clear()
		c.bar = nil
		c.show()
	}
	c.mutex.Unlock()
	if c.call.JSONLogs() {
		c.log.Info("summary", append(attributes, "seconds", elapsed)...)
	} else {
		fmt.Fprintf(c.call.Messages, "%s in %.2f s\n", sentence, elapsed)
	}
}

func plural(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// unlessZero returns a further clause of a summary.
func unlessZero(n int64, word string) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprintf(", %d %s", n, word)
}
