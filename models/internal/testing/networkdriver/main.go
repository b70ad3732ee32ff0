// Command networkdriver is isingd's side of bench/network/speed.py. It uses one core, and
// prints one JSON value.
//
//	networkdriver problem     a new network, a crop, and the outputs, loss and gradient
//	networkdriver infer SET   the seconds for each pixel of a large picture
//	networkdriver train SET   the seconds for each pixel of a crop, augmentation included
//
// SET is the instructions to use: avx512, avx2 or plain.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"image"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/internal/backprop"
	"github.com/isingd/isingd/models/internal/conv"
	"github.com/isingd/isingd/models/internal/feature"
	"github.com/isingd/isingd/models/internal/learn"
	"github.com/isingd/isingd/models/internal/network"
	"github.com/isingd/isingd/models/synth"
)

var (
	gray         = network.Input{Channels: imageio.Channels{Kind: imageio.GrayChannel, Count: 1}, Background: []float64{0.1}}
	instructions = map[string]conv.Instructions{"plain": conv.Plain, "avx2": conv.AVX2, "avx512": conv.AVX512}
)

func main() {
	runtime.GOMAXPROCS(1)
	result, err := run(os.Args[1:])
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(result)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "networkdriver:", err)
		os.Exit(1)
	}
}

func run(args []string) (any, error) {
	shape, err := network.NewShape(1, learn.Layers...)
	if err != nil {
		return nil, err
	}
	m := backprop.Random(shape, rand.New(rand.NewPCG(1, 1)))
	if slices.Equal(args, []string{"problem"}) {
		return problem(m)
	}
	measures := map[string]func(*backprop.Model) (float64, error){"infer": infer, "train": train}
	if len(args) != 2 || measures[args[0]] == nil {
		return nil, errors.New("want problem, infer SET or train SET")
	}
	set, known := instructions[args[1]]
	if !known || set > conv.InUse {
		return nil, fmt.Errorf("this CPU has no instructions named %q", args[1])
	}
	conv.InUse = set
	return measures[args[0]](m)
}

func example(side int) *dataset.Example {
	input, truth := synth.Recipe{Seed: 1, Scene: synth.Shapes, Width: side, Height: side, Black: 0.2, White: 0.8, Gaussian: 0.3}.Render()
	return &dataset.Example{Input: input, Truth: truth}
}

func problem(m *backprop.Model) (any, error) {
	const side = learn.CropSide
	e, rng := example(side), rand.New(rand.NewPCG(1, 2))
	targets := make([]float32, side*side)
	for i, label := range e.Truth.Pix {
		targets[i] = []float32{float32(label), float32(label), backprop.Unknown}[rng.IntN(3)]
	}
	for _, l := range m.Layers {
		for c := range l.Channels {
			l.Bias(m.Parameters)[c] = float32(rng.NormFloat64() / 10)
		}
	}
	pass, gradient := backprop.NewPass(m, side), make([]float32, len(m.Parameters))
	pass.Forward(m, [][]float32{e.Input.Pix})
	loss, _ := pass.Loss(targets)
	pass.Backward(m, gradient)
	var layers []map[string]any
	for _, l := range m.Layers {
		layers = append(layers, map[string]any{
			"kind": l.Kind, "inputs": l.Inputs, "channels": l.Channels, "add": l.Add, "weights": l.Weights(m.Parameters), "bias": l.Bias(m.Parameters),
			"weights_gradient": l.Weights(gradient), "bias_gradient": l.Bias(gradient),
		})
	}
	n, err := m.Quantize(gray, false)
	if err != nil {
		return nil, err
	}
	var runner network.Runner
	err = runner.Run(context.Background(), n, network.Source{Size: image.Pt(side, side), Planes: [][]float32{e.Input.Pix}, Levels: []network.Level{{Gain: 1}}}, 1)
	var sets []string
	for _, name := range []string{"avx512", "avx2"} {
		if instructions[name] <= conv.InUse {
			sets = append(sets, name)
		}
	}
	if sets == nil {
		sets = []string{"plain"}
	}
	return map[string]any{
		"layers": layers, "side": side, "batch": learn.BatchSize, "input": e.Input.Pix, "targets": targets, "edge_weight": backprop.EdgeWeight,
		"loss": loss, "integers": runner.Outputs, "unit": network.Unit, "instructions": sets,
	}, err
}

// infer times the family's whole analysis: the statistics, the normalizing and the layers.
func infer(m *backprop.Model) (float64, error) {
	const side, rounds = 1024, 4
	n, err := m.Quantize(gray, false)
	in, times := feature.Input{Picture: example(side).Input}, make([]time.Duration, rounds)
	var analysis any
	for i := 0; i < rounds && err == nil; i++ {
		start := time.Now()
		analysis, err = network.Family{Network: n}.Analyze(context.Background(), in, analysis)
		times[i] = time.Since(start)
	}
	return slices.Min(times).Seconds() / (side * side), err
}

func train(*backprop.Model) (float64, error) {
	const side, steps = 256, 16
	var times []time.Duration
	last := time.Now()
	o := &learn.Options{Steps: steps, Values: side * side, Workers: 1, Step: func(learn.Progress) {
		times, last = append(times, time.Since(last)), time.Now()
	}}
	set, err := learn.Survey(context.Background(), []dataset.Source{example(side)}, o)
	if err == nil {
		_, err = learn.Run(context.Background(), set, o)
	}
	if err != nil {
		return 0, err
	}
	return slices.Min(times).Seconds() / (learn.BatchSize * learn.CropSide * learn.CropSide), nil
}
