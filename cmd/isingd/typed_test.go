package main

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/isingd/isingd/internal/testing/clitest"
)

func TestTypedFilesLoadHoweverSaved(t *testing.T) {
	const model = `{"format": 1, "name": "typed",
		"edge": {"constant": 20.2, "difference": -170}, "bias": {"constant": 11.52, "difference": -23.1}}`
	wide := func(order binary.ByteOrder) func(string) []byte {
		return func(text string) []byte {
			data, _ := binary.Append(nil, order, utf16.Encode([]rune("\ufeff"+text)))
			return data
		}
	}
	for name, save := range map[string]func(string) []byte{
		"mark":     func(text string) []byte { return []byte("\ufeff" + text) },
		"CRLF":     func(text string) []byte { return []byte(strings.ReplaceAll(text, "\n", "\u00a0 \r\n")) },
		"UTF-16LE": wide(binary.LittleEndian),
		"UTF-16BE": wide(binary.BigEndian),
	} {
		t.Run(name, func(t *testing.T) {
			modelPath, settingsPath := filepath.Join(t.TempDir(), "model.json"), filepath.Join(t.TempDir(), "settings")
			for path, text := range map[string]string{modelPath: model, settingsPath: "ISINGD_INVERT = true\nISINGD_MODEL=" + modelPath + "\n"} {
				if err := os.WriteFile(path, save(text), 0o666); err != nil {
					t.Fatal(err)
				}
			}
			mask := clitest.Pipe(t, []byte("P5 2 1 255\n\x00\xff"), "stream", "--env-file", settingsPath).Expect(t, 0).Stdout
			if !strings.Contains(mask, "Model: typed") || !strings.HasSuffix(mask, "\xff\x00") {
				t.Errorf("mask = %q, want the inverse by the model in the file", mask)
			}
		})
	}
}
