package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/synth"
)

func builtInRows() {
	shapes := func(side int, r synth.Recipe) synth.Recipe {
		r.Seed, r.Scene, r.Width, r.Height = 1, synth.Shapes, side, side
		return r
	}
	vessels := synth.Recipe{Seed: 1, Scene: synth.Vessels, Width: 1024, Height: 1024, Blur: 1.5, Grain: 0.15, Squash: 8}
	page := synth.Recipe{
		Seed: 1, Scene: synth.Page, Width: 1700, Height: 2200, Invert: true, Black: 0.2, White: 0.85,
		Fade: 0.4, Blur: 0.8, Bleed: 0.3, Stains: 0.3, Grain: 0.04, Light: 0.3, Gaussian: 0.03,
	}
	noise := synth.Recipe{Seed: 1, Scene: synth.Blank, Width: 256, Height: 256, Black: 0.5, Gaussian: 0.5}
	pottsRow("Gaussian noise 0.5", shapes(400, synth.Recipe{Gaussian: 0.5}), 0.3)
	pottsRow("Gaussian noise 0.5", shapes(1024, synth.Recipe{Gaussian: 0.5}), 0.3)
	pottsRow("Gaussian noise 1", shapes(1024, synth.Recipe{Gaussian: 1}), 0.5)
	pottsRow("10% flips", shapes(1024, synth.Recipe{Impulse: 0.2}), 0.4)
	pottsRow("25% flips", shapes(1024, synth.Recipe{Impulse: 0.5}), 0.55)
	pottsRow("pink noise 1:6", shapes(1024, synth.Recipe{Pink: 6}), 0.2)
	pottsRow("Gaussian noise 1, smoothed too much", shapes(400, synth.Recipe{Gaussian: 1}), 3)
	pottsRow("Gaussian noise 0.2, hardly smoothed", shapes(1024, synth.Recipe{Gaussian: 0.2}), 0.05)
	pottsRow("no noise", shapes(1024, synth.Recipe{}), 0.3)
	pottsRow("nothing but noise", noise, 0.5)
	shippedRow("regions", "Gaussian noise 1", shapes(1024, synth.Recipe{Gaussian: 1}))
	shippedRow("regions", "25% flips", shapes(1024, synth.Recipe{Impulse: 0.5}))
	shippedRow("regions", "probability map", vessels)
	shippedRow("document", "stained page", page)
}

// pottsRow costs a pixel its distance from its label, and every cut edge the same.
func pottsRow(name string, recipe synth.Recipe, edge float32) {
	picture, _ := recipe.Render()
	g := family.NewGrid(picture.Width, picture.Height, func(int, int) float32 { return edge }, func(int) float32 { return 0 })
	for _, gray := range picture.Pix {
		g.Field = append(g.Field, 0.5-gray)
	}
	compare(fmt.Sprintf("Potts %v, %s", edge, name), g)
}

func shippedRow(model, name string, recipe synth.Recipe) {
	picture, _ := recipe.Render()
	compare(fmt.Sprintf("`%s`, %s", model, name), weigh(model, picture))
}

func fileGrid(model, path string) *ising.Grid {
	defer harness.Annotate(filepath.Base(path))
	file := harness.Must(imageio.Open(harness.Must(os.ReadFile(path)), imageio.Options{}))
	var picture imageio.Gray
	harness.Must(new(imageio.Decoder).Decode(context.Background(), file, 0, &picture))
	return weigh(model, &picture)
}

func weigh(name string, picture *imageio.Gray) *ising.Grid {
	model := harness.Must(models.Load(name))
	if !model.GraphCut() {
		harness.Fatalf("model %s is not solved by graph cut", name)
	}
	g := new(ising.Grid)
	harness.Check(new(models.Weigher).Weigh(context.Background(), model, picture, g))
	return g
}
