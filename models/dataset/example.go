package dataset

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/score"
)

// Example is a picture and a truth of the same size.
type Example struct {
	Name  string
	Input *imageio.Gray
	Truth *imageio.Mask
	// Warnings tell of what is usable but probably a mistake.
	Warnings []string
}

// Source gives an example on demand, so that a set need not fit in memory.
type Source interface {
	Load(ctx context.Context) (*Example, error)
}

// Load makes an example its own [Source].
func (e *Example) Load(context.Context) (*Example, error) { return e, nil }

// Sources returns the set's pairs. If invertTruth is set, their truth is loaded
// with black and white swapped.
func (s *Set) Sources(invertTruth bool) []Source {
	sources := make([]Source, len(s.Pairs))
	var inputs, truths decoders
	for i, pair := range s.Pairs {
		sources[i] = pairSource{pair, invertTruth, &inputs, &truths}
	}
	return sources
}

type pairSource struct {
	Pair
	invertTruth    bool
	inputs, truths *decoders
}

func (p pairSource) Load(ctx context.Context) (*Example, error) {
	inputName, truthName := p.input.describe(p.page), p.truth.describe(p.page)
	input, warning, err := p.inputs.decode(ctx, p.input, p.page)
	if err != nil {
		return nil, err
	}
	e := &Example{Name: p.Name, Input: input}
	if warning != "" {
		e.warnf("%s: %s", inputName, warning)
	}
	truth, _, err := p.truths.decode(ctx, p.truth, p.page)
	if err != nil {
		return nil, err
	}
	if input.Width != truth.Width || input.Height != truth.Height {
		return nil, fmt.Errorf("the sizes differ: %s has %dx%d pixels but its truth %s has %dx%d",
			inputName, input.Width, input.Height, truthName, truth.Width, truth.Height)
	}
	e.Truth = score.Truth(truth)
	oneColour := e.OneColour()
	if p.invertTruth {
		for i := range e.Truth.Pix {
			e.Truth.Pix[i] ^= 1
		}
	}
	switch low, high := slices.Min(truth.Pix), slices.Max(truth.Pix); {
	case oneColour && low < high:
		e.warnf("%s counts as one colour: truth is white from 128 of 255 up, and its grays run from %.3g to %.3g", truthName, 255*low, 255*high)
	case oneColour:
		e.warnf("%s has only one colour", truthName)
	case e.LooksInverted():
		e.warnf("%s looks inverted: it is white where the picture is dark", truthName)
	}
	return e, nil
}

func (e *Example) warnf(format string, args ...any) {
	e.Warnings = append(e.Warnings, fmt.Sprintf(format, args...))
}

// OneColour reports whether the truth is all black or all white.
func (e *Example) OneColour() bool { return !slices.Contains(e.Truth.Pix, e.Truth.Pix[0]^1) }

// LooksInverted reports whether the picture is darker under the truth's white
// than under its black, by more than noise explains.
func (e *Example) LooksInverted() bool {
	var count, sum [2]float64
	var squares float64
	for i, label := range e.Truth.Pix {
		gray := float64(e.Input.Pix[i])
		count[label]++
		sum[label] += gray
		squares += gray * gray
	}
	if count[0] == 0 || count[1] == 0 {
		return false
	}
	black, white := sum[0]/count[0], sum[1]/count[1]
	variance := max(0, squares-black*sum[0]-white*sum[1]) / (count[0] + count[1])
	// Neighbouring pixels share their noise, hence the wide margin.
	const standardErrors, rounding = 8, 1e-6
	return black-white > rounding+standardErrors*math.Sqrt(variance*(1/count[0]+1/count[1]))
}
