// Package deploy_test holds the deployment files against the real binary.
package deploy_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/isingd/isingd/internal/testing/clitest"
)

func TestMain(m *testing.M) { clitest.Main(m) }

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func dashboardQueries(t *testing.T) []string {
	t.Helper()
	var dashboard struct {
		Templating struct{ List []struct{ Query string } }
		Panels     []struct {
			Title   string
			Targets []struct{ Expr string }
		}
	}
	if err := json.Unmarshal([]byte(read(t, "grafana/dashboard.json")), &dashboard); err != nil {
		t.Fatal(err)
	}
	var queries []string
	for _, variable := range dashboard.Templating.List {
		queries = append(queries, variable.Query)
	}
	for _, panel := range dashboard.Panels {
		if len(panel.Targets) == 0 {
			t.Errorf("panel %q has no query", panel.Title)
		}
		for _, target := range panel.Targets {
			queries = append(queries, target.Expr)
		}
	}
	return queries
}

var (
	metricName    = regexp.MustCompile(`\b(?:isingd|process|go)_\w+`)
	labelSelector = regexp.MustCompile(`(isingd_\w+)\{(outcome|reason|stage)=~?"([^"]+)"`)
)

func TestQueriesUseExportedMetrics(t *testing.T) {
	daemon := clitest.Start(t, clitest.Command(t, "watch", t.TempDir(), "--out", t.TempDir(), "--listen", "127.0.0.1:0"))
	daemon.UntilLogged("watching")
	_, exported := daemon.Get("/metrics")

	for file, text := range map[string]string{
		"the dashboard": strings.Join(dashboardQueries(t), "\n"),
		"the alerts":    read(t, "prometheus/alerts.yml"),
	} {
		names := metricName.FindAllString(text, -1)
		if len(names) == 0 {
			t.Errorf("found no metric in %s", file)
		}
		for _, name := range names {
			if !regexp.MustCompile(`(?m)^` + name + `[{ ]`).MatchString(exported) {
				t.Errorf("%s: %s is not exported", file, name)
			}
		}
		for _, selector := range labelSelector.FindAllStringSubmatch(text, -1) {
			for value := range strings.SplitSeq(selector[3], "|") {
				if series := selector[1] + "{" + selector[2] + `="` + value + `"`; !strings.Contains(exported, series) {
					t.Errorf("%s: %s} is not exported", file, series)
				}
			}
		}
	}
}

func TestVariablesAreSettings(t *testing.T) {
	help := clitest.Run(t, "watch", "--help").Stdout + clitest.Run(t, "worker", "--help").Stdout
	variable := regexp.MustCompile(`ISINGD_([A-Z_]+)[=,:]`)
	for _, pattern := range []string{"../Dockerfile", "../systemd/*.service", "../systemd/*.env", "*/*.yaml"} {
		paths, _ := filepath.Glob(pattern) // the patterns are well formed
		if len(paths) == 0 {
			t.Errorf("no file matches %s", pattern)
		}
		for _, path := range paths {
			for _, match := range variable.FindAllStringSubmatch(read(t, path), -1) {
				flag := "--" + strings.ToLower(strings.ReplaceAll(match[1], "_", "-"))
				if !strings.Contains(help, "\n  "+flag+" ") {
					t.Errorf("%s sets ISINGD_%s, but there is no %s", path, match[1], flag)
				}
			}
		}
	}
}

func TestManualAndCompletionsCoverTheCommands(t *testing.T) {
	for _, args := range [][]string{{"manual"}, {"completion", "bash"}, {"completion", "zsh"}, {"completion", "fish"}} {
		text := strings.ReplaceAll(clitest.Run(t, args...).Expect(t, 0).Stdout, `\-`, "-")
		for _, word := range []string{"watch", "solve", "max-pixels", "log-format", "m3p"} {
			if !strings.Contains(text, word) {
				t.Errorf("%s lacks %q", args, word)
			}
		}
	}
	clitest.Run(t, "completion", "csh").Expect(t, 2, `"csh"`)
}
