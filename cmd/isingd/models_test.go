package main

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/isingd/isingd/internal/testing/clitest"
)

func TestModelsListsEachWithItsSolver(t *testing.T) {
	list := clitest.Run(t, "models").Expect(t, 0).Stdout
	for _, line := range []string{`general +matching +.+ \(default\)`, `paper +matching +.+`, `boundary +matching +.+`, `regions +graph cut +.+`} {
		if !regexp.MustCompile("(?m)^" + line + "$").MatchString(list) {
			t.Errorf("no line matches %q in:\n%s", line, list)
		}
	}
}

func TestModelsPrintsAFileThatItReadsBack(t *testing.T) {
	printed := clitest.Run(t, "models", "general").Expect(t, 0).Stdout
	path := filepath.Join(t.TempDir(), "mine.json")
	if err := os.WriteFile(path, []byte(printed), 0o600); err != nil {
		t.Fatal(err)
	}
	if again := clitest.Run(t, "models", path).Expect(t, 0).Stdout; again != printed || again == "" {
		t.Errorf("printed:\n%s\nread back:\n%s", printed, again)
	}
	clitest.Run(t, "models", "genral").Expect(t, 2, `"genral"`, "general")
}
