package main

import (
	"context"
	"image"
	"math"
	"slices"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/scoring"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
)

// blurs are the σ among which the baseline chooses, knowing the truth.
var blurs = []float64{0, 0.7, 1, 1.4, 2, 2.8, 4}

func blurThenOtsu(g *imageio.Gray, sigma float64) *imageio.Mask {
	if sigma > 0 {
		g = blurAndTranspose(blurAndTranspose(g, sigma), sigma)
	}
	return score.Otsu(g)
}

func baselines() (methods []scoring.Method) {
	for _, sigma := range blurs {
		methods = append(methods, func(e *dataset.Example) *imageio.Mask { return blurThenOtsu(e.Input, sigma) })
	}
	return methods
}

// blurAndTranspose blurs the rows of g, and returns them as columns. It differs
// from the blur of package synth at the borders and in its tails, and the
// baseline's figures in docs/models.md depend on that.
func blurAndTranspose(g *imageio.Gray, sigma float64) *imageio.Gray {
	reach := int(3*sigma + 0.5)
	taps := make([]float32, 2*reach+1)
	for j := range taps {
		taps[j] = float32(math.Exp(-math.Pow(float64(j-reach)/sigma, 2) / 2))
	}
	out := &imageio.Gray{Width: g.Height, Height: g.Width, Pix: make([]float32, len(g.Pix))}
	for y := range g.Height {
		row := g.Pix[y*g.Width:][:g.Width]
		for x := range row {
			var sum, weight float32
			for i := max(x-reach, 0); i <= min(x+reach, len(row)-1); i++ {
				sum += taps[i-x+reach] * row[i]
				weight += taps[i-x+reach]
			}
			out.Pix[x*g.Height+y] = sum / weight
		}
	}
	return out
}

// applies reports whether the truth of every source keeps the model's pegs.
func applies(m *models.Model, sources ...dataset.Source) bool {
	pegs, pegged := m.Pegs()
	return !pegged || !slices.ContainsFunc(sources, func(source dataset.Source) bool {
		truth := harness.Must(source.Load(context.Background())).Truth
		w, h := truth.Width, truth.Height
		truthAt := func(p image.Point) uint8 { return truth.Pix[(p.Y+h)%h*w+(p.X+w)%w] }
		return truthAt(pegs.Black) != 0 || truthAt(pegs.White) != 1
	})
}
