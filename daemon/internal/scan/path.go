package scan

import (
	"path/filepath"
	"strings"
)

// Resolve returns the absolute path without links of a folder that need not
// exist yet.
func Resolve(path string) (string, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	if resolved, err := filepath.EvalSymlinks(absolute); err == nil {
		return resolved, nil
	}
	if parent := filepath.Dir(absolute); parent != absolute {
		resolved, err := Resolve(parent)
		return filepath.Join(resolved, filepath.Base(absolute)), err
	}
	return absolute, nil
}

// Within reports whether path is folder or lies below it. Both must be clean
// and absolute.
func Within(path, folder string) bool {
	rest, found := strings.CutPrefix(path, folder)
	return found && (rest == "" || rest[0] == filepath.Separator || folder == string(filepath.Separator))
}
