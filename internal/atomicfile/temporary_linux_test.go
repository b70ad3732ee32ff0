package atomicfile

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

func TestSparedFileIsRemovedOnceItsWriterIsKilledThoughNotCollected(t *testing.T) {
	writer := exec.CommandContext(t.Context(), "sleep", "600")
	if err := writer.Start(); err != nil {
		t.Skip("no process to stand for the writer:", err)
	}
	t.Cleanup(func() { _ = writer.Wait() }) // it reports the kill
	folder := t.TempDir()
	path := filepath.Join(folder, fmt.Sprintf(temporaryPattern, host(), writer.Process.Pid, processToken+1, 1))
	filetest.Write(t, path, nil)
	if removed, spared := RemoveAbandoned(t.Context(), folder); removed != 0 || !slices.Equal(spared, []string{path}) {
		t.Fatalf("removed %d and spared %q", removed, spared)
	}
	filetest.Must(t, writer.Process.Kill())
	clitest.Eventually(t, "the file is removed", func() bool {
		removed, _ := RemoveAbandoned(t.Context(), path)
		return removed == 1
	})
	filetest.ExpectFiles(t, folder)
}
