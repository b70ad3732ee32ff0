package stream

import (
	"context"
	"log/slog"
	"strings"
	"unicode"

	"github.com/isingd/isingd/imageio"
)

// firstWarnings is how many warnings with one message are logged whatever their size.
const firstWarnings = 20

// warningLog logs the warnings of a splitter. A camera may put stray bytes before
// every frame, so after the first few only a longer run than any before is a warning.
type warningLog struct {
	log  *slog.Logger
	seen map[string]warningCount // by message
}

type warningCount struct {
	count   int
	longest int64
}

func (l *warningLog) add(w imageio.StreamWarning) {
	seen, level := l.seen[w.Message], slog.LevelWarn
	if seen.count >= firstWarnings && w.Bytes <= seen.longest {
		level = slog.LevelInfo
	}
	l.seen[w.Message] = warningCount{seen.count + 1, max(seen.longest, w.Bytes)}
	l.log.Log(context.Background(), level, w.Message, "bytes", w.Bytes, "offset", w.Offset, "frame", w.Frame)
}

// withoutDigits leaves of a frame's warning what is the same for other frames.
func withoutDigits(warning string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsDigit(r) {
			return -1
		}
		return r
	}, warning)
}
