// Command document times the document model against ImageMagick's blur and
// threshold, from file to file. Its arguments are folders of further scans.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/synth"
)

const (
	binary = "bin/isingd"
	rounds = 2
)

var pages = []struct {
	name          string
	width, height int
	stroke        float64
	scene         synth.Scene
}{
	{"A4 print, 150 dpi", 1240, 1754, 2, synth.Text},
	{"A5 print, 300 dpi", 1748, 2480, 4, synth.Text},
	{"A7 handwriting, 600 dpi", 1748, 2480, 8, synth.Handwriting},
}

func main() { harness.Main(run) }

func run(_ context.Context, dir string) error {
	fmt.Print("\n## The document model\n\n")
	table.Head("Page", "ImageMagick", "`isingd run --model document`", "Time ratio")
	for _, page := range pages {
		gray, _ := synth.Recipe{
			Scene: page.scene, Width: page.width, Height: page.height, Stroke: page.stroke, Invert: true, Black: 0.2, White: 0.85,
			Blur: 0.3 + page.stroke/10, Fade: 0.3, Bleed: 0.35, Stains: 0.3, Light: 0.2, Grain: 0.02, Gaussian: 0.02,
		}.Render()
		data, err := new(imageio.Encoder).AppendGray(nil, imageio.PNG, gray, imageio.Metadata{})
		if err != nil {
			return err
		}
		file := filepath.Join(dir, "page.png")
		if err := os.WriteFile(file, data, 0o600); err != nil {
			return err
		}
		if err := compare(page.name, []string{file}, dir); err != nil {
			return err
		}
	}
	for _, folder := range flag.Args() {
		files, _ := filepath.Glob(filepath.Join(folder, "*.*"))
		if len(files) == 0 {
			return fmt.Errorf("%s holds no scans", folder)
		}
		if err := compare(fmt.Sprint(len(files), " real scans"), files, dir); err != nil {
			return err
		}
	}
	return nil
}

// compare prints a row with each program's best total over the files.
func compare(name string, files []string, dir string) error {
	onEach := func(command func(file, out string) *exec.Cmd) func() error {
		return func() error {
			out, err := os.MkdirTemp(dir, "out")
			for i := 0; i < len(files) && err == nil; i++ {
				err = harness.Run(command(files[i], out))
			}
			return err
		}
	}
	best, err := harness.Alternate(rounds,
		onEach(func(file, out string) *exec.Cmd {
			return exec.Command("convert", file, "-blur", "0x2", "-threshold", "50%", filepath.Join(out, "blurred.png"))
		}),
		onEach(func(file, out string) *exec.Cmd {
			return exec.Command(binary, "run", file, "--model", "document", "--out", out)
		}))
	if err != nil {
		return err
	}
	table.Row(name, table.Duration(best[0]), table.Duration(best[1]), table.Ratio(best[1], best[0]))
	return nil
}
