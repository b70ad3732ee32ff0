// Package layers_test keeps the imports between the module's top folders
// pointing one way, and test helpers out of the product.
package layers_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/internal/testing/clitest"
)

const (
	module = "github.com/isingd/isingd/"
	root   = "../.."
)

var (
	// layers are the product's top folders. Each may import only those after it.
	layers = []string{"cmd", "daemon", "systemd", "pipeline", "models", "imageio", "ising", "internal"}
	// tools are the top folders that may import any layer, and that no other imports.
	tools = []string{"bench", "test", "deploy"}
)

// listedPackage holds the fields of 'go list -json' that the rules need.
type listedPackage struct {
	ImportPath                         string
	Imports, TestImports, XTestImports []string
}

func topFolder(path string) string {
	top, _, _ := strings.Cut(strings.TrimPrefix(path, module), "/")
	return top
}

func isTestHelper(path string) bool { return strings.Contains(path+"/", "/testing/") }

// violations describes each rule that a package breaks.
func violations(p listedPackage) []string {
	from := topFolder(p.ImportPath)
	isTool := slices.Contains(tools, from)
	if !isTool && !slices.Contains(layers, from) {
		return []string{fmt.Sprintf("%s is in a new top folder; give that a place in layers or tools", p.ImportPath)}
	}
	var found []string
	for _, imported := range slices.Concat(p.Imports, p.TestImports, p.XTestImports) {
		if !strings.HasPrefix(imported, module) {
			continue
		}
		to := topFolder(imported)
		switch {
		case to != from && slices.Contains(tools, to):
			found = append(found, fmt.Sprintf("%s imports %s, but nothing may import %s", p.ImportPath, imported, to))
		case !isTool && slices.Index(layers, to) < slices.Index(layers, from):
			found = append(found, fmt.Sprintf("%s imports %s, but %s lies above %s", p.ImportPath, imported, to, from))
		case !isTool && !isTestHelper(p.ImportPath) && isTestHelper(imported) && slices.Contains(p.Imports, imported):
			found = append(found, fmt.Sprintf("%s imports the test helper %s outside its tests", p.ImportPath, imported))
		}
	}
	return found
}

func listPackages(t *testing.T, system, architecture string) []listedPackage {
	t.Helper()
	command := exec.CommandContext(t.Context(), "go", "list", "-e", "-buildvcs=false", "-json=ImportPath,Imports,TestImports,XTestImports", "./...")
	command.Dir = root
	command.Env = append(os.Environ(), "GOOS="+system, "GOARCH="+architecture)
	command.Stderr = t.Output()
	output, err := command.Output()
	if err != nil {
		t.Fatalf("go list: %v", err)
	}
	var packages []listedPackage
	for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
		var p listedPackage
		if err := decoder.Decode(&p); err != nil {
			t.Fatal(err)
		}
		packages = append(packages, p)
	}
	if len(packages) < len(layers) {
		t.Fatalf("go list found only %d packages", len(packages))
	}
	return packages
}

func TestImportsPointDown(t *testing.T) {
	clitest.DependOnSources(t)
	// These two platforms between them take both sides of the per-platform files.
	var found []string
	for _, p := range slices.Concat(listPackages(t, "linux", "amd64"), listPackages(t, "darwin", "arm64")) {
		found = append(found, violations(p)...)
	}
	slices.Sort(found)
	for _, violation := range slices.Compact(found) {
		t.Error(violation)
	}
}

func TestRulesCatchWhatTheyShould(t *testing.T) {
	for _, c := range []struct {
		from, to                 string
		fromProduct, fromItsTest bool // whether the import is allowed
	}{
		{"daemon/internal/watch", "pipeline", true, true},
		{"pipeline", "daemon", false, false},
		{"internal/cli", "ising", false, false},
		{"bench/speed", "internal/testing/natstest", true, true},
		{"cmd/isingd", "bench/speed", false, false},
		{"deploy", "bench/speed", false, false},
		{"daemon", "internal/testing/natstest", false, true},
		{"daemon/internal/testing", "internal/testing/natstest", true, true},
		{"unheard", "internal/cli", false, false},
	} {
		from, to := module+c.from, []string{module + c.to}
		if got := violations(listedPackage{ImportPath: from, Imports: to}); (got == nil) != c.fromProduct {
			t.Errorf("%s imports %s: violations = %q", c.from, c.to, got)
		}
		if got := violations(listedPackage{ImportPath: from, XTestImports: to}); (got == nil) != c.fromItsTest {
			t.Errorf("a test of %s imports %s: violations = %q", c.from, c.to, got)
		}
	}
}
