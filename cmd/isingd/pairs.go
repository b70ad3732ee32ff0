package main

import (
	"image"
	"io"

	"github.com/isingd/isingd/cmd/isingd/internal/outfile"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/cli"
	"github.com/isingd/isingd/internal/imageflags"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/pipeline"
)

// pairFlags name the pictures and truth of train and eval.
type pairFlags struct {
	Input string `flag:"input" arg:"DIR" required:"true" help:"the folder of pictures"`
	Truth string `flag:"truth" arg:"DIR" required:"true" help:"the folder of their true masks, named alike but for the extension"`
}

// readFlags say how train and eval read them. A limit that is not given stays
// zero, which keeps it out of the record in a trained model's file.
type readFlags struct {
	InvertTruth bool `flag:"invert-truth" help:"swap black and white in the truth"`
	Scribbles   bool `flag:"scribbles" help:"count only the pixels that the truth marks in black or white; transparent and gray ones have no label"`
	imageflags.Gray
	imageflags.Limits
	Pegs string `flag:"pegs" arg:"X,Y:X,Y" help:"a black and a white pixel on the perimeter, which force a boundary between them"`
}

// open reads the channels that the model needs, or for a new network those that the pictures have.
func (f readFlags) open(call *cli.Call, folders pairFlags, m *models.Model, trainsNetwork bool) (*dataset.Set, error) {
	options := dataset.Options{Read: f.reading(), InvertTruth: f.InvertTruth, Scribbles: f.Scribbles}
	if trainsNetwork || m.HasNetwork() {
		options.Channels = new(m.Channels())
	}
	set, err := dataset.Open(folders.Input, folders.Truth, options)
	if err != nil {
		return nil, cli.Usagef("%w", err)
	}
	for _, file := range set.Unpaired {
		call.Log.Warn("ignoring a truth that has no picture", "file", file)
	}
	return set, nil
}

func (f readFlags) reading() imageio.Options {
	return imageio.Options{
		Invert: f.Invert, Range: f.Range, Channel: f.Channel,
		MaxPixels: f.MaxPixels, MaxPages: f.MaxPages, MaxFileBytes: int64(f.MaxFileBytes),
	}
}

// loadModel returns the named model, with the user's pegs if there are any.
func (f readFlags) loadModel(name string) (*models.Model, error) {
	pegs, err := pipeline.ParsePegs(f.Pegs)
	if err != nil {
		return nil, err
	}
	model, err := models.Load(name)
	if err != nil || pegs == nil {
		return model, err
	}
	return model.WithPegs(models.Pegs{Black: image.Point(pegs[0]), White: image.Point(pegs[1])})
}

// tableOutput is stdout, unless the command's file goes there.
func tableOutput(call *cli.Call, file string) io.Writer {
	if outfile.IsStdout(file) {
		return call.Messages
	}
	return call.Stdout
}
