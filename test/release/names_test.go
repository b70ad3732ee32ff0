package release_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/isingd/isingd/internal/testing/filetest"
)

func TestResultNamesAndFormatsStay(t *testing.T) {
	t.Parallel()
	checkListing(t, "names.txt", func(t *testing.T, b binary) []string {
		in := t.TempDir()
		writeTree(t, in, map[string][]byte{"one.ppm": noisyDisc(1, smallSide), "sub/two.ppm": twoPages(smallSide)})
		var lines []string
		for _, format := range []string{"png", "pbm", "pgm", "tiff", "y4m", "raw", "png --contours svg"} {
			flags := append([]string{"--model", savedModel("general"), "--format"}, strings.Fields(format)...)
			files, frames := t.TempDir(), t.TempDir()
			b.run(t, append([]string{"run", in, "--out", files, "--emit", allKinds}, flags...)...).Expect(t, 0)
			b.pipe(t, twoPages(smallSide), append([]string{"stream", "--out", frames, "--emit", allKinds}, flags...)...).Expect(t, 0)
			lines = append(lines, listResults(t, "run "+format, files)...)
			lines = append(lines, listResults(t, "stream "+format, frames)...)
		}
		for _, format := range []string{"pbm", "pgm", "y4m", "raw"} {
			stdout := b.pipe(t, twoPages(smallSide), "stream", "--model", savedModel("general"), "--format", format).Expect(t, 0).Stdout
			lines = append(lines, fmt.Sprintf("stream %s: stdout %s", format, fingerprint(t, "stdout", []byte(stdout))))
		}
		return lines
	})
}

func TestNamesOfMovedAndClashingInputsStay(t *testing.T) {
	t.Parallel()
	checkListing(t, "folders.txt", func(t *testing.T, b binary) []string {
		var lines []string
		list := func(prefix, folder string) {
			for name := range readTree(t, folder) {
				lines = append(lines, prefix+": "+name)
			}
		}
		for _, after := range []string{"move", "delete"} {
			root := t.TempDir()
			in, out := filepath.Join(root, "in"), filepath.Join(root, "out")
			// The second round brings other files under the same names.
			for round := range 2 {
				writeTree(t, in, map[string][]byte{
					"one.ppm": noisyDisc(byte(round), smallSide), "sub/two.ppm": twoPages(smallSide + round), "sub/cut.ppm": truncatedPicture()[:50+round],
				})
				watcher := b.start(t, append([]string{"watch", in, "--out", out, "--after", after}, withoutDelay...)...)
				watcher.Until("the inputs are gone", func() bool { return len(filetest.Files(in)) == 0 })
				watcher.Stop().Expect(t, 0)
			}
			list("watch --after "+after, out)
			for line := range strings.Lines(string(filetest.Read(t, filepath.Join(out, "failed", "sub", "cut.ppm.error.txt")))) {
				if key, value, _ := strings.Cut(strings.TrimSpace(line), ": "); key == "reason" {
					lines = append(lines, "error.txt: reason "+value)
				} else {
					lines = append(lines, "error.txt: "+key)
				}
			}
		}

		root, out := t.TempDir(), t.TempDir()
		long := strings.Repeat("x", 250) + ".ppm"
		writeTree(t, root, map[string][]byte{
			"a/same.ppm": noisyDisc(1, smallSide), "b/same.ppm": noisyDisc(2, smallSide), "a/" + long: noisyDisc(3, smallSide), "c/direct.ppm": noisyDisc(4, smallSide),
		})
		b.run(t, "run", filepath.Join(root, "a"), filepath.Join(root, "b"), filepath.Join(root, "c", "direct.ppm"), "--out", out).Expect(t, 0)
		list("run", out)

		out = t.TempDir()
		b.run(t, "synth", "--out", out, "--count", "1", "--size", "32x32").Expect(t, 0)
		list("synth", out)
		return lines
	})
}
