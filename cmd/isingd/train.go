package main

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/isingd/isingd/internal/cli"
	"github.com/isingd/isingd/internal/outfile"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/models/train"
)

var trainCommand = &cli.Command{
	Name:     "train",
	Synopsis: "--input DIR --truth DIR --out FILE [--model START] [--method mm|ml] [--lambda L]",
	Summary:  "Fit a model to pictures and their true masks",
	Description: `Fits the parameters of the model START, by maximum margin or maximum likelihood,
then searches around the result for fewer wrong pixels. It prints the error on
held-out pictures beside the start's. Truth is white from 128 up.

The same pictures and settings give the same file on one kind of CPU. Ctrl-C
keeps the best model so far.`,
	Examples: []string{
		"isingd train --input data/input --truth data/truth --out mine.json",
		"isingd train --input cells --truth masks --out cells.json --model regions --add field.constant,field.difference",
		"isingd train --input scans --truth ink --out archive.json --model document --finish f",
	},
	Graceful: true,
	New: func() cli.Action {
		o := train.DefaultOptions(train.MaxMargin)
		return &trainAction{
			Model: models.Default, Method: string(o.Method), Lambda: o.Lambda,
			EdgeLoss: o.Loss.Edge, BoundaryLoss: o.Loss.Boundary, PixelLoss: o.Loss.Pixel, Passes: o.Passes, Gap: o.Gap,
			Finish: string(o.Finish), Step: o.Step, Positive: string(o.Positive), Pixels: o.Pixels, Holdout: o.Holdout, Seed: o.Seed, Workers: runtime.GOMAXPROCS(0),
		}
	},
}

type trainAction struct {
	pairFlags
	Out         string   `flag:"out" arg:"FILE" required:"true" help:"the model file to write"`
	Name        string   `flag:"name" arg:"TEXT" default:"the file's" help:"the new model's name"`
	Description string   `flag:"description" arg:"TEXT" help:"what pictures the new model is for"`
	Model       string   `flag:"model" arg:"START" help:"the shipped model or model file that gives the features"`
	Add         []string `flag:"add" arg:"LIST" help:"further features to fit, such as field.constant"`

	Method       string  `flag:"method" choices:"mm,ml,none" help:"maximum margin, maximum likelihood, or only the last stage"`
	Lambda       float64 `flag:"lambda" arg:"L" min:"1e-9" max:"1e12" help:"the penalty on large parameters"`
	Patches      []int   `flag:"patch" arg:"LIST" min:"0" default:"0 for mm, 8 for ml" help:"the sides of the squares to train on; 0 is the whole picture"`
	EdgeLoss     float64 `flag:"edge-loss" arg:"V" min:"0" max:"1e6" help:"the margin for a boundary where the truth has none"`
	BoundaryLoss float64 `flag:"boundary-loss" arg:"V" min:"0" max:"1e6" help:"the margin for a missed boundary"`
	PixelLoss    float64 `flag:"pixel-loss" arg:"V" min:"0" max:"1e6" help:"the margin for a wrong pixel that has a bias or field"`
	Passes       int     `flag:"passes" arg:"N" min:"1" help:"the most passes over the data"`
	Gap          float64 `flag:"gap" arg:"SHARE" min:"0" max:"1" help:"stop once the objective is proven this close to its least"`

	Finish   string  `flag:"finish" choices:"auto,pixels,relative,f,off" help:"what the last stage improves; auto is pixels, if over 0.2% are wrong"`
	Trials   int     `flag:"trials" arg:"N" min:"1" default:"40 for each parameter" help:"the models that the last stage tries"`
	Step     float64 `flag:"step" arg:"SHARE" min:"1e-6" max:"10" help:"how far its first trials move the weights"`
	Positive string  `flag:"positive" choices:"auto,black,white" help:"the colour that F and IoU are about; auto takes the rarer in the truth"`

	Pixels  int     `flag:"sample" arg:"N" min:"1" max:"1000000000" help:"about the most pixels to train on; larger sets are sampled"`
	Holdout float64 `flag:"holdout" arg:"SHARE" min:"0" max:"0.9" help:"the pictures kept aside for the report"`
	Seed    uint64  `flag:"seed" arg:"N" help:"decides every random choice"`
	Workers int     `flag:"workers" arg:"N" min:"1" max:"4096" default:"the CPUs allowed" help:"threads that compute"`
	readFlags
}

func (a *trainAction) options(call *cli.Call) train.Options {
	o := train.DefaultOptions(train.Method(a.Method))
	if a.Patches != nil {
		o.Patches = a.Patches
	}
	o.Add, o.Lambda, o.Passes, o.Gap = a.Add, a.Lambda, a.Passes, a.Gap
	o.Loss = train.Loss{Edge: a.EdgeLoss, Boundary: a.BoundaryLoss, Pixel: a.PixelLoss}
	o.Finish, o.Trials, o.Step, o.Positive = train.Goal(a.Finish), a.Trials, a.Step, score.Class(a.Positive)
	o.Pixels, o.Holdout, o.Seed, o.Workers = a.Pixels, a.Holdout, a.Seed, a.Workers
	o.Progress, o.Warn = train.LogProgress(call.Log), func(message string) { call.Log.Warn(message) }
	return o
}

func (a *trainAction) Run(ctx context.Context, call *cli.Call) error {
	options := a.options(call)
	options.Name = cmp.Or(a.Name, strings.TrimSuffix(filepath.Base(a.Out), ".json"))
	options.Description, options.Read, options.InvertTruth = a.Description, a.reading(), a.InvertTruth
	start, err := a.loadModel(a.Model)
	if err == nil {
		err = options.Check(start)
	}
	if err != nil {
		return cli.Usagef("%w", err)
	}
	set, err := a.open(call, a.pairFlags)
	if err != nil {
		return err
	}
	if err := errors.Join(set.Faults...); err != nil {
		return err
	}
	if err := outfile.Check(a.Out); err != nil {
		return cli.Usagef("%w", err)
	}
	result, err := train.Run(ctx, set.Sources(a.InvertTruth), start, options)
	if err != nil {
		return err
	}
	// Saving first keeps the model if a second Ctrl-C ends the comparison.
	if !outfile.IsStream(a.Out) {
		if err := outfile.Write(a.Out, result.Model.Bytes()); err != nil {
			return err
		}
	}
	call.Log.Info("scoring the best model found", "file", a.Out, "interrupted", result.Record.Interrupted)
	comparison, err := result.Compare(context.WithoutCancel(ctx))
	if err != nil {
		return err
	}
	return cmp.Or(outfile.Write(a.Out, result.Model.Bytes()), comparison.WriteTable(tableOutput(call, a.Out)))
}
