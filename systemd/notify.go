// Package systemd tells the service manager how the daemon is doing. Outside
// a unit of Type=notify, it sends nothing.
package systemd

import (
	"context"
	"log/slog"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
)

// Ready reports that start-up or a reload is over.
func Ready(log *slog.Logger) { notify(log, daemon.SdNotifyReady) }

// Reloading reports that a reload has begun. [Ready] must follow.
func Reloading(log *slog.Logger) {
	message := daemon.SdNotifyReloading
	if now := daemon.SdNotifyMonotonicUsec(); now != "" {
		message += "\n" + now
	}
	notify(log, message)
}

// Stopping reports that the daemon is finishing its work to exit.
func Stopping(log *slog.Logger) { notify(log, daemon.SdNotifyStopping) }

// FeedWatchdog pings the unit's watchdog whenever alive returns nil, until ctx
// ends. It returns at once if the unit has no watchdog.
func FeedWatchdog(ctx context.Context, log *slog.Logger, alive func() error) {
	timeout, err := daemon.SdWatchdogEnabled(false)
	if err != nil {
		log.Warn("cannot use systemd's watchdog", "error", err)
	}
	if timeout <= 0 {
		return
	}
	// At a third of the timeout, one late ping is not fatal.
	ticker := time.NewTicker(timeout / 3)
	defer ticker.Stop()
	for {
		if err := alive(); err != nil {
			log.Error("not pinging systemd's watchdog", "error", err)
		} else {
			notify(log, daemon.SdNotifyWatchdog)
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

func notify(log *slog.Logger, message string) {
	if _, err := daemon.SdNotify(false, message); err != nil {
		log.Warn("cannot notify systemd", "error", err)
	}
}
