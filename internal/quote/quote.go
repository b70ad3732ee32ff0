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

// NeededInJSON reports whether text must be quoted to be read back from JSON. That
// would turn bytes that are not UTF-8 into U+FFFD for good, and text that starts with
// a quote would pass for quoted.
func NeededInJSON(text string) bool {
	return !utf8.ValidString(text) || strings.HasPrefix(text, `"`)
}

// ForJSON quotes a name if that is [NeededInJSON].
func ForJSON(name string) string {
	if NeededInJSON(name) {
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
