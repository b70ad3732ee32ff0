package dataset

import (
	"fmt"
	"slices"
	"strings"
)

// Condense shortens the warnings of many examples for a log. How a truth is
// stored tends to hold for a whole set, so only the first few files are named
// for each such warning, and a last line counts the others.
func Condense(warnings []string) (kept []string) {
	const namedFiles = 3
	counts := make([]int, len(truthNotes))
	for _, warning := range warnings {
		kind := slices.IndexFunc(truthNotes, func(note string) bool { return strings.HasSuffix(warning, note) })
		if kind >= 0 {
			counts[kind]++
		}
		if kind < 0 || counts[kind] <= namedFiles {
			kept = append(kept, warning)
		}
	}
	for kind, count := range counts {
		if count > namedFiles {
			kept = append(kept, fmt.Sprintf("and %d more, each of which%s", count-namedFiles, truthNotes[kind]))
		}
	}
	return kept
}
