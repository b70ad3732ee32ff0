package release_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"image"
	_ "image/png"
	"path/filepath"
	"slices"
	"testing"

	_ "golang.org/x/image/tiff"
)

const smallSide = 24

// noisyDisc returns a PPM file of a bright disc on a dark ground. Each channel
// has its own noise. The fixtures depend on these very bytes.
func noisyDisc(seed byte, side int) []byte {
	file := fmt.Appendf(nil, "P6\n%d %d\n255\n", side, side)
	for y := range side {
		for x := range side {
			dx, dy, radius := x-side/2, y-side/2, side/3
			level := byte(10)
			if dx*dx+dy*dy < radius*radius {
				level = 70
			}
			noise := sha256.Sum256([]byte{seed, byte(x), byte(y)})
			for _, n := range noise[:3] {
				file = append(file, level+n/3*2)
			}
		}
	}
	return file
}

// twoPages returns a PPM file with two pictures.
func twoPages(side int) []byte { return slices.Concat(noisyDisc(2, side), noisyDisc(3, side)) }

func truncatedPicture() []byte { return noisyDisc(4, smallSide)[:100] }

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

// listResults returns a line for each file below a folder, with its fingerprint.
func listResults(t *testing.T, prefix, folder string) []string {
	t.Helper()
	var lines []string
	for name, data := range readTree(t, folder) {
		lines = append(lines, fmt.Sprintf("%s: %s %s", prefix, name, fingerprint(t, name, data)))
	}
	return lines
}
