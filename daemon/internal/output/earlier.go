package output

import (
	"cmp"
	"context"
	"os"
	"slices"

	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/daemon/internal/scan"
	"github.com/isingd/isingd/imageio"
)

// This file tells whose the results of earlier runs are, where no record says so.
// The only doubt is whether q.tif.0002.mask.png is a page of q.tif or the result
// of a file q.tif.0002, here called its lookalike. The evidence is which of these
// inputs exist, and which other results do.

// Choose claims a base for an input that replaces its own earlier results, and
// returns it. That is the wanted base unless another input needs it, and otherwise
// a numbered one. Results that are there already keep their names. If there are
// none, a lookalike has the first choice.
func (c *Claims) Choose(ctx context.Context, input, wanted string, pages int) string {
	for n := 1; ; n++ {
		// The evidence for a numbered base is that for an input of that name.
		path, base := Numbered(input, n), Numbered(wanted, n)
		taken := n > 1 && isFile(path) || c.isPageOfAnother(ctx, path, base) || c.hasLookalike(path, base, pages)
		if !taken && c.Claim(input, base, pages) {
			return base
		}
	}
}

// isPageOfAnother reports whether base names a page of another input, which has
// results there.
func (c *Claims) isPageOfAnother(ctx context.Context, input, base string) bool {
	wholeBase, page := splitPage(base)
	if page == 0 {
		return false
	}
	neighbour, _ := splitPage(input)
	whole := cmp.Or(c.holder(wholeBase), neighbour)
	if !isFile(whole) {
		// Series such as frame.0001 are common, so it takes a name like q.tif to
		// assume that there once was such an input.
		return imageio.HasImageExtension(whole) && c.hasPage(wholeBase, page) && c.hasOwnPages(whole, wholeBase, 2)
	}
	if !c.hasPage(wholeBase, 1) {
		return false
	}
	pages := c.numberedPages(c.countPages(ctx, whole))
	return page <= pages && c.hasOwnPages(whole, wholeBase, pages)
}

// hasLookalike reports whether a page must leave its name to a lookalike.
func (c *Claims) hasLookalike(input, base string, pages int) bool {
	pages = c.numberedPages(pages)
	if pages == 0 || c.hasOwnPages(input, base, pages) {
		return false
	}
	// If the pages had to move before, the lookalike's result may have outlived it.
	movedBefore := c.hasPage(Numbered(base, 2), 1) && !isFile(Numbered(input, 2))
	for page := 1; page <= pages; page++ {
		if isFile(withPage(input, page)) || movedBefore && c.hasPage(base, page) {
			return true
		}
	}
	return false
}

// hasOwnPages reports whether the numbered results at base are the pages of an
// earlier version of the input: there are two or more, and not all are those of
// lookalikes.
func (c *Claims) hasOwnPages(input, base string, pages int) bool {
	if !c.hasPage(base, 2) {
		return false
	}
	for page := 1; page <= pages && c.hasPage(base, page); page++ {
		if !c.belongsToLookalike(input, base, page) {
			return true
		}
	}
	return false
}

// belongsToLookalike reports whether a page has a lookalike that has never given way.
func (c *Claims) belongsToLookalike(input, base string, page int) bool {
	lookalike := withPage(base, page)
	return (c.holder(lookalike) != "" || isFile(withPage(input, page))) && !c.hasPage(Numbered(lookalike, 2), 0)
}

// pagePaths returns the paths of a page's results, or for page 0 those of an only page.
func (c *Claims) pagePaths(base string, page int) []string {
	var paths []string
	for _, result := range c.perPage {
		result.Page = page
		paths = append(paths, WithSuffix(base, result.Suffix()))
	}
	return paths
}

func (c *Claims) hasPage(base string, page int) bool {
	return slices.ContainsFunc(c.pagePaths(base, page), Exists)
}

// countPages returns 0 for a file that cannot be opened as an image.
func (c *Claims) countPages(ctx context.Context, path string) (pages int) {
	file, stamp, err := scan.Open(path)
	if err != nil {
		return 0
	}
	defer file.Close()
	_ = execute.Scan(ctx, c.timeout, func(ctx context.Context) error {
		image, err := imageio.OpenReaderAtContext(ctx, file, stamp.Size, c.settings.Read)
		if err == nil {
			pages = image.Pages()
		}
		return err
	})
	return pages
}

func isFile(path string) bool {
	_, err := scan.Stat(path)
	return err == nil
}

// Exists reports whether there is anything at path.
func Exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
