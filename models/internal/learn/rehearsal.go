package learn

// A network that is fine-tuned on a few pictures forgets the others. The pictures that its
// start was trained on are not at hand, so generated ones stand in: those that the start gets
// right are what it could do, and some of each batch are cut from them.

import (
	"context"
	"image"
	"math/rand/v2"
	"slices"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/parallel"
	"github.com/isingd/isingd/models/internal/crop"
	"github.com/isingd/isingd/models/internal/network"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/models/synth"
)

var rehearsedPresets = []string{"document", "archive", "mixed", "independent", "probability"}

const (
	rehearsalSide   = 192
	rehearsalValues = 3 * 240 * rehearsalSide * rehearsalSide // in all candidates together
	blankEvery      = 3                                       // of the candidates
)

// rehearsal returns the generated pictures that a network gets right, labelled with its own
// masks. Blank pictures and the others have a pool each, unless it gets none of them right.
func rehearsal(ctx context.Context, n *network.Network, o *Options) ([]*crop.Pool, error) {
	candidates := make([]*crop.Picture, rehearsalValues/max(3, n.Input.Channels.Count)/(rehearsalSide*rehearsalSide))
	parallel.For(o.Workers, len(candidates), func(_, i int) {
		if ctx.Err() == nil {
			gray, truth := rehearsedRecipe(o.Seed^streamRehearsal, i).Render()
			candidates[i] = ifSolved(ctx, n, gray, truth)
		}
	})
	pools, rng := []*crop.Pool{{}, {}}, rand.New(rand.NewPCG(o.Seed, streamRehearsal))
	for i, picture := range candidates {
		if picture != nil {
			pools[min(i%blankEvery, 1)].Add(picture, rng)
		}
	}
	return slices.DeleteFunc(pools, (*crop.Pool).Empty), ctx.Err()
}

func rehearsedRecipe(seed uint64, i int) synth.Recipe {
	r, _ := synth.Preset(rehearsedPresets[i%len(rehearsedPresets)], seed, i) // the presets exist
	r.Width, r.Height = rehearsalSide, rehearsalSide
	if i%blankEvery > 0 {
		return r
	}
	r.Scene = synth.Blank
	// The presets' faults are heavy, and most blank pictures have only noise and uneven light.
	if rng := rand.New(rand.NewPCG(seed, uint64(i))); rng.IntN(4) > 0 {
		slight := func(most float64) float64 { return most * rng.Float64() * rng.Float64() }
		r = synth.Recipe{
			Seed: r.Seed, Width: r.Width, Height: r.Height, Scene: synth.Blank, Invert: rng.IntN(2) == 0,
			Black: 0.02 + slight(0.3), White: 1 - slight(0.5), Gaussian: slight(0.15), Grain: slight(0.04), Light: slight(0.4),
		}
	}
	return r
}

// ifSolved returns a picture with the network's mask, if that is near the truth or its inverse.
func ifSolved(ctx context.Context, n *network.Network, gray *imageio.Gray, truth *imageio.Mask) *crop.Picture {
	// A mask may have so many wrong pixels for each of the objects', and for each of the picture's.
	const ofObjects, ofAll = 0.4, 0.001
	var measurer network.Measurer
	var runner network.Runner
	var p Picture
	for _, background := range n.Input.Background {
		p.statistics = append(p.statistics, measurer.Measure(gray.Pix, gray.Width, background))
	}
	size := image.Pt(gray.Width, gray.Height)
	source := p.source(n.Input, size, [][]float32{gray.Pix})
	if runner.Run(ctx, n, source, 1) != nil {
		return nil
	}
	mask := &imageio.Mask{Width: size.X, Height: size.Y, Pix: make([]uint8, len(gray.Pix))}
	for i, output := range runner.Outputs[network.White] {
		if output >= 0 {
			mask.Pix[i] = 1
		}
	}
	counts, _ := score.Compare(mask, truth) // the sizes cannot differ
	labels, wrong := byLabel(counts), min(counts.Wrong(), counts.Total()-counts.Wrong())
	if float64(wrong) > ofObjects*float64(min(labels[0], labels[1]))+ofAll*float64(counts.Total()) {
		return nil
	}
	return &crop.Picture{Size: size, Planes: normalized(source.Planes, source.Levels, size.X, image.Rectangle{Max: size}), Labels: mask.Pix}
}
