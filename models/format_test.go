package models

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/isingd/isingd/internal/testing/filetest"
)

func mustLoad(t testing.TB, name string) *Model {
	t.Helper()
	m, err := Load(name)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestFormat1StaysReadable(t *testing.T) {
	m := mustLoad(t, "testdata/format1.json")
	wantNames := []string{"edge.constant", "edge.difference", "bias.constant", "bias.difference"}
	if got := m.Parameters(); !slices.Equal(got, wantNames) {
		t.Errorf("parameters = %v, want %v", got, wantNames)
	}
	if got, want := m.Theta(), []float64{20.2, -170, 11.52, -23.1}; !slices.Equal(got, want) {
		t.Errorf("θ = %v, want %v", got, want)
	}
	if _, pegged := m.Pegs(); pegged || m.GraphCut() || m.Temperature() != 1 || m.Name() != "paper" {
		t.Errorf("model has more than the file says:\n%s", m.Bytes())
	}
}

func TestCanonicalFormIsStable(t *testing.T) {
	want, err := os.ReadFile("testdata/format1-full.json")
	if err != nil {
		t.Fatal(err)
	}
	full := mustLoad(t, "testdata/format1-full.json")
	if got := full.Bytes(); !bytes.Equal(got, want) {
		t.Errorf("canonical form:\n%s\nwant:\n%s", got, want)
	}
	for _, m := range append(Shipped(), full) {
		again, err := Parse(m.Bytes())
		if err != nil || again.Hash() != m.Hash() {
			t.Errorf("%s does not survive a round trip: %v", m.Name(), err)
		}
	}
}

func TestParseNamesTheMistake(t *testing.T) {
	const head = "{\"format\": 1,\n\"edge\": {\"constant\": 1},\n"
	for text, want := range map[string]string{
		"":                                 "empty",
		"[1]":                              "line 1: a model must be an object",
		`{"edge": {"constant": 1}}`:        `lacks "format"`,
		`{"new": 1, "format": 3}`:          "unknown format 3",
		`{"format": "1"}`:                  `"format" must be a number`,
		`{"format": 1}`:                    "no features",
		head + `"colour": 1}`:              `line 3: unknown field "colour"`,
		head + `"Bias": {}}`:               `line 3: unknown field "Bias"`,
		head + `"edge": {}}`:               `line 3: "edge" is given twice`,
		head + "\"bias\": {\n\"size\":1}}": `line 4: unknown bias feature "size"`,
		head + `"bias": 3}`:                "line 3: bias must be an object",
		head + `}`:                         "line 3: not valid JSON",
		head + `"name": "a"} x`:            "line 3: not valid JSON",
		head + `"name": "a\nb"}`:           "line 3: name",
		head + `"temperature": 0}`:         "line 3: temperature is 0",
		head + `"training": 3}`:            `line 3: "training" must be an object`,

		head + `"bias": {"constant": null}}`:                   `line 3: "constant" must be a number`,
		head + `"bias": {"constant": 1e30}}`:                   "line 3: bias.constant is 1e+30",
		head + `"pegs": {"black": [0, 0]}}`:                    "line 3: \"pegs\" needs both",
		head + `"pegs": {"grey": [0, 0]}}`:                     `line 3: unknown peg "grey"`,
		head + `"pegs": {"black": [0, 0.5]}}`:                  "two whole numbers",
		head + `"pegs": {"black": [0, 0], "white": [0, 0]}}`:   "they must differ",
		head + strings.Repeat(" ", maxPlainBytes) + `"a": 1 }`: "the limit for a model file without a network",
		head + strings.Repeat(" ", maxFileBytes) + `"a": 1 }`:  "longer than",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Parse(%.90q) = %v, want an error with %q", text, err, want)
		}
	}
}

func TestLoadNamesTheFile(t *testing.T) {
	folder := t.TempDir()
	for path, want := range map[string]string{
		"genral":                             "the shipped models are general, ",
		filepath.Join(folder, "absent.json"): "no such file",
		folder:                               "is a directory",
	} {
		if _, err := Load(path); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("Load(%q) = %v, want an error with the path and %q", path, err, want)
		}
	}
}

func TestWithThetaLeavesTheOriginal(t *testing.T) {
	m := mustLoad(t, "testdata/format1.json")
	before := m.Theta()
	changed, err := m.WithTheta([]float64{1, 2, 3, 4})
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(m.Theta(), before) || !slices.Equal(changed.Theta(), []float64{1, 2, 3, 4}) || changed.Hash() == m.Hash() {
		t.Errorf("original %v, copy %v", m.Theta(), changed.Theta())
	}
	if _, err := m.WithTheta([]float64{1}); err == nil {
		t.Error("θ of the wrong length was accepted")
	}
}

func FuzzParse(f *testing.F) {
	f.Add(mustLoad(f, "testdata/format1-full.json").Bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Parse(data)
		if err != nil {
			return
		}
		if again, err := Parse(m.Bytes()); err != nil || again.Hash() != m.Hash() {
			t.Errorf("round trip of %q: %v", data, err)
		}
	})
}

func TestAnyTextKeepsItsHashWhenReadBack(t *testing.T) {
	// Every character once, in runs; then every byte, and what the reader of text files changes.
	const runLength = 1 << 14
	var texts []string
	for first := rune(0); first <= unicode.MaxRune; first += runLength {
		run := make([]rune, runLength)
		for i := range run {
			run[i] = first + rune(i)
		}
		texts = append(texts, string(run))
	}
	for b := range 256 {
		texts = append(texts, string([]byte{byte(b)}), string([]byte{'a', 0xc2, byte(b)}), string([]byte{0xef, 0xbb, byte(b)}))
	}
	texts = append(texts, "a\u00a0b", "\ufeff", "\xef\ufeff\xbb\xbf", "\xc2\ufeff\xa0", "\\\ufeffn", "a\r\nb", "\xed\xa0\x80")
	base := mustLoad(t, "testdata/format1.json")
	for _, text := range texts {
		described, err := base.WithName("a", text)
		filetest.Must(t, err)
		recorded, err := base.WithTraining(map[string]string{text: text})
		filetest.Must(t, err)
		written := []*Model{described, recorded}
		if named, err := base.WithName(text, ""); err == nil {
			written = append(written, named)
		}
		for _, m := range written {
			if again, err := Parse(m.Bytes()); err != nil || again.Hash() != m.Hash() || again.Description() != m.Description() {
				t.Fatalf("%.20q does not survive a round trip: %v", text, err)
			}
		}
	}
}

func TestFilesWithOddSpacesAreReadAsPlainOnes(t *testing.T) {
	const file = `{"format": 1, "description": "%s", "edge": {"constant": 1}}`
	want := mustParse(t, fmt.Sprintf(file, "a b")).Hash()
	for _, description := range []string{"a\u00a0b", "a \ufeffb", `a\u00a0b`, `\ufeffa b`} {
		if m := mustParse(t, fmt.Sprintf(file, description)); m.Hash() != want {
			t.Errorf("%q is read as %q", description, m.Description())
		}
	}
}
