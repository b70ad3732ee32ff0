package outfile

import (
	"cmp"
	"os"
	"path/filepath"
	"testing"
)

func TestWriteReplacesALinksTargetAndLeavesNothingElse(t *testing.T) {
	dir := t.TempDir()
	target, link := filepath.Join(dir, "target"), filepath.Join(dir, "link")
	if err := cmp.Or(os.WriteFile(target, []byte("old"), 0o666), os.Symlink(target, link), Check(link)); err != nil {
		t.Fatal(err)
	}
	if got, err := os.ReadFile(target); string(got) != "old" {
		t.Errorf("after Check the file holds %q, %v", got, err)
	}
	if err := Write(link, []byte("new")); err != nil {
		t.Fatal(err)
	}
	got, readErr := os.ReadFile(target)
	entries, listErr := os.ReadDir(dir)
	if string(got) != "new" || len(entries) != 2 {
		t.Errorf("the file holds %q beside %v; %v", got, entries, cmp.Or(readErr, listErr))
	}
}
