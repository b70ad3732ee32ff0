package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/synth"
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

func (b *bench) document() error {
	table.Head("Page", "ImageMagick", "`isingd run --model document`", "Time ratio")
	for _, page := range pages {
		gray, _ := synth.Recipe{
			Scene: page.scene, Width: page.width, Height: page.height, Stroke: page.stroke, Invert: true, Black: 0.2, White: 0.85,
			Blur: 0.3 + page.stroke/10, Fade: 0.3, Bleed: 0.35, Stains: 0.3, Light: 0.2, Grain: 0.02, Gaussian: 0.02,
		}.Render()
		data := harness.Must(new(imageio.Encoder).AppendGray(nil, imageio.PNG, gray, imageio.Metadata{}))
		file := b.write("page.png", data)
		if err := b.documentRow(page.name, file); err != nil {
			return err
		}
	}
	if *scanFolder == "" {
		return nil
	}
	files, _ := filepath.Glob(filepath.Join(*scanFolder, "*.*"))
	if len(files) == 0 {
		return fmt.Errorf("%s holds no scans", *scanFolder)
	}
	return b.documentRow(fmt.Sprint(len(files), " real scans"), files...)
}

// documentRow prints each program's best total, with one process for each file.
func (b *bench) documentRow(name string, files ...string) error {
	onEach := func(work func(file string) func() error) func() error {
		return func() error {
			err := os.RemoveAll(b.path("out"))
			for i := 0; i < len(files) && err == nil; i++ {
				err = work(files[i])()
			}
			return err
		}
	}
	best, err := harness.Alternate(2, onEach(b.imageMagick), onEach(func(file string) func() error {
		return b.command(nil, *binary, b.runArgs(file, "--model", "document")...)
	}))
	if err != nil {
		return err
	}
	table.Row(name, table.Duration(best[0]), table.Duration(best[1]), table.Ratio(best[1], best[0]))
	return nil
}
