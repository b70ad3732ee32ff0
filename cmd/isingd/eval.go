package main

import (
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/isingd/isingd/cmd/isingd/internal/evaluate"
	"github.com/isingd/isingd/cmd/isingd/internal/outfile"
	"github.com/isingd/isingd/internal/cli"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/pipeline"
)

var evalCommand = &cli.Command{
	Name:     "eval",
	Synopsis: "--input DIR --truth DIR [--scribbles] [--json] [--report FILE.html]",
	Summary:  "Score a model against true masks",
	Description: `Prints pixel error, edge error, F-measure, IoU and time for each picture and in
total, beside those of Otsu's threshold. Truth is black and white, or labels in
which 0 is black. With --scribbles, only its marked pixels count.`,
	Examples: []string{"isingd eval --input data/input --truth data/truth --model mine.json --report mine.html"},
	New: func() cli.Action {
		return &evalAction{Model: models.Default, Infer: pipeline.MAP, Patch: 8, Positive: score.Auto, Workers: runtime.GOMAXPROCS(0)}
	},
}

type evalAction struct {
	pairFlags
	JSON        bool           `flag:"json" help:"print JSON instead of a table"`
	Report      string         `flag:"report" arg:"FILE.html" help:"also write a web page that shows the errors, worst picture first"`
	Positive    score.Class    `flag:"positive" choices:"auto,black,white" help:"the colour that F and IoU are about; auto takes the rarer in the truth"`
	Model       string         `flag:"model" arg:"NAME|FILE" help:"a shipped model or a model file"`
	Infer       pipeline.Infer `flag:"infer" choices:"map,m3p" help:"which labeling becomes the mask"`
	Patch       int            `flag:"patch" arg:"N" min:"0" help:"the window size of m3p; 0 is the whole image"`
	Sensitivity float64        `flag:"sensitivity" arg:"X" min:"-1" max:"1" default:"0" help:"from -1 to 1; higher keeps fainter objects or ink"`
	Timeout     time.Duration  `flag:"timeout" arg:"D" help:"the time allowed for one image"`
	Workers     int            `flag:"workers" arg:"N" min:"1" max:"4096" default:"the CPUs allowed" help:"threads that compute"`
	readFlags
}

func (a *evalAction) Run(ctx context.Context, call *cli.Call) error {
	settings := pipeline.DefaultSettings()
	settings.Infer, settings.Patch, settings.Sensitivity = a.Infer, a.Patch, a.Sensitivity
	model, err := a.loadModel(a.Model)
	if err == nil {
		err = settings.Validate(model)
	}
	if err != nil {
		return cli.Usagef("%w", err)
	}
	set, err := a.open(call, a.pairFlags, model, false)
	if err != nil {
		return err
	}
	if a.Report != "" {
		if err := outfile.Check(a.Report); err != nil {
			return cli.Usagef("%w", err)
		}
	}
	result, err := evaluate.Run(ctx, set.Sources, evaluate.Options{
		Model: model, Settings: settings, Positive: a.Positive, Workers: a.Workers, Timeout: a.Timeout, Pictures: a.Report != "",
	})
	if err != nil {
		return err
	}
	for _, fault := range set.Faults {
		result.Failures = append(result.Failures, fault.Error())
	}
	return a.present(result, call)
}

func (a *evalAction) present(result *evaluate.Result, call *cli.Call) error {
	for _, warning := range dataset.Condense(result.Warnings) {
		call.Log.Warn(warning)
	}
	for _, failure := range result.Failures {
		call.Log.Error(failure)
	}
	if len(result.Images) == 0 {
		return errors.New("no picture could be scored")
	}
	if a.Report != "" {
		page, err := result.Report()
		if err == nil {
			err = outfile.Write(a.Report, page)
		}
		if err != nil {
			return err
		}
	}
	write := result.WriteTable
	if a.JSON {
		write = result.WriteJSON
	}
	if err := write(tableOutput(call, a.Report)); err != nil || len(result.Failures) == 0 {
		return err
	}
	return cli.ErrReported
}
