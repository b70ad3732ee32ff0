package solve

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/isingd/isingd/ising"
)

const plainList = "3 3\n1 2 -1.5\n2 3 0.002\n3 3 4\n"

func asUTF16(text string) string {
	var wide []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	return string(wide)
}

func TestReadsFilesAsPeopleSaveThem(t *testing.T) {
	want := []ising.Edge{{I: 0, J: 1, Weight: -1.5}, {I: 1, J: 2, Weight: 0.002}, {I: 2, J: 2, Weight: 4}}
	for name, text := range map[string]string{
		"plain":          plainList,
		"CRLF":           strings.ReplaceAll(plainList, "\n", "\r\n") + "\x1a",
		"CR":             strings.ReplaceAll(plainList, "\n", "\r"),
		"no last LF":     strings.TrimSpace(plainList),
		"mark":           "\ufeff" + plainList,
		"marked comment": "\ufeff# caf\xe9\n" + plainList,
		"UTF-16":         asUTF16("\ufeff" + plainList),
		"bare UTF-16":    asUTF16(plainList),
		"blanks":         "\n  3\t3 \n\n1\t2\t\t-1.5\n \t\n2 3 0.002 # weak, isn't it\n\f\n3 3 4\n\n# end",
		"exponents":      "3 3\n1.0e+00 2.000 -15E-1\n+2 03 2D-3\n3 3 +.4e1\n",
		"pasted":         "3\u00a03\n1 2 \u22121.5\n2 3 0.002\n3 3 4\n",
		"commas":         "3,3,\n1,2,-1.5\n,,\n2, 3, 0.002\n\"3\",\"3\",\"4\"\n",
		"semicolons":     "3;3;\n1;2;-1.5\n2;3;0.002\n3;3;4\n",
	} {
		m, err := Read(iotest.OneByteReader(strings.NewReader(text)), 10)
		if err != nil || m.Nodes != 3 || !slices.Equal(m.Edges, want) {
			t.Errorf("%s: got %+v, %v", name, m, err)
		}
	}
}

func TestMistakesNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"":                         "line 1: the file ends before its header",
		"# nothing\n\n":            "line 2: the file ends before its header",
		"1 2 0.5\n":                `line 1: found "1 2 0.5", want the header`,
		"n m\n":                    `line 1: the number of nodes is "n"`,
		"-2 1\n":                   `line 1: the number of nodes is "-2"`,
		"2 1.5\n":                  `line 1: the number of edges is "1.5"`,
		"2 99999999999999999999\n": "line 1: the header claims 99999999999999999999 edges",
		"2 2\r\n\r\n1 2 1\r\n":     "line 3: the file ends after 1 of the 2 edges",
		"2 1\n1 2 1\n\n2 1 1\n":    "line 4: more edges than the 1 that line 1",
		"2 1\n1 2\n":               `line 2: found "1 2", want three numbers`,
		"2 1\n1 2 3 4\n":           `line 2: found "1 2 3 4", want three numbers`,
		"2 1\n1 2,5\n":             "line 2: found",
		"2 1\n0 1 1\n":             "line 2: there is no node 0",
		"#\n2 1\n1 3 1\n":          "line 3: there is no node 3: line 2 announces 2 nodes",
		"2 1\n1 4294967298 1\n":    "line 2: there is no node 4294967298",
		"2 1\n1.5 2 1\n":           `line 2: the node "1.5"`,
		"2 1\n1,,2\n":              `line 2: the node ""`,
		"2 1\n1 2 0,5\n":           `line 2: the weight "0,5" has a comma`,
		"2;1\n1;2;0,5\n":           `line 2: the weight "0,5" has a comma`,
		"2 1\n1 2 NaN\n":           `line 2: the weight "NaN" is not finite`,
		"2 1\n1 2 -inf\n":          `line 2: the weight "-inf" is not finite`,
		"2 1\n1 2 1e999\n":         `line 2: the weight "1e999" is too large`,
		"2 1\n1 2 0x1p2\n":         `line 2: the weight "0x1p2" is not a number`,
		"2 1\n1 2 1_0\n":           `line 2: the weight "1_0" is not a number`,
		"2 1\n1 2 \x1b[2J\n":       `line 2: the weight "\x1b[2J" is not a number`,
		"2 1\n1 2 1\x00\n":         "line 2: a zero byte",
		strings.Repeat("7", 2<<20): "line 1: longer than",
	} {
		if _, err := Read(strings.NewReader(text), 10); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: error = %v, want one with %q", text, err, want)
		}
	}
}

func TestHugeHeaderIsRefusedWithoutReadingOn(t *testing.T) {
	input := io.MultiReader(strings.NewReader("1000000000 1\n"), iotest.ErrReader(errors.New("read too far")))
	if _, err := Read(input, DefaultMaxNodes); err == nil || !strings.Contains(err.Error(), "line 1: the header claims 1000000000 nodes") {
		t.Errorf("error = %v, want a refusal of the header", err)
	}
}

func FuzzRun(f *testing.F) {
	f.Add([]byte(plainList))
	f.Add([]byte(asUTF16(plainList)))
	f.Add([]byte("4;6\r1,2,1e299\r1 3 -1e-320\r1 4 0\r2 3 -9\r2 4 -1\r3 4 -1 #"))
	f.Fuzz(func(t *testing.T, data []byte) {
		answer, err := Run(t.Context(), bytes.NewReader(data), Question{Marginals: true, BestFace: true, MaxNodes: 100})
		if err != nil {
			return
		}
		var out bytes.Buffer
		if err := answer.WriteJSON(&out); err != nil || !json.Valid(out.Bytes()) {
			t.Errorf("wrote %s, %v; want JSON", &out, err)
		}
	})
}
