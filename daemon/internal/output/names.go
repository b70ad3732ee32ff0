package output

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/pipeline"
)

// longestName is the limit of common file systems, in bytes.
const longestName = 255

// Patterns returns shell patterns that match the names of all results.
func Patterns() []string {
	var patterns []string
	for _, kind := range pipeline.Kinds() {
		patterns = append(patterns, "*."+string(kind)+".*")
	}
	return patterns
}

// Paths returns where the [convert.Results] of an input go. Base is the output
// folder joined with the input's name.
func Paths(base string, settings pipeline.Settings, pages int) []string {
	var paths []string
	for _, result := range convert.Results(settings, pages) {
		paths = append(paths, WithSuffix(base, result.Suffix()))
	}
	return paths
}

// WithSuffix appends to a file's name. If that makes it too long, the end of
// the old name gives way to a hash of it.
func WithSuffix(path, suffix string) string {
	folder, name := filepath.Split(path)
	if len(name)+len(suffix) <= longestName {
		return path + suffix
	}
	hash := sha256.Sum256([]byte(name))
	suffix = fmt.Sprintf("~%x%s", hash[:8], suffix)
	keep := longestName - len(suffix)
	for least := keep - utf8.UTFMax; keep > least && !utf8.RuneStart(name[keep]); {
		keep--
	}
	return folder + name[:keep] + suffix
}

// Numbered returns the nth name for inputs that are called the same: scan.png,
// scan~2.png, scan~3.png.
func Numbered(path string, n int) string {
	const longestExtension = 16
	if n <= 1 {
		return path
	}
	extension := filepath.Ext(path)
	if len(extension) > longestExtension {
		extension = ""
	}
	return WithSuffix(strings.TrimSuffix(path, extension), fmt.Sprintf("~%d%s", n, extension))
}

// withPage returns the name of a file whose results look like a page of path.
func withPage(path string, page int) string { return path + convert.PageSuffix(page) }

// splitPage undoes withPage. The page is 0 for any other path.
func splitPage(path string) (whole string, page int) {
	extension := filepath.Ext(path)
	page, err := strconv.Atoi(strings.TrimPrefix(extension, "."))
	if err != nil || page < 1 || convert.PageSuffix(page) != extension {
		return path, 0
	}
	return strings.TrimSuffix(path, extension), page
}

// LooksLikePage reports whether an input's results are named like a page of another.
func LooksLikePage(path string) bool {
	_, page := splitPage(path)
	return page > 0
}
