package output

import (
	"path/filepath"
	"slices"
)

// Stale returns the results that earlier versions of an input had, and that one
// with this many pages does not replace. They need not all exist. Base is what
// [Claims.Choose] made of wanted.
func (c *Claims) Stale(input, wanted, base string, pages int) []string {
	if base == wanted {
		return append(c.staleAt(input, base, pages), c.leftAtSecondName(input, wanted)...)
	}
	stale := c.staleAt(filepath.Join(filepath.Dir(input), filepath.Base(base)), base, pages)
	if c.holder(wanted) == input { // only its pages gave way, and it may have had just one before
		stale = append(stale, c.pagePaths(wanted, 0)...)
	}
	return stale
}

func (c *Claims) staleAt(input, base string, pages int) []string {
	var stale []string
	pages = c.numberedPages(pages)
	if pages > 0 {
		stale = c.pagePaths(base, 0)
	}
	if !c.hasPage(base, 1) || !c.hasPage(base, 2) {
		return stale
	}
	for page := pages + 1; c.hasPage(base, page); page++ {
		if c.holder(withPage(base, page)) == "" && !c.belongsToLookalike(input, base, page) {
			stale = append(stale, c.pagePaths(base, page)...)
		}
	}
	slices.Reverse(stale) // so that an interrupted removal leaves no gap, at which the next search would stop
	return stale
}

// leftAtSecondName returns the results of an input that had to give way before,
// and no longer has to. It takes the input that it gave way to as proof that they
// are its own, since a name like q~2.tif is common among archived inputs.
func (c *Claims) leftAtSecondName(input, wanted string) []string {
	path, base := Numbered(input, 2), Numbered(wanted, 2)
	var left []string
	if whole, page := splitPage(input); page > 0 && isFile(whole) {
		left = c.pagePaths(base, 0)
	}
	for page := 1; left == nil && c.hasPage(base, page); page++ {
		if isFile(withPage(input, page)) {
			left = c.staleAt(path, base, 1)
		}
	}
	if left == nil || isFile(path) || c.Rival(input, base, 1) != "" {
		return nil
	}
	return left
}
