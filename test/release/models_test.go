package release_test

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/internal/testing/filetest"
)

const (
	allKinds = "mask,boundary,overlay,contours,confidence"
	// A graph cut gives no marginals, and so no confidence.
	graphCutKinds = "mask,boundary,overlay,contours"

	triangle = "3 3\n1 2 -1\n2 3 -2\n1 3 -4\n"
)

// The models in testdata/release/models. No result is pinned to a shipped
// model's name, since the model may improve under it.
var (
	planarModels   = []string{"general", "boundary", "paper", "trained"}
	graphCutModels = []string{"document", "regions"}
)

func savedModel(name string) string { return fixture("models", name+".json") }

func TestSavedModelsGiveTheSameResults(t *testing.T) {
	t.Parallel()
	checkListing(t, "results.txt", func(t *testing.T, b binary) []string {
		var lines []string
		list := func(model, infer, kinds string) {
			out := t.TempDir()
			b.run(t, "run", fixture("pictures", "input"), "--out", out,
				"--model", savedModel(model), "--infer", infer, "--emit", kinds).Expect(t, 0)
			lines = append(lines, listResults(t, model+" "+infer, out)...)
		}
		for _, model := range planarModels {
			list(model, "map", allKinds)
			list(model, "m3p", allKinds)
		}
		for _, model := range graphCutModels {
			list(model, "map", graphCutKinds)
		}
		return lines
	})
}

func TestSettingsGiveTheSameResults(t *testing.T) {
	t.Parallel()
	checkListing(t, "settings.txt", func(t *testing.T, b binary) []string {
		in := t.TempDir()
		filetest.Write(t, filepath.Join(in, "a.ppm"), noisyDisc(1, smallSide))
		var lines []string
		for _, flags := range []string{
			"--patch 8", "--patch 0", "--patch 3", "--pegs 3,0:0,-4", "--range auto", "--range 40:200",
			"--channel red", "--channel green", "--channel blue", "--channel 1", "--invert",
		} {
			out := t.TempDir()
			args := []string{"run", in, "--out", out, "--model", savedModel("boundary"), "--emit", "mask,overlay,confidence"}
			b.run(t, append(args, strings.Fields(flags)...)...).Expect(t, 0)
			lines = append(lines, listResults(t, flags, out)...)
		}
		return lines
	})
}

func evaluate(t *testing.T, b binary, model string) string {
	t.Helper()
	return b.run(t, "eval", "--json", "--model", savedModel(model),
		"--input", fixture("pictures", "input"), "--truth", fixture("pictures", "truth")).Expect(t, 0).Stdout
}

func TestSavedModelsKeepTheirHashAndText(t *testing.T) {
	t.Parallel()
	checkListing(t, "hashes.txt", func(t *testing.T, b binary) []string {
		var lines []string
		for _, model := range slices.Concat(planarModels, graphCutModels) {
			if printed := b.run(t, "models", savedModel(model)).Expect(t, 0).Stdout; printed != string(filetest.Read(t, savedModel(model))) {
				t.Errorf("model %s is now printed as:\n%s", model, printed)
			}
			var report struct {
				Hash string `json:"model_sha256"`
			}
			filetest.Must(t, json.Unmarshal([]byte(evaluate(t, b, model)), &report))
			lines = append(lines, model+" "+report.Hash)
		}
		return lines
	})
}

func TestJSONOutputsKeepTheirFields(t *testing.T) {
	t.Parallel()
	checkListing(t, "json.txt", func(t *testing.T, b binary) []string {
		var lines []string
		for name, text := range map[string]string{
			"eval":  evaluate(t, b, "general"),
			"solve": b.pipe(t, []byte(triangle), "solve", "-", "--marginals").Expect(t, 0).Stdout,
		} {
			var value any
			filetest.Must(t, json.Unmarshal([]byte(text), &value))
			lines = appendFields(lines, name, value)
		}
		return lines
	})
}

// appendFields adds a line for each value in decoded JSON. It leaves out times,
// and the last digits of numbers, which depend on the CPU.
func appendFields(lines []string, path string, value any) []string {
	switch value := value.(type) {
	case map[string]any:
		for key, field := range value {
			lines = appendFields(lines, path+"."+key, field)
		}
		return lines
	case []any:
		for i, item := range value {
			lines = appendFields(lines, fmt.Sprintf("%s[%d]", path, i), item)
		}
		return append(lines, fmt.Sprintf("%s has %d items", path, len(value)))
	case float64:
		if strings.Contains(path, "seconds") {
			return append(lines, path+" is a number")
		}
		return append(lines, fmt.Sprintf("%s = %.6g", path, value))
	default:
		return append(lines, fmt.Sprintf("%s = %#v", path, value))
	}
}
