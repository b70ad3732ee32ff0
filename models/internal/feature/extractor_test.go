package feature

import (
	"context"
	"errors"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/ising"
)

// scaled is a family with a parameter of its own, as a model file might give it.
type scaled struct{ factor float32 }

type scaledAnalysis struct {
	value float32
	runs  int
}

var errNoFactor = errors.New("no factor")

func (scaled) Features() []Feature {
	add := func(a *scaledAnalysis, sum []float32, theta float32, _ Span) {
		for i := range sum {
			sum[i] += theta * a.value
		}
	}
	return []Feature{New(Edge, "scaled", add), New(Field, "scaled", add)}
}

func (scaled) Memory(Terms, int, int) int64 { return 1000 }

func (s scaled) Analyze(_ context.Context, in Input, previous any) (any, error) {
	if s.factor == 0 {
		return previous, errNoFactor
	}
	a, ok := previous.(*scaledAnalysis)
	if !ok {
		a = new(scaledAnalysis)
	}
	a.value = s.factor * in.Picture.Pix[0]
	a.runs++
	return a, nil
}

func scaledInput(factor float32) Input {
	c := NewCatalogue(scaled{factor})
	return Input{
		Picture: &imageio.Gray{Width: 2, Height: 1, Pix: []float32{0.5, 0}},
		Terms:   Terms{{c.Find(Edge, "scaled"), 1}, {c.Find(Field, "scaled"), -2}},
	}
}

func TestModelsConfigureOneFamilyAndShareItsMemory(t *testing.T) {
	var e Extractor
	var grid ising.Grid
	for _, factor := range []float32{4, 6} {
		if err := e.Weigh(t.Context(), scaledInput(factor), &grid); err != nil {
			t.Fatal(err)
		}
		if grid.Right[0] != factor/2 || grid.Field[1] != -factor {
			t.Errorf("factor %g: edges %v, field %v", factor, grid.Right, grid.Field)
		}
	}
	if runs := e.analyses[0].(*scaledAnalysis).runs; runs != 2 {
		t.Errorf("one analysis ran %d times for two pictures", runs)
	}
	if err := e.Weigh(t.Context(), scaledInput(0), &grid); !errors.Is(err, errNoFactor) {
		t.Errorf("the family's error came back as %v", err)
	}
}

func TestMemoryCountsAFamilyOnce(t *testing.T) {
	const grid = 4 * (3*10*20 + 2*(10+20))
	if got := scaledInput(1).Terms.Memory(10, 20); got != grid+1000 {
		t.Errorf("%d bytes, want %d", got, grid+1000)
	}
}
