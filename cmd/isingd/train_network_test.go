package main

import (
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/models/synth"
)

const paintedSide = 48

// paintSet stores pictures of dark cells, whose truth is white. The files are what store
// makes of each picture, and the folder "marks" has the truth of every eighth row.
func paintSet(t *testing.T, firstSeed uint64, store func(t *testing.T, path string, gray []float32)) drawnSet {
	t.Helper()
	set := drawnSet(t.TempDir())
	for _, folder := range []string{"input", "truth", "marks"} {
		filetest.Must(t, os.Mkdir(set.path(folder), 0o777))
	}
	for seed := firstSeed; seed < firstSeed+4; seed++ {
		gray, truth := synth.Recipe{Seed: seed, Scene: synth.Cells, Invert: true, Width: paintedSide, Height: paintedSide, Black: 0.3, White: 0.7, Gaussian: 0.1}.Render()
		store(t, set.path(fmt.Sprint("input/", seed)), gray.Pix)
		for folder, rowsApart := range map[string]int{"truth": 1, "marks": 8} {
			writePNG(t, set.path(fmt.Sprint(folder, "/", seed)), func(i int) color.Color {
				if i/paintedSide%rowsApart > 0 {
					return color.Transparent
				}
				return color.Gray{255 - 255*truth.Pix[i]}
			})
		}
	}
	return set
}

func writePNG(t *testing.T, path string, at func(i int) color.Color) {
	t.Helper()
	picture := image.NewNRGBA64(image.Rect(0, 0, paintedSide, paintedSide))
	for i := range paintedSide * paintedSide {
		picture.Set(i%paintedSide, i/paintedSide, at(i))
	}
	file, err := os.Create(path + ".png")
	filetest.Must(t, err)
	filetest.Must(t, png.Encode(file, picture))
	filetest.Must(t, file.Close())
}

func inGray(white float32) func(*testing.T, string, []float32) {
	return func(t *testing.T, path string, gray []float32) {
		writePNG(t, path, func(i int) color.Color { return color.Gray16{uint16(white * gray[i])} })
	}
}

// inHue keeps the luma the same throughout.
func inHue(t *testing.T, path string, gray []float32) {
	writePNG(t, path, func(i int) color.Color {
		return color.NRGBA{uint8(255 * gray[i]), uint8(255 * (0.8 - gray[i]*0.299/0.587)), 90, 255}
	})
}

// inBands stores floats far outside 0:1, of which only the last band shows anything.
func inBands(bands int) func(*testing.T, string, []float32) {
	return func(t *testing.T, path string, gray []float32) {
		file := fmt.Appendf([]byte("\x93NUMPY\x01\x00\x76\x00"), "%-117s\n",
			fmt.Sprintf("{'descr': '<f4', 'fortran_order': False, 'shape': (%d, %[1]d, %d), }", paintedSide, bands))
		for i := range bands * len(gray) {
			value := float32(1000 + i*i%97)
			if i%bands == bands-1 {
				value = 30*gray[i/bands] - 40
			}
			file = binary.LittleEndian.AppendUint32(file, math.Float32bits(value))
		}
		filetest.Must(t, os.WriteFile(path+".npy", file, 0o666))
	}
}

func (d drawnSet) trainNetwork(flags ...string) []string {
	return append([]string{"train", "--network", "--input", d.path("input"), "--truth", d.path("truth"), "--out", d.path("mine.json"), "--steps", "150"}, flags...)
}

func (d drawnSet) expectGood(t *testing.T, model string, flags ...string) {
	t.Helper()
	if images, wrong := d.evaluate(t, append(flags, "--model", model)...); images != 4 || wrong > 0.03 {
		t.Errorf("%.2f%% of %d pictures are wrong with %q", 100*wrong, images, flags)
	}
}

func TestANetworkLearnsFromScribblesAndReadsAnyDepth(t *testing.T) {
	set, twelveBits := paintSet(t, 1, inGray(65535)), paintSet(t, 11, inGray(4095))
	model := set.path("mine.json")
	out := clitest.Run(t, set.trainNetwork("--scribbles", "--truth", set.path("marks"))...).Expect(t, 0, "training the network done", "step=150/150")
	if !strings.Contains(out.Stdout, "Held-out parts") || !strings.Contains(out.Stdout, "the exact solve") || strings.Contains(out.Stderr, "WARN") {
		t.Errorf("report:\n%s%s", out.Stderr, out.Stdout)
	}
	twelveBits.expectGood(t, model)
	twelveBits.expectGood(t, model, "--scribbles", "--truth", twelveBits.path("marks"), "--report", twelveBits.path("report.html"))
	run := []string{"run", twelveBits.path("input"), "--model", model, "--out", set.path("out")}
	if log := clitest.Run(t, append(run, "--emit", "mask,probability", "--sensitivity", "0.5")...).Expect(t, 0).Stderr; strings.Contains(log, "--range") {
		t.Errorf("12 bits get a warning: %s", log)
	}
	if files, _ := filepath.Glob(set.path("out/*.png.probability.png")); len(files) != 4 {
		t.Errorf("probabilities: %q", files)
	}
	clitest.Run(t, append(run, "--emit", "confidence")...).Expect(t, 2, "--planar")
}

func TestANetworkReadsColourAndSaysWhenItGetsGray(t *testing.T) {
	set, gray := paintSet(t, 1, inHue), paintSet(t, 11, inGray(65535))
	model := set.path("mine.json")
	clitest.Run(t, set.trainNetwork("--planar")...).Expect(t, 0)
	fresh := paintSet(t, 11, inHue)
	fresh.expectGood(t, model)
	fresh.expectGood(t, model, "--infer", "m3p")
	clitest.Run(t, "run", gray.path("input"), "--channel", "green", "--model", model, "--out", set.path("out")).Expect(t, 0, "trained on colour, but the picture is gray")
}

func TestANetworkReadsBandsAndRefusesOthers(t *testing.T) {
	set := paintSet(t, 1, inBands(6))
	model := set.path("mine.json")
	clitest.Run(t, set.trainNetwork()...).Expect(t, 0)
	paintSet(t, 11, inBands(6)).expectGood(t, model)
	other := paintSet(t, 11, inBands(5))
	clitest.Run(t, "run", other.path("input"), "--model", model, "--out", set.path("out")).Expect(t, 1, "11.npy", "has 5 channels, but 6 are needed")
	clitest.Run(t, other.trainNetwork("--model", model)...).Expect(t, 1, "11.npy", "has 5 channels, but 6 are needed")
}

func TestAnInterruptedNetworkIsKeptAndResumed(t *testing.T) {
	set := paintSet(t, 1, inGray(65535))
	clitest.Run(t, set.trainNetwork("--resume")...).Expect(t, 2, "--resume", "mine.json.checkpoint")
	long := set.trainNetwork("--steps", "100000")
	for _, flags := range [][]string{nil, {"--resume"}} {
		process := clitest.Start(t, clitest.Command(t, append(long, flags...)...))
		process.UntilLogged("left=")
		process.Signal(os.Interrupt)
		log := process.Wait().Expect(t, 0, "interrupted=true", "run the same command again").Stderr
		if fromFirstStep := strings.Contains(log, "step=1/"); fromFirstStep != (flags == nil) {
			t.Errorf("with %q:\n%s", flags, log)
		}
	}
	if file := set.read(t, "mine.json"); !strings.Contains(file, `"interrupted": true`) || !strings.Contains(file, `"format": 2`) {
		t.Errorf("the model starts with %.1500s", file)
	}
	clitest.Run(t, set.trainNetwork("--resume")...).Expect(t, 1, "cannot resume", "--steps")
	clitest.Run(t, set.trainNetwork()...).Expect(t, 0, "starting afresh")
	if left, _ := filepath.Glob(set.path("mine.json*")); len(left) != 1 {
		t.Errorf("files after a complete training: %q", left)
	}
}

func TestFlagsThatDoNotGoWithANetworkOrWithoutOne(t *testing.T) {
	set := drawSet(t)
	for _, flag := range []string{"--scribbles", "--steps=5", "--planar", "--upright", "--resume"} {
		clitest.Run(t, set.args("train", flag)...).Expect(t, 2, "needs --network")
	}
	clitest.Run(t, set.trainNetwork("--method", "ml")...).Expect(t, 2, "--method does not apply")
	run := []string{"run", set.path("input"), "--out", set.path("out")}
	clitest.Run(t, append(run, "--emit", "probability")...).Expect(t, 2, "model general has none")
	clitest.Run(t, append(run, "--sensitivity", "1.5")...).Expect(t, 2, "sensitivity")
	clitest.Run(t, append(run, "--sensitivity", "-0.5", "--model", "paper")...).Expect(t, 2, "no effect on model paper")
}
