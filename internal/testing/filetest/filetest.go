// Package filetest writes and checks the files of a test.
package filetest

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

// Write writes a file under its final name, creating its folder.
func Write(t testing.TB, path string, content []byte) {
	t.Helper()
	Must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	Must(t, os.WriteFile(path, content, 0o666))
}

// Drop renames a complete file into place.
func Drop(t testing.TB, path string, content []byte) {
	t.Helper()
	hidden := filepath.Join(filepath.Dir(path), ".incoming")
	Write(t, hidden, content)
	Must(t, os.Rename(hidden, path))
}

// Read returns a file's content.
func Read(t testing.TB, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	Must(t, err)
	return content
}

// Exists reports whether there is anything at path.
func Exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// Files returns the sorted relative paths of all files under a folder, hidden ones too.
func Files(folder string) []string {
	var files []string
	_ = filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files = append(files, path[len(folder)+1:])
		}
		return nil
	})
	slices.Sort(files)
	return files
}

// ExpectFiles fails the test unless a folder holds just these files.
func ExpectFiles(t testing.TB, folder string, want ...string) {
	t.Helper()
	if got := Files(folder); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		t.Fatalf("%s holds %q, want %q", folder, got, want)
	}
}

// Must fails the test if there is an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
