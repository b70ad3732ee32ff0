// Command document times the document model against ImageMagick's blur and
// threshold, from file to file. Its arguments are folders of further scans.
package main

import (
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/synth"
)

const (
	binary = "bin/isingd"
	rounds = 2
	target = 10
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

func main() {
	if err := run(os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

func run(folders []string) error {
	dir, err := os.MkdirTemp("", "bench-document")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	fmt.Println("\n## The document model\n\n| Page | ImageMagick | `isingd run --model document` | Time ratio | Target |\n| --- | --- | --- | --- | --- |")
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
	for _, folder := range folders {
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

// compare prints a row with each program's best total over the files. They take
// turns, so that a change in the machine's load affects both.
func compare(name string, files []string, dir string) error {
	out := filepath.Join(dir, "out")
	var best [2]time.Duration
	for round := range rounds {
		if err := os.RemoveAll(out); err != nil {
			return err
		}
		for k := range best {
			start := time.Now()
			for _, file := range files {
				command := exec.Command("convert", file, "-blur", "0x2", "-threshold", "50%", filepath.Join(dir, "blurred.png"))
				if k == 1 {
					command = exec.Command(binary, "run", file, "--model", "document", "--out", out)
				}
				if output, err := command.CombinedOutput(); err != nil {
					return fmt.Errorf("%s: %w\n%s", command, err, output)
				}
			}
			if took := time.Since(start); round == 0 || took < best[k] {
				best[k] = took
			}
		}
	}
	ratio := best[1].Seconds() / best[0].Seconds()
	verdict := table.Verdict(fmt.Sprintf("≤ %d×", target), ratio <= target)
	fmt.Printf("| %s | %.2f s | %.2f s | %.1f× | %s |\n", name, best[0].Seconds(), best[1].Seconds(), ratio, verdict)
	return nil
}
