package train

// Pictures that all have objects say nothing about a blank one, where some features take
// values that they take nowhere else. So a θ that suits the former can turn a blank page black.

import (
	"context"
	"image"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/models/synth"
)

// ground is the colour that covers most of an example, with its mean gray.
type ground struct {
	label uint8
	gray  float64
}

func groundOf(e *dataset.Example) (g ground) {
	var count, sum [2]float64
	for i, label := range e.Truth.Pix {
		count[label]++
		sum[label] += float64(e.Input.Pix[i])
	}
	if count[1] > count[0] {
		g.label = 1
	}
	g.gray = sum[g.label] / count[g.label]
	return g
}

// blankPicture returns the i-th of some pictures that show only the ground, under a little noise.
func (g ground) blankPicture(i int) *dataset.Example {
	const side = 128
	noises := []float64{0, 0.003, 0.01, 0.02}
	e := &dataset.Example{Name: "a blank picture"}
	e.Input, e.Truth = synth.Recipe{Seed: uint64(i), Scene: synth.Blank, Width: side, Height: side, Black: 0.5, Gaussian: 2 * noises[i%len(noises)]}.Render()
	for k, v := range e.Input.Pix {
		e.Input.Pix[k], e.Truth.Pix[k] = min(max(v+float32(g.gray-0.5), 0), 1), g.label
	}
	return e
}

// solvedBlanks returns the samples of those blank pictures that a model gets right.
func (c *corpus) solvedBlanks(ctx context.Context, m *models.Model) (blanks []*sample, err error) {
	const pictures = 8
	// A model without any θ makes everything black, and is right only by chance.
	if _, pegged := m.Pegs(); pegged || m.Channels().Kind == imageio.BandChannels || floats.Norm(m.Theta(), 1) == 0 {
		return nil, nil
	}
	var ws workspace
	for i := range pictures {
		e := c.grounds[i*len(c.grounds)/pictures].blankPicture(i)
		samples, err := ws.sample(ctx, e, m, []tile{{image.Rect(0, 0, e.Truth.Width, e.Truth.Height), 1}})
		if err != nil {
			return nil, err
		}
		counts, err := ws.scoreSample(ctx, samples[0], m.Theta())
		if err != nil {
			return nil, err
		}
		if counts.Wrong() == 0 {
			blanks = append(blanks, samples[0])
		}
	}
	return blanks, nil
}

// keepBlanks returns theta, or if that ruins a blank picture which the start gets right, the
// nearest θ that does not. Near means that the weights of the corpus change little. In that case
// the blank pictures also join the corpus.
func (c *corpus) keepBlanks(ctx context.Context, start *models.Model, theta []float64, o *Options) (_ []float64, moved bool, err error) {
	// The margin is a share of the weights' typical size.
	const rounds, margin, ridge = 50, 0.01, 1e-3
	blanks, err := c.solvedBlanks(ctx, start)
	if err != nil {
		return nil, false, err
	}
	var ws workspace
	var moments *mat.SymDense
	for range rounds {
		i := slices.IndexFunc(blanks, func(s *sample) bool {
			var counts score.Counts
			counts, err = ws.scoreSample(ctx, s, theta)
			return err != nil || 2*counts.Wrong() > counts.Total()
		})
		if i < 0 || err != nil {
			break
		}
		if !moved {
			moments, moved = newProblem(c.samples, o.Workers).moments(), true
		}
		// The shortest step after which the truth beats the picture's mask by the margin.
		violation := plane{slope: make([]float64, len(theta))}
		if err := ws.addViolation(ctx, blanks[i], theta, Loss{Pixel: margin * magnitude(theta, moments)}, &violation); err != nil {
			return nil, false, err
		}
		white, step := newWhitening(theta, moments, ridge), make([]float64, len(theta))
		white.pullBack(step, violation.slope)
		if length := floats.Dot(step, step); length > 0 {
			theta = white.theta(scaled(-violation.at(theta)/length, step))
		}
	}
	if !moved {
		return theta, false, err
	}
	for _, s := range blanks {
		s.picture = len(c.truths)
		c.samples, c.truths = append(c.samples, s), append(c.truths, score.OfTruth(&s.truth))
	}
	return theta, true, err
}
