package main

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"

	"github.com/isingd/isingd/cmd/isingd/internal/outfile"
	"github.com/isingd/isingd/internal/cli"
	"github.com/isingd/isingd/internal/quote"
	"github.com/isingd/isingd/models/train"
)

// networkFlags are those of train that are about a network.
type networkFlags struct {
	Network bool `flag:"network" help:"train a small network, or fine-tune the start's"`
	Steps   int  `flag:"steps" arg:"N" min:"1" max:"1000000000" default:"3500, or 1500 to fine-tune" help:"the batches that the network is trained on"`
	Planar  bool `flag:"planar" help:"solve the network's model by matching, so that it has marginals"`
	Upright bool `flag:"upright" help:"do not mirror or turn the pictures, as suits writing"`
	Resume  bool `flag:"resume" help:"fail, instead of starting afresh, unless FILE.checkpoint is of this training"`
}

// flagsOfTheta apply only without --network.
var flagsOfTheta = []string{"method", "lambda", "patch", "edge-loss", "boundary-loss", "pixel-loss", "passes", "gap", "finish", "trials", "step"}

const checkpointSuffix = ".checkpoint"

// addNetwork completes the options if a network is to be trained.
func (a *trainAction) addNetwork(call *cli.Call, o *train.Options) error {
	if !a.Network {
		for _, flag := range []struct {
			name string
			set  bool
		}{{"steps", a.Steps > 0}, {"planar", a.Planar}, {"upright", a.Upright}, {"resume", a.Resume}, {"scribbles", a.Scribbles}} {
			if flag.set {
				return fmt.Errorf("--%s needs --network", flag.name)
			}
		}
		return nil
	}
	for _, flag := range flagsOfTheta {
		if call.Given(flag) {
			return fmt.Errorf("--%s does not apply to --network; leave it out, and give --steps for a longer or shorter training", flag)
		}
	}
	if !call.Given("holdout") {
		o.Holdout = train.DefaultNetworkHoldout
	}
	if !call.Given("sample") {
		o.Pixels = train.DefaultNetworkPixels
	}
	o.Network = &train.NetworkOptions{Steps: a.Steps, Scribbles: a.Scribbles, Planar: a.Planar, Upright: a.Upright, MustResume: a.Resume}
	return a.addCheckpoint(call.Log, o.Network)
}

// checkpointFile is empty if the model goes to a pipe or device, beside which there is no place.
func (a *trainAction) checkpointFile() string {
	if outfile.IsStream(a.Out) {
		return ""
	}
	return outfile.Beside(a.Out, checkpointSuffix)
}

func (a *trainAction) addCheckpoint(log *slog.Logger, o *train.NetworkOptions) (err error) {
	file := a.checkpointFile()
	switch {
	case file == "" && a.Resume:
		return fmt.Errorf("--resume: %s is no file, so it has no checkpoint", quote.Name(a.Out))
	case file == "":
		return nil
	}
	o.Save = func(checkpoint []byte) {
		if err := outfile.Write(file, checkpoint); err != nil {
			log.Warn("the training cannot be resumed from here", "error", err)
		}
	}
	o.Checkpoint, err = os.ReadFile(file)
	switch {
	case err == nil:
		log.Info("found a checkpoint", "file", file)
	case a.Resume:
		return fmt.Errorf("--resume: %w", quote.PathError(err))
	case !errors.Is(err, fs.ErrNotExist):
		log.Warn("cannot read the checkpoint", "error", quote.PathError(err))
	}
	return nil
}

// settleCheckpoint removes the checkpoint of a training that is complete.
func (a *trainAction) settleCheckpoint(log *slog.Logger, interrupted bool) {
	switch file := a.checkpointFile(); {
	case file == "":
	case interrupted:
		log.Info("run the same command again to resume", "checkpoint", file)
	default:
		_ = os.Remove(file) // at worst it stays, and a later run repeats the last steps
	}
}
