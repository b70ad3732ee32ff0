package train

import (
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/models/synth"
)

// pictures returns the counts of pictures of 100,000 pixels with an object of the given
// size. Each mask has so many white pixels too many, or if negative too few.
func pictures(t *testing.T, object int, excesses ...int) (counts []score.Counts) {
	mask := func(white int) *imageio.Mask {
		m := &imageio.Mask{Width: 1000, Height: 100, Pix: make([]uint8, 100_000)}
		copy(m.Pix, slices.Repeat([]uint8{1}, white))
		return m
	}
	for _, excess := range excesses {
		c, err := score.Compare(mask(object+excess), mask(object))
		filetest.Must(t, err)
		counts = append(counts, c)
	}
	return counts
}

func TestOnlyAClearLossIsWorseThanTheStart(t *testing.T) {
	for name, c := range map[string]struct {
		object         int
		start, trained []int
		goal           Goal
		want           bool
	}{
		"the same":                  {30000, []int{500, 900}, []int{500, 900}, AutoGoal, false},
		"one mask ruined":           {30000, []int{500, 500, 500, 500}, []int{400, 400, 400, 60000}, AutoGoal, true},
		"a little, in all":          {30000, []int{2000, 3000, 4000}, []int{2300, 3320, 4280}, AutoGoal, true},
		"a little, by chance":       {30000, []int{2000, 3000, 4000}, []int{1800, 4000, 4100}, AutoGoal, false},
		"a little, in one":          {30000, []int{3000}, []int{3300}, AutoGoal, false},
		"twice next to nothing":     {30000, []int{20, 20, 20}, []int{40, 40, 40}, AutoGoal, false},
		"small objects lost":        {80, []int{-5, -5}, []int{-60, -60}, AutoGoal, true},
		"a speck in an empty mask":  {0, []int{0, 0}, []int{30, 0}, FMeasure, false},
		"an empty mask filled":      {0, []int{0, 0}, []int{50000, 0}, FMeasure, true},
		"more errors for better F":  {1000, []int{-900}, []int{1500}, FMeasure, false},
		"fewer errors for worse F":  {1000, []int{1500}, []int{-750}, FMeasure, true},
		"the same, aiming at error": {1000, []int{1500}, []int{-750}, AutoGoal, false},
		"fewer errors, no objects":  {1000, []int{6000}, []int{-980}, AutoGoal, true},
	} {
		counts := outcome{start: pictures(t, c.object, c.start...), trained: pictures(t, c.object, c.trained...)}
		if got := counts.worseThanStart(c.goal, score.White); got != c.want {
			t.Errorf("%s: worse = %t", name, got)
		}
	}
}

func TestOneColourIsAFaultOnlyWhereTheTruthHasTwo(t *testing.T) {
	for name, c := range map[string]struct {
		counts []score.Counts
		want   bool
	}{
		"black":           {pictures(t, 5000, -5000, -5000), true},
		"white":           {pictures(t, 5000, 95000), true},
		"but for a peg":   {pictures(t, 5000, -4999), true},
		"one of two":      {pictures(t, 5000, -5000, 0), false},
		"rightly empty":   {pictures(t, 0, 0, 0), false},
		"mostly no truth": {slices.Concat(pictures(t, 0, make([]int, 20)...), pictures(t, 3, 0)), false},
	} {
		if got := oneColourFault(c.counts, ""); (got != "") != c.want {
			t.Errorf("%s: fault %q", name, got)
		}
	}
}

func TestEmptyHeldOutPicturesLeaveTheVerdictToTheOthers(t *testing.T) {
	empty := draw(synth.Recipe{Width: 32, Height: 32, Scene: synth.Blank, Pink: 4}, 1)[0].(*dataset.Example)
	for text, want := range map[string]bool{untrainedPlanar: true, paperTheta: false} {
		m := parse(t, text)
		r := &Result{Model: m, given: m, training: draw(pinkFigures, 3), heldOut: []dataset.Source{empty}}
		got, err := r.Compare(t.Context())
		filetest.Must(t, err)
		if strings.Contains(got.Fault, "one colour for 3 of 3") != want || (got.Fault != "") != want {
			t.Errorf("%s: fault %q", text, got.Fault)
		}
	}
}
