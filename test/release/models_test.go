package release_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"image"
	_ "image/png"
	"path/filepath"
	"testing"

	_ "golang.org/x/image/tiff"
)

const allKinds = "mask,boundary,overlay,contours,confidence"

// savedModels are files in testdata/release/models. The tests never name a
// shipped model, since that may improve under its name.
var savedModels = []string{"general", "boundary", "document", "paper", "regions", "trained"}

func savedModel(name string) string { return fixture("models", name+".json") }

// fingerprint hashes a compressed picture by its pixels, so that a better
// compressor passes, and any other result by its bytes.
func fingerprint(t *testing.T, name string, data []byte) string {
	t.Helper()
	if extension := filepath.Ext(name); extension == ".png" || extension == ".tiff" {
		picture, _, err := image.Decode(bytes.NewReader(data))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		bounds := picture.Bounds()
		data = fmt.Append(nil, bounds)
		for y := range bounds.Dy() {
			for x := range bounds.Dx() {
				r, g, b, a := picture.At(x, y).RGBA()
				data = append(data, byte(r>>8), byte(g>>8), byte(b>>8), byte(a>>8))
			}
		}
	}
	sum := sha256.Sum256(data)
	return fmt.Sprintf("%x", sum[:8])
}

func TestSavedModelsGiveTheSameResults(t *testing.T) {
	t.Parallel()
	checkListing(t, "results.txt", func(t *testing.T, b binary) []string {
		var lines []string
		for _, model := range savedModels {
			for _, infer := range []string{"map", "m3p"} {
				out := t.TempDir()
				kinds := allKinds
				if model == "document" || model == "regions" {
					if infer == "m3p" {
						continue
					}
					kinds = "mask,boundary,overlay,contours"
				}
				b.run(t, "run", fixture("pictures", "input"), "--out", out,
					"--model", savedModel(model), "--infer", infer, "--emit", kinds).Expect(t, 0)
				for name, data := range readTree(t, out) {
					lines = append(lines, fmt.Sprintf("%s %s %s %s", model, infer, name, fingerprint(t, name, data)))
				}
			}
		}
		return lines
	})
}
