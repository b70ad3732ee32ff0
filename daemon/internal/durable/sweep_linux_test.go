package durable

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/isingd/isingd/daemon/internal/specimen"
	"github.com/isingd/isingd/internal/testing/clitest"
)

func TestSparedFileIsSweptOnceItsWriterIsKilledThoughNotCollected(t *testing.T) {
	writer := exec.CommandContext(t.Context(), "sleep", "600")
	if err := writer.Start(); err != nil {
		t.Skip("no process to stand for the writer:", err)
	}
	t.Cleanup(func() { _ = writer.Wait() }) // it reports the kill
	folder := t.TempDir()
	path := filepath.Join(folder, fmt.Sprintf(temporaryPattern, host(), writer.Process.Pid, session+1, 1))
	specimen.Write(t, path, nil)
	if removed, spared := Sweep(t.Context(), folder); removed != 0 || !slices.Equal(spared, []string{path}) {
		t.Fatalf("removed %d and spared %q", removed, spared)
	}
	specimen.Must(t, writer.Process.Kill())
	clitest.Eventually(t, "the file is swept", func() bool {
		removed, _ := Sweep(t.Context(), path)
		return removed == 1
	})
	specimen.ExpectFiles(t, folder)
}
