package main

import (
	"context"
	"runtime"
	"strings"

	"github.com/isingd/isingd/internal/cli"
	"github.com/isingd/isingd/models/synth"
)

var synthCommand = &cli.Command{
	Name:     "synth",
	Synopsis: "--out DIR",
	Summary:  "Draw damaged pictures with known truth",
	Description: `Writes DIR/input and DIR/truth, ready for train and eval. The same settings
give the same files on one kind of CPU. Runs with different names can fill one folder.

The presets are ` + strings.Join(synth.Presets(), ", ") + `.

The scenes are ` + strings.Join(synth.Scenes(), ", ") + `.

The effects are ` + strings.Join(synth.Effects(), ", ") + `.`,
	Examples: []string{
		"isingd synth --out data",
		"isingd synth --out data --preset clean --scene text --effect blur=0.8,gaussian=0.1:0.3",
	},
	New: func() cli.Action {
		return &synthAction{Preset: "mixed", Count: 40, Seed: 1, Workers: runtime.GOMAXPROCS(0)}
	},
}

type synthAction struct {
	Out     string           `flag:"out" arg:"DIR" required:"true" help:"where the folders input and truth go"`
	Preset  string           `flag:"preset" arg:"NAME" help:"the family of pictures, which the flags below override"`
	Count   int              `flag:"count" arg:"N" min:"1" max:"1000000" help:"how many pictures to draw"`
	Seed    uint64           `flag:"seed" arg:"N" help:"which pictures of the family to draw"`
	Name    string           `flag:"name" arg:"TEXT" default:"PRESET-SEED" help:"how the files' names start"`
	Size    synth.Size       `flag:"size" arg:"WxH" help:"the size of every picture"`
	Scene   string           `flag:"scene" arg:"NAME" help:"what to draw"`
	Stroke  float64          `flag:"stroke" arg:"PIXELS" min:"1" max:"100" help:"the typical width of lines and letters' stems"`
	Objects string           `flag:"objects" choices:"white,black" help:"the colour of what is drawn"`
	Effects []synth.Strength `flag:"effect" arg:"LIST" help:"strengths of damage, each NAME=VALUE or NAME=LOW:HIGH"`
	Workers int              `flag:"workers" arg:"N" min:"1" max:"4096" default:"the CPUs allowed" help:"threads that compute"`
}

func (a *synthAction) Run(_ context.Context, call *cli.Call) error {
	batch := synth.Batch{
		Preset: a.Preset, Seed: a.Seed, Count: a.Count, Name: a.Name, Size: a.Size,
		Scene: synth.Scene(a.Scene), Stroke: a.Stroke, Objects: a.Objects, EffectChanges: a.Effects,
	}
	recipes, err := batch.Recipes()
	if err != nil {
		return cli.Usagef("%w", err)
	}
	if err := batch.Write(a.Out, recipes, a.Workers); err != nil {
		return err
	}
	call.Log.Info("wrote pictures and their truth", "count", a.Count, "folder", a.Out)
	return nil
}
