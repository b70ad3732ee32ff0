package solve

import (
	"bytes"
	"errors"
	"unicode"
	"unicode/utf8"
)

// splitFields appends the fields of a line, up to any comment. Blanks separate
// them or, in a spreadsheet's export, commas or semicolons.
func splitFields(fields [][]byte, line []byte) ([][]byte, error) {
	if comment := bytes.IndexByte(line, '#'); comment >= 0 {
		line = line[:comment]
	}
	start := 0
	for i, c := range line {
		switch {
		case c == ' ' || c == '\t':
			if start < i {
				fields = append(fields, line[start:i])
			}
			start = i + 1
		case c < '+' || c == ',' || c == ';' || c >= utf8.RuneSelf:
			return splitUnusual(line)
		}
	}
	if start < len(line) {
		fields = append(fields, line[start:])
	}
	return fields, nil
}

func splitUnusual(line []byte) ([][]byte, error) {
	if bytes.IndexByte(line, 0) >= 0 {
		return nil, errors.New("a zero byte; this is not a text file")
	}
	line = bytes.Map(plainRune, line)
	for _, separator := range []string{";", ","} {
		if cells, ok := splitCells(line, []byte(separator)); ok {
			return cells, nil
		}
	}
	fields := bytes.Fields(line)
	for i, field := range fields {
		fields[i] = unquote(field)
	}
	return fields, nil
}

// splitCells fails if blanks separate fields too: in "1 2 0,5" the comma is a
// decimal one, which must not pass for a separator.
func splitCells(line, separator []byte) (cells [][]byte, ok bool) {
	cells = bytes.Split(line, separator)
	for i, cell := range cells {
		cells[i] = unquote(cell)
		if bytes.ContainsRune(cells[i], ' ') {
			return nil, false
		}
	}
	ok = len(cells) > 1
	// A spreadsheet pads the header and empty rows to the width of the others.
	for len(cells) > 0 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	return cells, ok
}

// unquote leaves nothing of a lone quote, which is what remains of a quoted
// comment.
func unquote(cell []byte) []byte {
	return bytes.TrimSpace(bytes.Trim(bytes.TrimSpace(cell), `"`))
}

// plainRune undoes what editors and web pages do to text.
func plainRune(r rune) rune {
	const byteOrderMark, zeroWidthSpace, dosEndOfFile, minusSign, enDash = '\ufeff', '\u200b', '\x1a', '\u2212', '\u2013'
	switch {
	case r == byteOrderMark || r == zeroWidthSpace || r == dosEndOfFile:
		return -1
	case r == minusSign || r == enDash:
		return '-'
	case unicode.IsSpace(r):
		return ' '
	}
	return r
}
