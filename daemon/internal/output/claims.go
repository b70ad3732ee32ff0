package output

import (
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/internal/atomicfile"
	"github.com/isingd/isingd/pipeline"
)

// Claims keeps two inputs from having a result of the same name. Having different
// bases is not enough for that: page 2 of q.tif is named like the result of a file
// q.tif.0002, long names are shortened, and some disks ignore case.
//
// An input is identified by its path. Claims is safe for concurrent use.
type Claims struct {
	settings   pipeline.Settings
	timeout    time.Duration    // for opening an input
	perPage    []convert.Result // the results of page 1 that are not joined with the other pages'
	ignoreCase bool

	mutex   sync.Mutex
	byStem  map[string]claim
	byInput map[string][]string // the stems that each input holds
}

// claim is a stem, which is a result's path without its [convert.Result.Suffix].
// It covers the stems that look like its pages, too.
type claim struct {
	input         string
	numberedPages int
}

// NewClaims returns the claims on the given output folders.
func NewClaims(recipe convert.Recipe, folders ...string) *Claims {
	perPage := slices.DeleteFunc(convert.Results(recipe.Settings, 2), func(result convert.Result) bool { return result.Page != 1 })
	return &Claims{
		settings: recipe.Settings, timeout: recipe.Timeout, perPage: perPage, ignoreCase: slices.ContainsFunc(folders, atomicfile.IgnoresCase),
		byStem: map[string]claim{}, byInput: map[string][]string{},
	}
}

// Fold returns the same string for all the paths that stand for one result.
func (c *Claims) Fold(path string) string {
	if c.ignoreCase {
		return strings.ToLower(path)
	}
	return path
}

// numberedPages returns how many of an input's pages have results with a number.
func (c *Claims) numberedPages(pages int) int {
	if pages > 1 && len(c.perPage) > 0 {
		return pages
	}
	return 0
}

// stems returns the base, and what it is shortened to in the names of results.
func (c *Claims) stems(base string, pages int) []string {
	stems := []string{c.Fold(base)}
	for _, result := range convert.Results(c.settings, min(pages, 2)) {
		suffix := result.Suffix()
		if stem := c.Fold(strings.TrimSuffix(WithSuffix(base, suffix), suffix)); !slices.Contains(stems, stem) {
			stems = append(stems, stem)
		}
	}
	return stems
}

// Rival returns another input that has claimed a name which this one would need
// for that many pages, or "".
func (c *Claims) Rival(input, base string, pages int) string {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.rival(input, c.stems(base, pages), c.numberedPages(pages))
}

func (c *Claims) rival(input string, stems []string, numberedPages int) string {
	for _, stem := range stems {
		overlapping := []claim{c.byStem[stem]}
		if whole, page := splitPage(stem); page > 0 && page <= c.byStem[whole].numberedPages {
			overlapping = append(overlapping, c.byStem[whole])
		}
		for page := 1; page <= numberedPages; page++ {
			overlapping = append(overlapping, c.byStem[withPage(stem, page)])
		}
		for _, other := range overlapping {
			if other.input != "" && other.input != input {
				return other.input
			}
		}
	}
	return ""
}

// Claim adds to an input's claims, and reports whether it could: it cannot if
// there is a [Claims.Rival].
func (c *Claims) Claim(input, base string, pages int) bool {
	stems, numberedPages := c.stems(base, pages), c.numberedPages(pages)
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.rival(input, stems, numberedPages) != "" {
		return false
	}
	for _, stem := range stems {
		held := c.byStem[stem]
		if held.input == "" {
			c.byInput[input] = append(c.byInput[input], stem)
		}
		c.byStem[stem] = claim{input, max(numberedPages, held.numberedPages)}
	}
	return true
}

// Release ends all of an input's claims.
func (c *Claims) Release(input string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, stem := range c.byInput[input] {
		delete(c.byStem, stem)
	}
	delete(c.byInput, input)
}

// HasAny reports whether an input has a claim.
func (c *Claims) HasAny(input string) bool {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return len(c.byInput[input]) > 0
}

// holder returns the input that has claimed this very base, or "".
func (c *Claims) holder(base string) string {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.byStem[c.Fold(base)].input
}
