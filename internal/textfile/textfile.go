// Package textfile reads text as editors and shells save it.
package textfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"unicode/utf16"
	"unicode/utf8"
)

// Decode returns data as UTF-8 with "\n" line ends and no byte-order mark. It
// accepts UTF-8, and UTF-16 or UTF-32 in either byte order, with or without a
// mark. No-break spaces, which come with text copied from web pages, become
// plain ones. Bytes that are not UTF-8 are kept, since they may be part of a
// comment or a file name. The result may share memory with data.
func Decode(data []byte) ([]byte, error) {
	text := data
	if width, order := wideEncoding(data); width > 1 {
		var err error
		text, err = toUTF8(data, width, order)
		if err != nil {
			return nil, err
		}
	}
	text = withoutMarks(text)
	text = replace(text, "\u00a0", " ")
	text = unixLines(text)
	if at := bytes.IndexByte(text, 0); at >= 0 {
		line, _ := Position(text, at)
		return nil, fmt.Errorf("line %d: a zero byte; this is not a text file", line)
	}
	return text, nil
}

// Position returns the line and column, both counted from 1, of the character
// at a byte offset in decoded text.
func Position(text []byte, offset int) (line, column int) {
	before := text[:max(0, min(offset, len(text)))]
	lineStart := bytes.LastIndexByte(before, '\n') + 1
	return bytes.Count(before, []byte{'\n'}) + 1, utf8.RuneCount(before[lineStart:]) + 1
}

// wideEncoding returns the bytes per code unit and their order. Without a mark
// it relies on the first character being ASCII, as in every format we read.
func wideEncoding(data []byte) (int, binary.ByteOrder) {
	opensText := func(r uint32) bool { return r == 0xfeff || 0 < r && r < utf8.RuneSelf }
	for _, width := range []int{4, 2} {
		for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
			if len(data) >= width && opensText(codeUnit(data, width, order)) {
				return width, order
			}
		}
	}
	return 1, nil
}

func codeUnit(data []byte, width int, order binary.ByteOrder) uint32 {
	if width == 2 {
		return uint32(order.Uint16(data))
	}
	return order.Uint32(data)
}

// toUTF8 converts UTF-16 or UTF-32.
func toUTF8(data []byte, width int, order binary.ByteOrder) ([]byte, error) {
	text := make([]byte, 0, len(data)/width)
	fail := func(cause string) ([]byte, error) {
		lines := unixLines(text)
		line, _ := Position(lines, len(lines))
		return nil, fmt.Errorf("line %d: UTF-%d text %s; save it again as UTF-8", line, 8*width, cause)
	}
	for ; len(data) >= width; data = data[width:] {
		r := rune(codeUnit(data, width, order))
		if width == 2 && len(data) >= 4 {
			if pair := utf16.DecodeRune(r, rune(order.Uint16(data[2:]))); pair != utf8.RuneError {
				r = pair
				data = data[2:]
			}
		}
		if !utf8.ValidRune(r) {
			return fail("holds an invalid character")
		}
		text = utf8.AppendRune(text, r)
	}
	if len(data) > 0 {
		return fail("ends inside a character")
	}
	return text, nil
}

// withoutMarks drops every byte-order mark, since they also end up inside a file
// when two are joined. Stray bytes that close up into a new mark go as well.
func withoutMarks(text []byte) []byte {
	mark := []byte("\ufeff")
	text = bytes.TrimPrefix(text, mark)
	if !bytes.Contains(text, mark) {
		return text
	}
	kept := make([]byte, 0, len(text))
	for _, b := range text {
		kept = bytes.TrimSuffix(append(kept, b), mark)
	}
	return kept
}

func unixLines(text []byte) []byte {
	return replace(replace(text, "\r\n", "\n"), "\r", "\n")
}

// replace copies text only if it has to: edge lists run to gigabytes.
func replace(text []byte, from, to string) []byte {
	if !bytes.Contains(text, []byte(from)) {
		return text
	}
	return bytes.ReplaceAll(text, []byte(from), []byte(to))
}
