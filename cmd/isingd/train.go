package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/isingd/isingd/cmd/isingd/internal/outfile"
	"github.com/isingd/isingd/internal/cli"
	"github.com/isingd/isingd/internal/quote"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/models/train"
)

var trainCommand = &cli.Command{
	Name:     "train",
	Synopsis: "--input DIR --truth DIR --out FILE [--network [--scribbles] [--steps N]] [--model START]",
	Summary:  "Fit a model to pictures and their true masks",
	Description: `With --network, trains a small network on a few masks or scribbles, in a minute
or two. If the model START has a network, that one is fine-tuned. Without
--network, fits only the parameters of START, by maximum margin or maximum
likelihood and a search for fewer wrong pixels.

It prints the error on held-out pictures, or parts of them, beside the start's.
Truth is black and white, or labels in which 0 is black. A model that is worse
than its start, or predicts one colour, is written to FILE.rejected instead, and
the exit status is 1.

The same pictures and settings give the same file on one kind of CPU. Ctrl-C
keeps the best model so far. The same command then resumes a network's training,
from FILE.checkpoint.`,
	Examples: []string{
		"isingd train --network --input pictures --truth masks --out mine.json",
		"isingd train --network --scribbles --input pictures --truth marks --out mine.json",
		"isingd train --input data/input --truth data/truth --out mine.json",
		"isingd train --input cells --truth masks --out cells.json --model regions --add field.constant,field.difference",
		"isingd train --input scans --truth ink --out archive.json --model document --finish f",
	},
	Graceful: true,
	New: func() cli.Action {
		o := train.DefaultOptions(train.MaxMargin)
		return &trainAction{
			Model: models.Default, Method: o.Method, Lambda: o.Lambda, Passes: o.Passes, Gap: o.Gap,
			EdgeLoss: o.Loss.Edge, BoundaryLoss: o.Loss.Boundary, PixelLoss: o.Loss.Pixel,
			Finish: o.Finish, Step: o.Step, Positive: o.Positive,
			Pixels: o.Pixels, Holdout: o.Holdout, Seed: o.Seed, Workers: runtime.GOMAXPROCS(0),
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

	networkFlags

	Method       train.Method `flag:"method" choices:"mm,ml,none" help:"maximum margin, maximum likelihood, or only the last stage"`
	Lambda       float64      `flag:"lambda" arg:"L" min:"1e-9" max:"1e12" help:"the penalty on large parameters"`
	Patches      []int        `flag:"patch" arg:"LIST" min:"0" default:"0 and a few of 8 for mm, 8 for ml" help:"the sides of the squares to train on; 0 is the whole picture"`
	EdgeLoss     float64      `flag:"edge-loss" arg:"V" min:"0" max:"1e6" help:"the margin for a boundary where the truth has none"`
	BoundaryLoss float64      `flag:"boundary-loss" arg:"V" min:"0" max:"1e6" help:"the margin for a missed boundary"`
	PixelLoss    float64      `flag:"pixel-loss" arg:"V" min:"0" max:"1e6" help:"the margin for a wrong pixel that has a bias or field"`
	Passes       int          `flag:"passes" arg:"N" min:"1" help:"the most passes over the data"`
	Gap          float64      `flag:"gap" arg:"SHARE" min:"0" max:"1" help:"stop once the objective is proven this close to its least"`

	Finish   train.Goal  `flag:"finish" choices:"auto,pixels,relative,f,off" help:"what the last stage improves; auto is pixels, if over 0.2% are wrong and the gain is safe"`
	Trials   int         `flag:"trials" arg:"N" min:"1" default:"40 for each parameter" help:"the models that the last stage tries"`
	Step     float64     `flag:"step" arg:"SHARE" min:"1e-6" max:"10" help:"how far its first trials move the weights"`
	Positive score.Class `flag:"positive" choices:"auto,black,white" help:"the colour that F and IoU are about; auto takes the rarer in the truth"`

	Pixels  int     `flag:"sample" arg:"N" min:"1" max:"1000000000" help:"about the most pixels in memory; larger sets are sampled, or with --network streamed past 100000000"`
	Holdout float64 `flag:"holdout" arg:"SHARE" min:"0" max:"0.9" help:"the pictures kept aside for the report; with --network 0.1, and parts if they are few"`
	Seed    uint64  `flag:"seed" arg:"N" help:"decides every random choice"`
	Workers int     `flag:"workers" arg:"N" min:"1" max:"4096" default:"the CPUs allowed" help:"threads that compute"`
	readFlags
}

func (a *trainAction) options(log *slog.Logger) train.Options {
	o := train.Options{
		Add: a.Add, Method: a.Method, Lambda: a.Lambda, Patches: a.Patches, Passes: a.Passes, Gap: a.Gap,
		Loss:   train.Loss{Edge: a.EdgeLoss, Boundary: a.BoundaryLoss, Pixel: a.PixelLoss},
		Finish: a.Finish, Trials: a.Trials, Step: a.Step, Positive: a.Positive,
		Pixels: a.Pixels, Holdout: a.Holdout, Seed: a.Seed, Read: a.reading(), InvertTruth: a.InvertTruth,
		Name: cmp.Or(a.Name, strings.TrimSuffix(filepath.Base(a.Out), ".json")), Description: a.Description,
		Workers: a.Workers, Progress: logProgress(log), Warn: func(message string) { log.Warn(message) },
	}
	if o.Patches == nil {
		o.Patches = train.DefaultOptions(a.Method).Patches
	}
	return o
}

func (a *trainAction) Run(ctx context.Context, call *cli.Call) error {
	options := a.options(call.Log)
	start, err := a.loadModel(a.Model)
	if err == nil {
		err = a.addNetwork(call, &options)
	}
	if err == nil {
		err = options.Check(start)
	}
	if err != nil {
		return cli.Usagef("%w", err)
	}
	set, err := a.open(call, a.pairFlags, start, a.Network)
	if err != nil {
		return err
	}
	if err := errors.Join(set.Faults...); err != nil {
		return err
	}
	if err := outfile.Check(a.Out); err != nil {
		return cli.Usagef("%w", err)
	}
	result, err := train.Run(ctx, set.Sources, start, options)
	if err != nil {
		return err
	}
	return a.finish(context.WithoutCancel(ctx), call, result)
}

// What is added to the name of --out for a model that must not stand there, since
// a daemon may reload that file at any time.
const uncheckedSuffix, rejectedSuffix = ".unchecked", ".rejected"

// finish scores the model, saves it where it belongs and prints the table.
func (a *trainAction) finish(ctx context.Context, call *cli.Call, result *train.Result) error {
	// Saving first keeps the model if a second Ctrl-C ends the comparison.
	unchecked := outfile.Beside(a.Out, uncheckedSuffix)
	if unchecked != a.Out {
		if err := outfile.Write(unchecked, result.Model.Bytes()); err != nil {
			call.Log.Warn("the model is not saved until it has been scored", "error", err)
		}
	}
	call.Log.Info("scoring the best model found", "file", unchecked, "interrupted", result.Interrupted)
	comparison, err := result.Compare(ctx)
	if err != nil {
		return err
	}
	file := a.Out
	if comparison.Fault != "" {
		file = outfile.Beside(a.Out, rejectedSuffix)
	}
	// The table is worth printing even if the file cannot be written.
	saveErr := outfile.Write(file, result.Model.Bytes())
	if saveErr == nil && unchecked != a.Out {
		_ = os.Remove(unchecked) // at worst a spare copy stays
	}
	if saveErr == nil && a.Network {
		a.settleCheckpoint(call.Log, result.Interrupted)
		if a.Invert || a.Range != "" || a.Channel != "" {
			call.Log.Warn("the model does not apply --invert, --range or --channel by itself; give the same ones when you use it")
		}
	}
	_, printErr := io.WriteString(tableOutput(call, a.Out), comparisonTable(comparison))
	switch {
	case comparison.Fault == "" || saveErr != nil:
		return cmp.Or(saveErr, printErr)
	case file == a.Out:
		return errors.New(comparison.Fault)
	}
	return fmt.Errorf("%s. It is saved as %s, and %s is not written", comparison.Fault, quote.Name(file), quote.Name(a.Out))
}
