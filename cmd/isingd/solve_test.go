package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/internal/testing/clitest"
)

type solveAnswer struct {
	Energy      float64
	Labels      []int
	LogZ        *float64 `json:"log_z"`
	Marginals   []*float64
	DroppedBias float64 `json:"dropped_bias"`
	Seconds     map[string]float64
}

func solveText(t *testing.T, edgeList string, flags ...string) (answer solveAnswer) {
	t.Helper()
	result := clitest.Pipe(t, []byte(edgeList), append([]string{"solve", "-"}, flags...)...).Expect(t, 0)
	if err := json.Unmarshal([]byte(result.Stdout), &answer); err != nil {
		t.Fatalf("%v in %s", err, result.Stdout)
	}
	return answer
}

func TestSolveAnswersInTheFilesOrder(t *testing.T) {
	// Labelings 00, 01, 10 and 11 of the first two nodes cost 0, -2, 0 and -4.
	const edgeList = "3 4\n2 1 0.25\n2 2 -3\n1 2 0.75\n1 1 -1\n"
	plain := solveText(t, edgeList)
	if plain.Energy != -4 || !slices.Equal(plain.Labels, []int{1, 1, 0}) || plain.LogZ != nil || plain.Marginals != nil || len(plain.Seconds) != 3 {
		t.Errorf("answer = %+v", plain)
	}
	for _, temperature := range []float64{1, 2} {
		got := solveText(t, edgeList, "--log-z", "--marginals", "--infer", "m3p", "--temperature", fmt.Sprint(temperature))
		second, both := math.Exp(2/temperature), math.Exp(4/temperature)
		z := 2 + second + both
		if math.Abs(*got.LogZ-math.Log(2*z)) > 1e-9 || got.Energy != -4 {
			t.Errorf("ln Z = %v and energy = %v, want %v and -4", *got.LogZ, got.Energy, math.Log(2*z))
		}
		for k, mass := range []float64{1 + second, second + both, 1 + second, 1 + both} {
			if math.Abs(*got.Marginals[k]-mass/z) > 1e-9 {
				t.Errorf("marginal %d = %v, want %v", k, *got.Marginals[k], mass/z)
			}
		}
	}
}

func TestSolveRefusesOrDropsBiasesOffOneFace(t *testing.T) {
	const edgeList = "5 10\n2 3 -1\n2 4 -1\n2 5 -1\n3 4 -1\n3 5 -1\n4 5 -1\n2 2 -0.5\n3 3 -2\n4 4 -3\n5 5 -4\n"
	refused := clitest.Pipe(t, []byte(edgeList), "solve", "-").Expect(t, 1, "stdin", "nodes 2, 3, 4, 5 ", "one face", "--best-face")
	if refused.Stdout != "" {
		t.Errorf("a refusal printed %q", refused.Stdout)
	}
	got := solveText(t, edgeList, "--best-face", "--marginals")
	if got.DroppedBias != 0.5 || got.Energy != -12 || slices.Index(got.Marginals, nil) != 6 {
		t.Errorf("answer = %+v", got)
	}
}

func TestSolveNamesTheFileAndTheLine(t *testing.T) {
	path := filepath.Join(t.TempDir(), "glass.txt")
	clitest.Run(t, "solve", path).Expect(t, 1, path)
	if err := os.WriteFile(path, []byte("2 1\n\n1 2 heavy\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	clitest.Run(t, "solve", path).Expect(t, 1, path+": line 3", `"heavy"`)
	clitest.Run(t, "solve", path, "--max-nodes", "1").Expect(t, 1, "line 1", "--max-nodes")
	clitest.Run(t, "solve", path, "--temperature", "0").Expect(t, 2, "--temperature")
	clitest.Run(t, "solve").Expect(t, 2)
}

func TestSolveStopsAtItsTimeout(t *testing.T) {
	edgeList := "2 100000\n" + strings.Repeat("1 2 1\n", 100000)
	clitest.Pipe(t, []byte(edgeList), "solve", "-", "--timeout", "1ns").Expect(t, 1, "--timeout")
}

func TestSolveStopsAtItsTimeoutWhileStdinStalls(t *testing.T) {
	stdin, silent, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer stdin.Close()
	defer silent.Close()
	command := clitest.Command(t, "solve", "-", "--timeout", "10ms")
	command.Stdin = stdin
	clitest.Finish(t, command).Expect(t, 1, "--timeout")
}
