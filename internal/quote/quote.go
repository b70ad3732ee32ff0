// Package quote shows users' names in messages and results. Different names stay
// different, because a quoted Go string can be read back, and a name that starts
// with a quote is always quoted.
package quote

import (
	"io/fs"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Name quotes a name that a terminal would obey, or that could not be shown.
func Name(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return strconv.QuoteToGraphic(name)
	}
	return ForJSON(name)
}

// ForJSON quotes a name whose bytes JSON would turn into U+FFFD for good.
func ForJSON(name string) string {
	if !utf8.ValidString(name) || strings.HasPrefix(name, `"`) {
		return strconv.QuoteToGraphic(name)
	}
	return name
}

// PathError applies [Name] to the path in an error that comes straight from
// package os. It returns any other error, and nil, as it is.
func PathError(err error) error {
	if e, ok := err.(*fs.PathError); ok { //nolint:errorlint // the text of a wrapping error is already fixed
		return &fs.PathError{Op: e.Op, Path: Name(e.Path), Err: e.Err}
	}
	return err
}
