package output

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/pipeline"
)

// A sender starts a result afresh if its download breaks off.
func TestOnlyTheLastVersionOfAResultIsPublished(t *testing.T) {
	folder := t.TempDir()
	in := &convert.Input{Pages: 1}
	in.Settings = pipeline.DefaultSettings()
	result := convert.Results(in.Settings, 1)[0]
	for _, last := range []string{"", "short", strings.Repeat("long", bufferBytes)} {
		files := Files{Base: filepath.Join(folder, "a")}
		for i, content := range []string{strings.Repeat("half", bufferBytes), last} {
			w, err := files.Create(result)
			filetest.Must(t, err)
			_, err = w.Write([]byte(content))
			filetest.Must(t, err)
			if i == 1 {
				filetest.Must(t, w.Close())
			}
		}
		path, err := files.Publish(in)
		filetest.Must(t, err)
		files.Discard()
		filetest.ExpectFiles(t, folder, "a.mask.png")
		if got := filetest.Read(t, path); string(got) != last {
			t.Errorf("published %d bytes, want the last %d", len(got), len(last))
		}
	}
}
