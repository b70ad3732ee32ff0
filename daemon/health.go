package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/isingd/isingd/internal/cli"
)

// NewHealth returns the action of 'isingd health' with its default settings.
func NewHealth() cli.Action { return &healthAction{Listen: defaultListen, Wait: 3 * time.Second} }

type healthAction struct {
	Listen string        `flag:"listen" arg:"ADDR" help:"the address that the daemon listens on"`
	Ready  bool          `flag:"ready" help:"ask /readyz instead"`
	Wait   time.Duration `flag:"wait" arg:"D" min:"1ms" help:"how long to wait for the answer"`
}

// Run asks the daemon whether it is alive or ready. The error gives the daemon's reason.
func (a *healthAction) Run(ctx context.Context, call *cli.Call) error {
	if a.Listen == listenOff {
		return errors.New("--listen is off, so there is no daemon to ask")
	}
	host, port, err := net.SplitHostPort(a.Listen)
	if err != nil {
		return fmt.Errorf("--listen: %w", err)
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	route := "/healthz"
	if a.Ready {
		route = "/readyz"
	}
	ctx, cancel := context.WithTimeout(ctx, a.Wait)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+net.JoinHostPort(host, port)+route, nil)
	if err != nil {
		return err
	}
	// A bare transport neither follows redirects nor uses the environment's proxy.
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return fmt.Errorf("%s: %w", request.URL, err)
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusOK {
		_, err := fmt.Fprintln(call.Stdout, "ok")
		return err
	}
	reason, _ := io.ReadAll(io.LimitReader(response.Body, 1024)) // the status alone is an answer
	return fmt.Errorf("%s: %s: %s", request.URL, response.Status, strings.TrimSpace(string(reason)))
}
