package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/synth"
)

type instance struct {
	name string
	grid func(ctx context.Context) (*ising.Grid, error)
}

func builtIn() []instance {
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
	return []instance{
		potts("Gaussian noise 0.5", shapes(400, synth.Recipe{Gaussian: 0.5}), 0.3),
		potts("Gaussian noise 0.5", shapes(1024, synth.Recipe{Gaussian: 0.5}), 0.3),
		potts("Gaussian noise 1", shapes(1024, synth.Recipe{Gaussian: 1}), 0.5),
		potts("10% flips", shapes(1024, synth.Recipe{Impulse: 0.2}), 0.4),
		potts("25% flips", shapes(1024, synth.Recipe{Impulse: 0.5}), 0.55),
		potts("pink noise 1:6", shapes(1024, synth.Recipe{Pink: 6}), 0.2),
		potts("Gaussian noise 1, smoothed too much", shapes(400, synth.Recipe{Gaussian: 1}), 3),
		potts("Gaussian noise 0.2, hardly smoothed", shapes(1024, synth.Recipe{Gaussian: 0.2}), 0.05),
		potts("no noise", shapes(1024, synth.Recipe{}), 0.3),
		potts("nothing but noise", noise, 0.5),
		shipped("regions", "Gaussian noise 1", shapes(1024, synth.Recipe{Gaussian: 1})),
		shipped("regions", "25% flips", shapes(1024, synth.Recipe{Impulse: 0.5})),
		shipped("regions", "probability map", vessels),
		shipped("document", "stained page", page),
	}
}

// potts costs a pixel its distance from its label, and every cut edge the same.
func potts(name string, recipe synth.Recipe, edge float32) instance {
	return instance{fmt.Sprintf("Potts %v, %s", edge, name), func(context.Context) (*ising.Grid, error) {
		picture, _ := recipe.Render()
		g := family.NewGrid(picture.Width, picture.Height, func(int, int) float32 { return edge }, func(int) float32 { return 0 })
		for _, gray := range picture.Pix {
			g.Field = append(g.Field, 0.5-gray)
		}
		return g, nil
	}}
}

func shipped(model, name string, recipe synth.Recipe) instance {
	return instance{fmt.Sprintf("`%s`, %s", model, name), func(ctx context.Context) (*ising.Grid, error) {
		picture, _ := recipe.Render()
		return weigh(ctx, model, picture)
	}}
}

func fromFiles(model string, paths []string) (instances []instance) {
	for _, path := range paths {
		instances = append(instances, instance{filepath.Base(path), func(ctx context.Context) (*ising.Grid, error) {
			data, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			file, err := imageio.Open(data, imageio.Options{})
			if err != nil {
				return nil, err
			}
			var picture imageio.Gray
			if _, err := new(imageio.Decoder).Decode(ctx, file, 0, &picture); err != nil {
				return nil, err
			}
			return weigh(ctx, model, &picture)
		}})
	}
	return instances
}

func weigh(ctx context.Context, name string, picture *imageio.Gray) (*ising.Grid, error) {
	model, err := models.Load(name)
	if err != nil {
		return nil, err
	}
	if !model.GraphCut() {
		return nil, fmt.Errorf("model %s is not solved by graph cut", name)
	}
	g := new(ising.Grid)
	return g, new(models.Weigher).Weigh(ctx, model, picture, g)
}
