package main

import (
	"context"
	"errors"
	"image"
	"math"

	"github.com/isingd/isingd/bench/internal/scoring"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/pipeline"
)

var errNotApplicable = errors.New("the truth breaks the model's pegs")

// baselines are Otsu's threshold, alone and after each blur.
var baselines = []scoring.Method{
	blurThenOtsu(0), blurThenOtsu(0.7), blurThenOtsu(1), blurThenOtsu(1.4), blurThenOtsu(2), blurThenOtsu(2.8), blurThenOtsu(4),
}

func blurThenOtsu(sigma float64) scoring.Method {
	return func(_ context.Context, e *dataset.Example) (*imageio.Mask, error) {
		if sigma == 0 {
			return score.Otsu(e.Input), nil
		}
		return score.Otsu(blurAndTranspose(blurAndTranspose(e.Input, sigma), sigma)), nil
	}
}

// blurAndTranspose blurs the rows of g, and returns them as columns.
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

func groundState(m *models.Model) scoring.Method {
	segment := scoring.Model(m, pipeline.DefaultSettings())
	return func(ctx context.Context, e *dataset.Example) (*imageio.Mask, error) {
		w, h := e.Truth.Width, e.Truth.Height
		truthAt := func(p image.Point) uint8 { return e.Truth.Pix[(p.Y+h)%h*w+(p.X+w)%w] }
		if pegs, ok := m.Pegs(); ok && (truthAt(pegs.Black) != 0 || truthAt(pegs.White) != 1) {
			return nil, errNotApplicable
		}
		return segment(ctx, e)
	}
}
