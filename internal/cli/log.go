package cli

import (
	"context"
	"io"
	"log/slog"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/isingd/isingd/internal/quote"
)

type logSettings struct {
	Format string     `flag:"log-format" default:"text" choices:"text,json" help:"the form of log lines on stderr"`
	Level  slog.Level `flag:"log-level" default:"info" choices:"debug,info,warn,error" help:"the least level that is logged"`
}

// JSONLogs reports whether stderr should carry nothing but JSON lines.
func (c *Call) JSONLogs() bool { return c.logging.Format == "json" }

// Logger returns a logger like [Call.Log] that writes to w, at the given level
// unless the user chose one.
func (c *Call) Logger(w io.Writer, level slog.Level) *slog.Logger {
	if c.Given("log-level") {
		level = c.logging.Level
	}
	if c.JSONLogs() {
		return slog.New(slog.NewJSONHandler(w, &slog.HandlerOptions{Level: level, ReplaceAttr: keepBytes}))
	}
	return slog.New(slog.NewTextHandler(w, &slog.HandlerOptions{Level: level}))
}

// reportDropped marks a gap in the log, whatever the level. It bypasses
// [Call.Messages], which calls it.
func (c *Call) reportDropped(lines int64) error {
	record := slog.NewRecord(time.Now(), slog.LevelWarn, "dropped log lines that stderr did not take", 0)
	record.AddAttrs(slog.Int64("lines", lines))
	return c.Logger(c.Stderr, slog.LevelWarn).Handler().Handle(context.Background(), record)
}

// keepBytes writes text as a quoted Go string if JSON could not give it back.
func keepBytes(_ []string, attribute slog.Attr) slog.Attr {
	var text string
	switch value := attribute.Value.Any().(type) {
	case string:
		text = value
	case error:
		text = value.Error()
	}
	if quote.NeededInJSON(text) {
		attribute.Value = slog.StringValue(strconv.Quote(text))
	}
	return attribute
}

// printable escapes what a terminal would obey or could not show, apart from
// line breaks.
func printable(text string) string {
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if r == utf8.RuneError && size == 1 || unicode.IsControl(r) && r != '\n' {
			out.WriteString(strings.Trim(strconv.Quote(text[:size]), `"`))
		} else {
			out.WriteRune(r)
		}
		text = text[size:]
	}
	return out.String()
}
