package train

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/ising"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/models/synth"
)

const (
	untrainedPlanar   = `{"format": 1, "edge": {"constant": 0, "difference": 0}, "bias": {"constant": 0, "difference": 0}}`
	untrainedPegged   = `{"format": 1, "edge": {"constant": 1, "difference": 0}, "pegs": {"black": [0, -1], "white": [-1, 0]}}`
	paperTheta        = `{"format": 1, "edge": {"constant": 20, "difference": -150}, "bias": {"constant": 11, "difference": -23}}`
	untrainedGraphCut = `{"format": 1, "edge": {"constant": 0}, "field": {"constant": 0, "difference": 0}}`
)

var (
	pinkFigures     = synth.Recipe{Width: 32, Height: 32, Scene: synth.Figure, Pink: 4}
	pinkBoundaries  = synth.Recipe{Width: 32, Height: 32, Scene: synth.Boundary, Pink: 3}
	gaussianFigures = synth.Recipe{Width: 32, Height: 32, Scene: synth.Figure, Gaussian: 0.5, Black: 0.3, White: 0.6}
)

func parse(t *testing.T, text string) *models.Model {
	t.Helper()
	m, err := models.Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func draw(r synth.Recipe, count int) []dataset.Source {
	sources := make([]dataset.Source, count)
	for i := range sources {
		e := &dataset.Example{Name: fmt.Sprint("picture", i)}
		r.Seed = uint64(i)
		e.Input, e.Truth = r.Render()
		sources[i] = e
	}
	return sources
}

func quick(method Method) Options {
	o := DefaultOptions(method)
	o.Finish, o.Trials, o.Workers = PixelError, 30, 2
	return o
}

func TestTrainingFromNothingBeatsOtsuOnHeldOutPictures(t *testing.T) {
	for _, c := range []struct {
		name, start string
		recipe      synth.Recipe
		adjust      func(*Options)
	}{
		{"margin", untrainedPlanar, pinkFigures, func(o *Options) { o.Finish = NoGoal }},
		{"patches", untrainedPlanar, pinkFigures, func(o *Options) { o.Finish, o.Patches = NoGoal, []int{8, 16} }},
		{"likelihood", untrainedPlanar, pinkFigures, func(o *Options) { o.Method, o.Finish, o.Patches = MaxLikelihood, NoGoal, []int{6} }},
		{"pegs", untrainedPegged, pinkBoundaries, func(*Options) {}},
		{"graph cut", untrainedGraphCut, gaussianFigures, func(o *Options) { o.Finish = FMeasure }},
		{"added features", untrainedPlanar, gaussianFigures, func(o *Options) { o.Add = []string{"edge.constant", "field.constant", "field.difference"} }},
		{"search alone", untrainedPegged, pinkBoundaries, func(o *Options) { o.Method, o.Trials, o.Step = NoMethod, 120, 0.5 }},
	} {
		t.Run(c.name, func(t *testing.T) {
			o := quick(MaxMargin)
			c.adjust(&o)
			result, err := Run(t.Context(), draw(c.recipe, 10), parse(t, c.start), o)
			if err != nil {
				t.Fatal(err)
			}
			got, err := result.Compare(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			if got.Images != 2 || result.record.Images != 8 || got.Start.PixelError < 0.1 || got.Trained.PixelError > got.Otsu.PixelError/4 {
				t.Errorf("trained on %d pictures: %+v", result.record.Images, got)
			}
		})
	}
}

func TestObjectsAwayFromTheBorderTeachThatDarkIsBlack(t *testing.T) {
	recipe := synth.Recipe{Width: 48, Height: 48, Scene: synth.Figure, Pink: 5}
	training := draw(recipe, 12)
	recipe.Invert = true // so that the border is white
	wrong := func(patches ...int) float64 {
		o := DefaultOptions(MaxMargin)
		o.Patches, o.Trials = patches, 20
		result, err := Run(t.Context(), training, parse(t, untrainedPlanar), o)
		filetest.Must(t, err)
		if result.record.BiasPatches != (patches == nil) {
			t.Errorf("patches %v: the record says bias_patches = %t", patches, result.record.BiasPatches)
		}
		got, err := compare(t.Context(), draw(recipe, 5), result.Model, result.Model, &o)
		filetest.Must(t, err)
		return score.Mean(got.trained, score.White).PixelError
	}
	if byDefault, whole := wrong(), wrong(0); byDefault > 0.01 || whole < 0.1 {
		t.Errorf("pixel error %g by default and %g from whole pictures alone", byDefault, whole)
	}
}

func TestAutoKeepsNoGainThatRisksWholeObjects(t *testing.T) {
	o := quick(MaxMargin)
	o.Finish, o.Trials, o.Holdout = AutoGoal, 60, 0
	var found float64
	o.Progress = func(p Progress) {
		if p.Stage == StageSearch && !p.Last {
			found = p.Value
		}
	}
	result, err := Run(t.Context(), draw(synth.Recipe{Width: 32, Height: 32, Scene: synth.Shapes, Pink: 6}, 16), parse(t, untrainedPlanar), o)
	filetest.Must(t, err)
	// A gain this large is no luck, so only the risk speaks against it.
	if search := result.record.Search; found > 0.85*search.Before || search.After != search.Before {
		t.Errorf("the search found %g and recorded %+v", found, search)
	}
}

func TestAutoLeavesTheBiasAsTheSquaresTaughtIt(t *testing.T) {
	sources := draw(synth.Recipe{Width: 32, Height: 32, Scene: synth.Figure, Pink: 8}, 12)
	train := func(goal Goal) (threshold float64, search *searchRecord) {
		o := quick(MaxMargin)
		o.Finish, o.Trials, o.Holdout = goal, 60, 0
		result, err := Run(t.Context(), sources, parse(t, untrainedPlanar), o)
		filetest.Must(t, err)
		theta := result.Model.Theta()
		return -theta[2] / theta[3], result.record.Search
	}
	taught, _ := train(NoGoal)
	if kept, search := train(AutoGoal); search.After == search.Before || math.Abs(kept-taught) > 1e-4 {
		t.Errorf("the bias changes sign at gray %g, and after the search %+v at %g", taught, search, kept)
	}
}

func TestAutoSearchesOnlyWhereMuchIsWrong(t *testing.T) {
	for pink, want := range map[float64]bool{3: false, 9: true} {
		o, recipe := quick(MaxMargin), pinkFigures
		o.Finish, o.Trials, recipe.Pink = AutoGoal, 2, pink
		result, err := Run(t.Context(), draw(recipe, 4), parse(t, untrainedPlanar), o)
		if err != nil {
			t.Fatal(err)
		}
		if searched := result.record.Search != nil; searched != want {
			t.Errorf("noise 1:%g: searched = %t", pink, searched)
		}
	}
}

func TestOnlyTheSeedChangesTheModel(t *testing.T) {
	sources := draw(synth.Recipe{Width: 20, Height: 20, Scene: synth.Figure, Pink: 6}, 22)
	file := func(method Method, seed uint64, workers int) []byte {
		o := quick(method)
		o.Seed, o.Workers, o.Passes, o.Trials = seed, workers, 5, 10
		result, err := Run(t.Context(), sources, parse(t, untrainedPlanar), o)
		if err != nil {
			t.Fatal(err)
		}
		return fmt.Append(nil, result.Model.Theta(), result.Model.Temperature(), result.record.Fit, result.record.Search, result.record.DataHash)
	}
	for _, method := range []Method{MaxMargin, MaxLikelihood} {
		if one, three := file(method, 1, 1), file(method, 1, 3); !bytes.Equal(one, three) {
			t.Errorf("%s: one worker gives %s, three give %s", method, one, three)
		} else if method == MaxMargin && bytes.Equal(one, file(method, 2, 1)) {
			t.Error("another seed gives the same model")
		}
	}
}

func TestInterruptionKeepsTheBestSoFar(t *testing.T) {
	for _, at := range []Progress{{Stage: StageMargin, Step: 2}, {Stage: StageLikelihood, Step: 2}, {Stage: StageSearch, Step: 3}} {
		ctx, cancel := context.WithCancel(t.Context())
		o := quick(MaxMargin)
		if at.Stage == StageLikelihood {
			o = quick(MaxLikelihood)
		}
		o.Holdout = 0
		o.Progress = func(p Progress) {
			if p.Stage == at.Stage && p.Step == at.Step {
				cancel()
			}
		}
		start := parse(t, paperTheta)
		result, err := Run(ctx, draw(synth.Recipe{Width: 32, Height: 32, Scene: synth.Figure, Pink: 6}, 6), start, o)
		cancel()
		if err != nil {
			t.Fatalf("%s: %v", at.Stage, err)
		}
		var file struct{ Training record }
		if err := json.Unmarshal(result.Model.Bytes(), &file); err != nil {
			t.Fatal(err)
		}
		steps := file.Training.Fit.Passes + file.Training.Search.Trials
		if at.Stage == StageSearch {
			steps = file.Training.Search.Trials
		}
		if !file.Training.Interrupted || steps != at.Step {
			t.Errorf("%s: the file records %d steps, interrupted = %t", at.Stage, steps, file.Training.Interrupted)
		}
		if got, err := result.Compare(t.Context()); err != nil || got.Trained.PixelError > got.Start.PixelError {
			t.Errorf("%s: %+v, %v", at.Stage, got, err)
		}
	}
}

// Training must see the weights that inference will.
func TestSamplesGiveTheWeighersWeights(t *testing.T) {
	e := draw(synth.Recipe{Width: 61, Height: 47, Scene: synth.Boundary, Pink: 3}, 1)[0].(*dataset.Example)
	for _, m := range models.Shipped() {
		samples, err := new(workspace).sample(t.Context(), e, m, []tile{{image.Rect(0, 0, 61, 47), 1}})
		if err != nil {
			t.Fatal(err)
		}
		var ws workspace
		ws.weigh(samples[0], m.Theta())
		ws.rectify()
		var want ising.Grid
		if err := new(models.Weigher).Weigh(t.Context(), m, e.Input, &want); err != nil {
			t.Fatal(err)
		}
		near := func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-3 }
		all := func(g *ising.Grid) []float32 { return slices.Concat(g.Right, g.Down, g.Bias, g.Field) }
		if !slices.EqualFunc(all(&ws.grid), all(&want), near) || !slices.Equal(ws.grid.Pins, want.Pins) {
			t.Errorf("%s: the weights differ", m.Name())
		}
	}
}

func TestSampledTilesStandForTheWholePicture(t *testing.T) {
	truth := synth.Recipe{Seed: 1, Width: 1024, Height: 768, Scene: synth.Figure}.Truth()
	for _, quota := range []int{1, 50_000, 300_000, 1 << 30} {
		var kept int
		var covered float64
		for _, tile := range chooseTiles(truth, quota, rand.New(rand.NewPCG(1, 1))) {
			kept += tile.area.Dx() * tile.area.Dy()
			covered += tile.weight * float64(tile.area.Dx()*tile.area.Dy())
		}
		if kept > max(quota, 2*smallestTile*smallestTile) || math.Abs(covered/float64(len(truth.Pix))-1) > 0.02 {
			t.Errorf("quota %d: %d pixels are kept, and stand for %g of %d", quota, kept, covered, len(truth.Pix))
		}
	}
}

func TestOnePixelWidePicturesTrain(t *testing.T) {
	sources := slices.Concat(
		draw(synth.Recipe{Width: 1, Height: 9, Scene: synth.Figure}, 1), draw(synth.Recipe{Width: 9, Height: 1, Scene: synth.Figure}, 1),
		draw(synth.Recipe{Width: 1, Height: 1, Scene: synth.Blank}, 1))
	for _, method := range []Method{MaxMargin, MaxLikelihood} {
		o := quick(method)
		o.Holdout = 0
		result, err := Run(t.Context(), sources, parse(t, untrainedPlanar), o)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := result.Compare(t.Context()); err != nil || got.Trained.PixelError > 0 {
			t.Errorf("%s: %+v, %v", method, got, err)
		}
	}
}

func TestTruthThatBreaksAPegIsNamed(t *testing.T) {
	_, err := Run(t.Context(), draw(pinkFigures, 1), parse(t, untrainedPegged), quick(MaxMargin))
	if err == nil || !strings.Contains(err.Error(), "picture0: the model holds pixel (31, 0) white") {
		t.Errorf("error = %v", err)
	}
}

func TestANaNInAnyPictureStopsTrainingBeforeItStarts(t *testing.T) {
	for i := range 5 { // one of them is held out
		sources := draw(pinkFigures, 5)
		sources[i].(*dataset.Example).Input.Pix[33] = float32(math.NaN())
		_, err := Run(t.Context(), sources, parse(t, untrainedPlanar), quick(MaxMargin))
		if want := fmt.Sprintf("picture%d: pixel (1, 1) is NaN", i); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}
