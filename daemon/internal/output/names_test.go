package output

import (
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/isingd/isingd/pipeline"
)

func path(base string, page, pages int, kind pipeline.Kind, format string) string {
	return Paths(base, pipeline.Settings{Emit: []pipeline.Kind{kind}, Format: pipeline.Format(format), Contours: pipeline.ContourFormat(format)}, pages)[page]
}

func TestNames(t *testing.T) {
	for got, want := range map[string]string{
		path("out/a/b.jpg", 0, 1, pipeline.Mask, "png"):       "out/a/b.jpg.mask.png",
		path("out/b.tif", 0, 3, pipeline.Boundary, "tiff"):    "out/b.tif.0001.boundary.tiff",
		path("b.tif", 12344, 20000, pipeline.Contours, "svg"): "b.tif.12345.contours.svg",
		Numbered("a.b/scan.png", 1):                           "a.b/scan.png",
		Numbered("a.b/scan.png", 2):                           "a.b/scan~2.png",
		Numbered("a.b/scan", 10):                              "a.b/scan~10",
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestLongNamesStayLegalAndDistinct(t *testing.T) {
	seen := map[string]bool{}
	for length := 230; length <= 250; length++ {
		for _, letter := range []string{"a", "é", "語"} {
			stem := strings.Repeat(letter, length/len(letter)) + strings.Repeat("x", length%len(letter))
			for n := 1; n <= 2; n++ {
				name := filepath.Base(path(Numbered("out/"+stem+".png", n), 0, 1, pipeline.Mask, "png"))
				if len(name) > longestName || !utf8.ValidString(name) || !strings.HasSuffix(name, ".mask.png") || seen[name] {
					t.Fatalf("%d bytes of %s give %q", length, letter, name)
				}
				seen[name] = true
			}
		}
	}
}
